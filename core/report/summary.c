#include "core/report/report.h"

#include <fnmatch.h>
#include <sys/utsname.h>

#include "core/base/proc.h"
#include "core/base/stats.h"

json_t *report_record(const struct batch *b)
{
    struct utsname host;
    struct samples medians = {0}, p99s = {0}, worst = {0}, seeds = {0};
    char text[300];
    int failed = 0, repeated = 0, disturbed = 0;
    bool netem = false, delayline = false, real = false, virtual = false;
    uname(&host);
    for (const struct task *t = b->tasks; t < b->tasks + b->count; t++) {
        failed += !str_eq(json_text(t->run, "status"), "ok");
        repeated += (int)MAX(json_int(t->run, "attempt") - 1, 0);
        disturbed += json_is_true(json_at(t->run, "disturbed"));
        netem |= str_eq(json_text(t->run, "link_backend"), "netem");
        delayline |= str_eq(json_text(t->run, "link_backend"), "delayline");
        virtual |= str_eq(json_text(t->run, "engine"), "virtual");
        real |= str_eq(json_text(t->run, "engine"), "real");
        samples_add(&seeds, t->sc->seed);
        if (!json_at(t->run, "timing"))
            continue;
        samples_add(&medians, json_num(t->run, "timing.median_ms"));
        samples_add(&p99s, json_num(t->run, "timing.p99_ms"));
        samples_add(&worst, json_num(t->run, "timing.handover_max_ms"));
    }
    json_t *record = json_pack("{ss so ss s[oo] si si si si si so so so}", "version", IMSLAB_VERSION, "host",
                               json_lossy(format(text, sizeof text, "%s %s, %s, %d CPUs", host.sysname,
                                                 host.release, host.machine, proc_cpu_count())),
                               "link_backend",
                               netem && delayline ? "netem and delayline"
                               : netem            ? "netem"
                               : delayline        ? "delayline"
                                                  : "none",
                               "seeds", json_round(samples_quantile(&seeds, 0), 0),
                               json_round(samples_quantile(&seeds, 1), 0), "runs", b->count, "reused",
                               b->reused, "failed", failed, "repeated", repeated, "disturbed", disturbed,
                               "timing_median_ms", json_round(samples_quantile(&medians, 0.5), 3),
                               "timing_p99_ms", json_round(samples_quantile(&p99s, 0.5), 3),
                               "timing_worst_ms", json_round(samples_quantile(&worst, 1), 3));
    json_object_set_new(record, "engine",
                        json_string(real && virtual ? "real and virtual"
                                    : real          ? "real"
                                    : virtual       ? "virtual"
                                                    : "none"));
    struct buf path = {0};
    buf_shell(&path, store_path(b->store));
    json_object_set_new(record, "database", json_lossy(path.data));
    buf_free(&path);
    samples_free(&medians);
    samples_free(&p99s);
    samples_free(&worst);
    samples_free(&seeds);
    return record;
}

static void say(json_t *lines, struct buf *text)
{
    if (text->len)
        json_array_append_new(lines, json_lossy(text->data));
    buf_free(text);
}

static bool is_measured(const json_t *claim)
{
    return str_eq(json_text(claim, "basis"), "measured");
}

static void say_groups(json_t *lines, const json_t *claims)
{
    static const struct {
        const char *prefixes, *series, *subject;
    } groups[] = {
        {"fim-8 fim-9 fim-10 fim-11", "fim", "FIM's disruption"},
        {"fim-8 fim-9 fim-10 fim-11", "ims", "The disruption of standard IMS"},
        {"fim-8 fim-9 fim-10 fim-11", "mip-ims", "The disruption of MIP-IMS"},
        {"fim-table2", NULL, "FIM's savings in percent"},
        {"fim-12a emsa-7 emsa-10", NULL, "Message counts and processing"},
        {"fim-12b emsa-12", NULL, "Voice lost"},
        {"emsa-8 emsa-9 emsa-11", NULL, "Queuing and authorisation delay"},
        {"bound", NULL, "Round trips of the bound registration"},
        {"talm", NULL, "Tickets and distributed location"},
    };
    for (int g = 0; g < ARRAY_LEN(groups); g++) {
        json_t *verdicts = json_object(), *claim;
        struct samples ratios = {0};
        struct buf text = {0};
        char copy[64], *rest = COPY(copy, groups[g].prefixes);
        size_t i;
        for (const char *prefix; (prefix = strsep(&rest, " "));)
            json_array_foreach (claims, i, claim) {
                double ratio = json_num(claim, "ratio");
                if (!str_starts(json_text(claim, "experiment"), prefix) ||
                    (groups[g].series && !str_eq(json_text(claim, "series"), groups[g].series)) ||
                    str_eq(json_text(claim, "verdict"), "not-run") || !is_measured(claim))
                    continue;
                json_count(verdicts, json_text(claim, "verdict"), 1);
                if (isfinite(ratio))
                    samples_add(&ratios, ratio);
            }
        if (json_object_size(verdicts))
            buf_printf(&text, "%s: %d reproduced, %d the same trend, %d differ.", groups[g].subject,
                       (int)json_int(verdicts, "reproduced"), (int)json_int(verdicts, "trend"),
                       (int)json_int(verdicts, "differs"));
        if (ratios.count)
            buf_printf(&text, " Measured is %.2f to %.2f times published.", samples_quantile(&ratios, 0),
                       samples_quantile(&ratios, 1));
        say(lines, &text);
        samples_free(&ratios);
        json_decref(verdicts);
    }
}

