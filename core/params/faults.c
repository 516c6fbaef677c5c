#include "core/params/faults.h"

#include "core/base/text.h"

static char *next_word(char **rest)
{
    char *word = *rest + strspn(*rest, " \t"), *end = word + strcspn(word, " \t");
    *rest = end + !!*end;
    *end = 0;
    return word;
}

static int parse_fault(struct fault *f, char *rest, struct error *err)
{
    static const struct param kinds = {"fault", PARAM_CHOICE, .choices = "drop|duplicate|delay|stop"},
                              numbers = {"the message's number", PARAM_COUNT, 1, INT32_MAX},
                              delays = {"the delay", PARAM_TIME, 0, MAX_FAULT_DELAY_MS};
    double kind, number;
    if (param_parse(&kinds, next_word(&rest), &kind, err))
        return -1;
    *f = (struct fault){(enum fault_kind)kind};
    if (f->kind == FAULT_STOP &&
        (!*COPY(f->node, next_word(&rest)) || !text_alike(next_word(&rest), "after")))
        return fail(err, "write it as in 'stop pcscf1 after 9'.");
    const char *word = next_word(&rest);
    if (param_parse(&numbers, word + (*word == '#'), &number, err))
        return -1;
    f->number = (uint32_t)number;
    rest = text_trim(rest);
    if (f->kind != FAULT_DELAY)
        return *rest ? fail(err, "each fault names one message, as in 'drop 12; drop 14'.") : 0;
    return *rest ? param_parse(&delays, rest + (str_starts(rest, "by ") ? 3 : 0), &f->ms, err)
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
        buf_str(out, f > list ? "; " : "");
        if (f->kind == FAULT_STOP)
            buf_printf(out, "stop %s after %u", f->node, f->number);
        else if (f->kind == FAULT_DELAY)
            buf_printf(out, "delay %u %.10gms", f->number, f->ms);
        else
            buf_printf(out, "%s %u", f->kind == FAULT_DROP ? "drop" : "duplicate", f->number);
    }
}
