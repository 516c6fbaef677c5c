/* The figures in a sheet's model answers. Each is a number and then a comment that says how to measure it,
 * such as 566<!--ims.signalling_ms - fim.signalling_ms-->. The lab's result takes the number's place. */
#include <ctype.h>

#include "core/report/export.h"
#include "core/run/plan.h"
#include "core/run/preview.h"
#include "web/limits.h"
#include "web/sheet.h"

struct answering {
    const json_t *sheet, *question;
    json_t *runs; /* those made so far, by their plans */
    struct error *err;
};

/* The plan of the sheet's nth run, counted from 1. */
static const json_t *nth_load(const json_t *sheet, int64_t n)
{
    const json_t *step;
    size_t i;
    json_array_foreach (json_at(sheet, "steps"), i, step)
        if (json_at(step, "load") && --n == 0)
            return json_at(step, "load");
    return NULL;
}

static const json_t *run_of(struct answering *a, const json_t *load, const char *scheme)
{
    json_t *body = json_deep_copy(load);
    struct buf key = {0};
    struct batch batch = {0};
    struct plan plan;
    json_object_update_new(body, json_pack("{s[s] si}", "schemes", scheme, "repeat", 1));
    json_object_set_new(json_at(body, "params"), "engine", json_string("virtual"));
    buf_json(&key, body);
    plan_init(&plan);
    if (!json_object_get(a->runs, key.data) && !plan_read_json(&plan, body, a->err) &&
        !plan_expand(&plan, &batch, 1, a->err) && !limit_preview(&batch, a->err) &&
        !preview_run(&batch, NULL, 0, a->err))
        json_object_set(a->runs, key.data, batch.tasks->run);
    const json_t *run = json_object_get(a->runs, key.data);
    batch_free(&batch);
    plan_free(&plan);
    buf_free(&key);
    json_decref(body);
    return run;
}

/* A term is SCHEME.METRIC, of the question's own run or else the first; or SCHEME.METRIC@N, of the nth run.
 */
static double term_value(struct answering *a, char *term)
{
    char *metric = strsep(&term, "@"), *scheme = strsep(&metric, ".");
    const json_t *load = !term && json_at(a->question, "load")
                             ? json_at(a->question, "load")
                             : nth_load(a->sheet, term ? str_int(term, 0) : 1);
    if (!metric || !load) {
        fail(a->err, !metric ? "write a figure as SCHEME.METRIC, with spaces around + and -."
                             : "the sheet has no such 'imslab run' to take the figure from.");
        return NAN;
    }
    const json_t *run = run_of(a, load, scheme);
    double value = run ? run_metric(run, metric, false) : NAN;
    if (run && isnan(value))
        fail(a->err, "the run of %.40s has no figure '%.60s'. docs/metrics.md lists them.", scheme, metric);
    return value;
}

static double sum_value(struct answering *a, char *sum)
{
    double total = 0, sign = 1;
    for (char *word; !isnan(total) && (word = strsep(&sum, " "));)
        if (str_eq(word, "+") || str_eq(word, "-"))
            sign = *word == '+' ? 1 : -1;
        else if (*word)
            total += sign * term_value(a, word);
    return total;
}

static void add_figure(struct buf *text, double value)
{
    long whole = lround(value);
    if (whole >= 1000 && whole < 1000000)
        buf_printf(text, "%ld,%03ld", whole / 1000, whole % 1000);
    else
        buf_printf(text, "%ld", whole);
}

static json_t *work_out(struct answering *a, const char *written)
{
    char *copy = xstrdup(written), *rest = copy;
    struct buf text = {0};
    double value = 0, leading = NAN;
    for (char *open, *close;
         !isnan(value) && (open = strstr(rest, "<!--")) && (close = strstr(open + 4, "-->"));
         rest = close + 3) {
        char *number = open;
        while (number > rest && (isdigit((unsigned char)number[-1]) || number[-1] == ','))
            number--;
        *close = 0;
        buf_add(&text, rest, (size_t)(number - rest));
        value = sum_value(a, open + 4);
        leading = number == copy ? value : leading;
        add_figure(&text, isnan(value) ? 0 : value);
    }
    buf_str(&text, rest);
    json_t *answer = isnan(value) ? NULL : json_pack("{ss}", "text", buf_text(&text));
    if (answer && !isnan(leading))
        json_object_set_new(answer, "figure", json_round(leading, 3));
    buf_free(&text);
    free(copy);
    return answer;
}

json_t *sheet_answers(const json_t *sheet, struct error *err)
{
    struct answering a = {sheet, .runs = json_object(), .err = err};
    json_t *answers = json_array(), *written;
    size_t i;
    json_array_foreach (json_at(sheet, "answers"), i, written) {
        a.question = json_array_get(json_at(sheet, "questions"), i);
        if (json_array_append_new(answers, work_out(&a, json_text(written, "text")))) {
            fail(err, "%s, line %d: %s", json_text(sheet, "file"), (int)json_int(written, "line"), err->text);
            json_decref(answers);
            answers = NULL;
            break;
        }
    }
    json_decref(a.runs);
    return answers;
}