/* The paper's disruptions are set against its own equation, which needs no lab to check. */
static void say_equation(json_t *lines, const json_t *claims)
{
    struct buf text = {0};
    int compared = 0, ours = 0, ours_on_lab = 0, theirs = 0;
    size_t i;
    json_t *claim;
    json_array_foreach (claims, i, claim) {
        /* Where a figure varies one delay, the others keep their stated values, although the lab's cannot. */
        double on_lab = json_num(claim, "equation"),
               equation = json_at(claim, "alternative") ? json_num(claim, "alternative") : on_lab;
        if (!str_starts(json_text(claim, "experiment"), "fim-") || !str_eq(json_text(claim, "unit"), "ms") ||
            isnan(equation + json_num(claim, "measured")))
            continue;
        compared++;
        ours_on_lab += fabs(json_num(claim, "measured") / on_lab - 1) <= 0.15;
        ours += fabs(json_num(claim, "measured") / equation - 1) <= 0.15;
        theirs += fabs(strtod(json_text(claim, "published"), NULL) / equation - 1) <= 0.15;
    }
    if (compared)
        buf_printf(&text,
                   "Of %d published disruptions, %d lie within 15%% of their paper's own equation at its "
                   "stated delays. Of the measured ones, %d do, and %d lie as near to the equation at the "
                   "lab's own delays.",
                   compared, theirs, ours, ours_on_lab);
    say(lines, &text);
}

static void say_prediction(json_t *lines, const struct batch *b)
{
    struct samples excess = {0};
    struct buf text = {0};
    for (const struct task *t = b->tasks; t < b->tasks + b->count; t++) {
        const json_t *h = json_array_get(json_at(t->run, "handovers"), 0);
        if (h && !json_int(h, "retransmissions") && !json_at(h, "crowd") &&
            !json_object_size(json_at(t->run, "queues")))
            samples_add(&excess, json_num(h, "signalling_ms") - json_num(h, "predicted_ms"));
    }
    if (excess.count)
        buf_printf(&text,
                   "The lab agrees with its own flows: in %zu runs without load on the %s engine, the "
                   "measured disruption is "
                   "a median of %.1f ms above the critical path.",
                   excess.count, json_text(b->tasks[0].run, "engine"), samples_quantile(&excess, 0.5));
    say(lines, &text);
    samples_free(&excess);
}

/* Each is given only if a claim of such an experiment differs. */
static const struct {
    const char *experiments, *text;
} causes[] = {
    {"fim-@(8*|9|10*|11*)", "the FIM paper's disruptions fit other delays than those that it states."},
    {"fim-@(8*|9|10d|11[abc])", "the FIM paper's figures lengthen one link while the paths that cross it "
                                "stay fixed, which no network can do."},
    {"@(fim-12a|emsa-7|emsa-10)", "the papers count a registration as 18 to 28 messages."},
    {"emsa-@(8*|9*|11)", "the EMSA paper's times rest on loads that it does not state."},
    {"@(fim-12b|emsa-12)",
     "the published losses are seconds of speech, beside disruptions of under half a second."}};

static void say_causes(json_t *lines, const json_t *claims)
{
    for (int k = 0; k < ARRAY_LEN(causes); k++) {
        int count = 0;
        size_t i;
        const json_t *claim;
        json_array_foreach (claims, i, claim)
            count += str_eq(json_text(claim, "verdict"), "differs") &&
                     !fnmatch(causes[k].experiments, json_text(claim, "experiment"), FNM_EXTMATCH);
        if (count)
            json_array_append_new(
                lines, json_sprintf("A cause, in %d of those that differ: %s", count, causes[k].text));
    }
}

json_t *report_summary(const json_t *claims, const struct batch *b)
{
    json_t *lines = json_array(), *verdicts = json_object();
    struct buf text = {0};
    int measured = 0;
    for (size_t i = 0; i < json_array_size(claims); i++) {
        json_count(verdicts, json_text(json_array_get(claims, i), "verdict"),
                   is_measured(json_array_get(claims, i)));
        measured += is_measured(json_array_get(claims, i));
    }
    buf_printf(
        &text,
        "Of %d published results that the lab can test, %d are reproduced, %d show the same trend within a "
        "factor of 2, %d differ, and %d were not run. Another %zu hold by construction, and are not counted.",
        measured, (int)json_int(verdicts, "reproduced"), (int)json_int(verdicts, "trend"),
        (int)json_int(verdicts, "differs"), (int)json_int(verdicts, "not-run"),
        json_array_size(claims) - measured);
    say(lines, &text);
    say_causes(lines, claims);
    say_equation(lines, claims);
    say_prediction(lines, b);
    say_groups(lines, claims);
    json_decref(verdicts);
    return lines;
}
