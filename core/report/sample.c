/* A few of a reproduction's runs again on the real engine, as a check on the virtual one. */
#include "core/report/export.h"
#include "core/report/report.h"
#include "core/run/task.h"

enum { LONGEST_MS = 6000 };

/* One whose disruption the delays alone decide. */
static const struct task *first_plain(const struct batch *b, const struct scheme *scheme)
{
    for (const struct task *t = b->tasks; t < b->tasks + b->count; t++)
        if (t->scheme == scheme && task_is_virtual(t) && sc_int(t->sc, "users") == 1 &&
            !*sc_text(t->sc, "faults") &&
            fabs(run_metric(t->run, "signalling_ms", false) - run_metric(t->run, "predicted_ms", false)) <
                0.01 &&
            task_is_exact(t->sc) && task_length_ms(t) < LONGEST_MS)
            return t;
    return NULL;
}

void report_plan_sample(const struct batch *b, struct batch *sample)
{
    for (int i = 0; schemes[i]; i++) {
        const struct task *t = first_plain(b, schemes[i]);
        if (!t)
            continue;
        struct scenario *sc = scenario_copy(t->sc);
        scenario_set(sc, "engine", "real", NEVER_FAILS);
        batch_add(sample, t->scheme, sc, t->name);
    }
}

json_t *report_sample(const struct batch *b, const struct batch *sample)
{
    json_t *rows = json_array();
    for (const struct task *t = sample->tasks; t && t < sample->tasks + sample->count; t++)
        if (t->run)
            json_array_append_new(
                rows,
                json_pack("{ss ss ss so so sO*}", "scheme", t->scheme->title, "note",
                          json_is_true(json_at(t->run, "disturbed")) ? "flagged: the host was late" : "",
                          "experiment", t->name, "virtual_ms",
                          json_round(run_metric(first_plain(b, t->scheme)->run, "signalling_ms", false), 1),
                          "real_ms", json_round(run_metric(t->run, "signalling_ms", false), 1), "error",
                          json_at(t->run, "error")));
    return rows;
}
