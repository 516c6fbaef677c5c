#include "core/params/faults.h"

#include "core/base/text.h"

static char *next_word(char **rest)
{
    char *word = *rest + strspn(*rest, " \t"), *end = word + strcspn(word, " \t");
    *rest = end + !!*end;
    *end = 0;
    return word;
}

#define KINDS "drop|duplicate|delay|stop|move|hangup|call|replay|forge|alter|impersonate|steal|reuse"

static const char *const examples[] = {"drop 12",
                                       "duplicate 14",
                                       "delay 15 800ms",
                                       "stop pcscf1 after 9",
                                       "move after 70",
                                       "hangup cn after 70",
                                       "call after 70",
                                       "replay 65 spoofed after 80",
                                       "forge 65 spoofed after 80",
                                       "alter 66 Contact",
                                       "impersonate 65 To",
                                       "steal 65 after 80",
                                       "reuse 65 after 80"};

static bool is_event(enum fault_kind kind)
{
    return kind >= FAULT_STOP && kind <= FAULT_CALL;
}

static int misspelt(const struct fault *f, struct error *err)
{
    return fail(err, "write it as in '%s'.", examples[f->kind]);
}

static int parse_number(char **rest, uint32_t *out, struct error *err)
{
    const char *word = next_word(rest);
    double number = 0;
    int rc = param_parse(&(struct param){"the message's number", PARAM_COUNT, 1, INT32_MAX},
                         word + (*word == '#'), &number, err);
    *out = (uint32_t)number;
    return rc;
}

static int parse_intrusion(struct fault *f, char *rest, struct error *err)
{
    bool names_header = f->kind == FAULT_ALTER || f->kind == FAULT_IMPERSONATE;
    const char *word = next_word(&rest);
    if (names_header || (f->kind <= FAULT_FORGE && text_alike(word, "spoofed"))) {
        COPY(f->word, names_header ? word : "spoofed");
        word = next_word(&rest);
    }
    if (!names_header && text_alike(word, "after")) {
        if (parse_number(&rest, &f->after, err))
            return -1;
        word = next_word(&rest);
    }
    return *word || (f->after && f->after <= f->number) || (f->kind == FAULT_ALTER && !*f->word)
               ? misspelt(f, err)
               : 0;
}

static int parse_fault(struct fault *f, char *rest, struct error *err)
{
    double kind;
    if (param_parse(&(struct param){"fault", PARAM_CHOICE, .choices = KINDS}, next_word(&rest), &kind, err))
        return -1;
    *f = (struct fault){(enum fault_kind)kind};
    if ((f->kind == FAULT_STOP || f->kind == FAULT_HANGUP) && !*COPY(f->word, next_word(&rest)))
        return misspelt(f, err);
    if ((f->kind == FAULT_HANGUP && !str_eq(f->word, "ue") && !str_eq(f->word, "cn")) ||
        (is_event(f->kind) && !text_alike(next_word(&rest), "after")))
        return misspelt(f, err);
    if (parse_number(&rest, &f->number, err))
        return -1;
    rest = text_trim(rest);
    if (fault_is_intrusion(f))
        return parse_intrusion(f, rest, err);
    if (f->kind != FAULT_DELAY)
        return *rest ? fail(err, "each fault names one message, as in 'drop 12; drop 14'.") : 0;
    return *rest ? param_parse(&(struct param){"the delay", PARAM_TIME, 0, MAX_FAULT_DELAY_MS},
                               rest + (str_starts(rest, "by ") ? 3 : 0), &f->ms, err)
                 : fail(err, "say how long, as in 'delay 15 800ms'.");
}

int faults_parse(struct faults *f, const char *text, struct error *err)
{
    char *copy = xstrdup(text), *rest = copy, typed[60];
    int rc = f->count = 0;
    for (char *one; !rc && (one = strsep(&rest, ";,\n"));) {
        if (!*COPY(typed, text_trim(one)))
            continue;
        if (f->count == MAX_FAULTS)
            rc = fail(err, "faults: more than the limit of %d.", MAX_FAULTS);
        else if (parse_fault(&f->list[f->count++], text_trim(one), err))
            rc = fail(err, "faults: '%s': %s", typed, err->text);
    }
    free(copy);
    return rc;
}

void faults_format(const struct fault *list, int count, struct buf *out)
{
    for (const struct fault *f = list; f < list + count; f++) {
        const char *space = *f->word ? " " : "";
        buf_printf(out, "%s%.*s", f > list ? "; " : "", (int)strcspn(examples[f->kind], " "),
                   examples[f->kind]);
        if (is_event(f->kind))
            buf_printf(out, "%s%s after %u", space, f->word, f->number);
        else
            buf_printf(out, " %u%s%s", f->number, space, f->word);
        if (f->kind == FAULT_DELAY)
            buf_printf(out, " %.10gms", f->ms);
        if (f->after)
            buf_printf(out, " after %u", f->after);
    }
}
