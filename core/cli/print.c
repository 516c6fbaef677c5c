/* Runs as rows of a table. */
#include "core/cli/cli.h"
#include "core/cli/table.h"

const char *title_of(const char *name)
{
    const struct scheme *scheme = scheme_find(name, NULL);
    return scheme ? scheme->title : name;
}

const char *outcome_words(const json_t *handover)
{
    const char *outcome = json_text(handover, "outcome");
    return str_eq(outcome, "overtaken") ? "overtaken by the next move"
           : str_eq(outcome, "ended")   ? "ended by a hang-up"
           : str_eq(outcome, "dropped") ? "dropped"
                                        : "not finished";
}

/* The home network's nodes have every key, so only the P-CSCFs tell schemes apart. */
static void add_readers(struct table *t, const json_t *readers)
{
    struct buf numbers = {0};
    for (size_t i = 0; i < json_array_size(readers); i++) {
        const char *name = json_string_value(json_array_get(readers, i));
        if (str_starts(name, "pcscf"))
            buf_printf(&numbers, "%sP%s", numbers.len ? " " : "", name + strlen("pcscf"));
    }
    table_text(t, "%s", numbers.len ? numbers.data : "-");
    buf_free(&numbers);
}

static void add_row(struct table *t, const json_t *run, const json_t *h, size_t index, bool numbered)
{
    struct buf note = {0};
    if (json_at(run, "id"))
        table_number(t, json_num(run, "id"), 0);
    else
        table_text(t, "live");
    table_text(t, "%s", run_title(run));
    table_text(t, "%s", json_text(run, "engine"));
    if (numbered && h)
        table_text(t, "%zu: %d>%d", index + 1, (int)json_int(h, "from"), (int)json_int(h, "to"));
    else if (numbered)
        table_text(t, "-");
    table_number(t, json_num(h, "signalling_ms"), 1);
    table_number(t, json_num(h, "predicted_ms"), -1);
    table_number(t, json_num(h, "equation_ms"), -1);
    table_number(t, json_num(h, "media_gap_ms"), 1);
    table_number(t, json_num(h, "lost_packets"), 0);
    if (h)
        table_text(t, "%d/%d/%d", (int)json_int(h, "messages.gm"), (int)json_int(h, "messages.mw"),
                   (int)json_int(h, "messages.cx"));
    else
        table_text(t, "-");
    add_readers(t, json_at(h, "keys.readers"));
    if (!h)
        buf_printf(&note, ", %s",
                   str_eq(json_text(run, "status"), "ok") ? "no handover" : json_text(run, "status"));
    if (h && !json_is_number(json_at(h, "signalling_ms")))
        buf_printf(&note, ", %s", outcome_words(h));
    else if (h && !str_eq(json_text(h, "completed_by"), json_text(run, "scheme")))
        buf_printf(&note, ", fell back to %s", title_of(json_text(h, "completed_by")));
    if (*json_text(h, "fallback_cause") && *json_text(h, "completed_by"))
        buf_printf(&note, " (%s)", json_text(h, "fallback_cause"));
    if (json_is_number(json_at(h, "phone.notice_ms")))
        buf_printf(&note, ", %.0f ms to notice, %.0f to register, %.0f to restore",
                   json_num(h, "phone.notice_ms"), json_num(h, "phone.register_ms"),
                   json_num(h, "phone.restore_ms"));
    if (json_at(run, "attack.answer"))
        buf_printf(&note, ", attack %s: %s",
                   json_is_true(json_at(run, "attack.accepted")) ? "ACCEPTED" : "refused",
                   json_text(run, "attack.answer"));
    if (json_int(h, "retransmissions"))
        buf_printf(&note, ", %d retransmitted", (int)json_int(h, "retransmissions"));
    if (json_is_number(json_at(h, "crowd.p99_ms")))
        buf_printf(&note, ", median of %d users, p99 %.1f", (int)json_int(h, "crowd.completed"),
                   json_num(h, "crowd.p99_ms"));
    if (json_is_true(json_at(run, "disturbed")))
        buf_printf(&note, ", host was up to %.1f ms late",
                   fmax(json_num(run, "timing.stall_ms"), json_num(run, "timing.handover_max_ms")));
    table_text(t, "%s", note.len ? note.data + 2 : "");
    buf_free(&note);
}

void print_runs(const json_t *runs)
{
    struct table t;
    char headings[160];
    size_t i, most = 0;
    json_t *run;
    json_array_foreach (runs, i, run)
        most = MAX(most, json_array_size(json_at(run, "handovers")));
    table_start(&t, format(headings, sizeof headings,
                           ">Run|Scheme|Engine|%s>Measured ms|>Predicted ms|>Equation ms|>Voice gap "
                           "ms|>Lost|Gm/Mw/Cx|Keys at|",
                           most > 1 ? "Handover|" : ""));
    json_array_foreach (runs, i, run) {
        const json_t *handovers = json_at(run, "handovers");
        for (size_t k = 0; k < MAX(json_array_size(handovers), 1); k++)
            add_row(&t, run, json_array_get(handovers, k), k, most > 1);
    }
    table_print(&t);
}

static void add_estimate(struct table *t, const json_t *figure)
{
    if (!json_int(figure, "n"))
        table_text(t, "-");
    else
        table_text(t, json_num(figure, "ci") > 0 ? "%.0f +/- %.0f" : "%.0f", json_num(figure, "mean"),
                   json_num(figure, "ci"));
}

static void add_quantile(struct table *t, const json_t *q)
{
    double low = json_num(q, "low"), high = json_num(q, "high");
    if (isnan(json_num(q, "value")))
        table_text(t, "-");
    else
        table_text(t, isnan(low + high) ? "%.0f (too few runs)" : "%.0f (%.0f to %.0f)", json_num(q, "value"),
                   low, high);
}

static void add_share(struct table *t, const json_t *share)
{
    table_text(t, json_int(share, "count") ? "%d (%.1f to %.1f%%)" : "%d", (int)json_int(share, "count"),
               100 * json_num(share, "low"), 100 * json_num(share, "high"));
}

/* Each scheme is set against the first. The voice gap means the same for every kind of scheme. */
static void print_pair(const json_t *groups, const json_t *pair)
{
    const json_t *gap = json_at(pair, "metrics.media_gap_ms"),
                 *d = json_int(gap, "n") ? gap : json_at(pair, "metrics.signalling_ms");
    const char *first = json_text(json_array_get(groups, json_int(pair, "a")), "title"),
               *other = json_text(json_array_get(groups, json_int(pair, "b")), "title");
    if (json_int(pair, "a") || !json_int(d, "n"))
        return;
    printf("%s against %s, seed by seed: its %s is %.0f", other, first, d == gap ? "voice gap" : "disruption",
           fabs(json_num(d, "mean")));
    if (json_num(d, "ci") > 0)
        printf(" +/- %.0f", json_num(d, "ci"));
    printf(" ms %s, and the shorter in %d of %d. %s\n", json_num(d, "mean") > 0 ? "longer" : "shorter",
           (int)json_int(d, "losses"), (int)json_int(d, "n"),
           *json_text(d, "faster") ? "" : "These runs cannot tell the two apart.");
}

void print_summary(const json_t *summary)
{
    struct table t;
    size_t i;
    const json_t *item;
    table_start(&t, "Scheme|Engine|>Runs|>Mean ms|>Median|>95th percentile|>Voice gap at the UE|>At the "
                    "CN|>Fell back|>Dropped");
    json_array_foreach (json_at(summary, "groups"), i, item) {
        table_text(&t, "%s", json_text(item, "title"));
        table_text(&t, "%s", json_text(item, "engine"));
        table_number(&t, (double)json_array_size(json_at(item, "runs")), 0);
        add_estimate(&t, json_at(item, "metrics.signalling_ms"));
        add_quantile(&t, json_at(item, "metrics.signalling_ms.median"));
        add_quantile(&t, json_at(item, "metrics.signalling_ms.p95"));
        add_estimate(&t, json_at(item, "metrics.media_gap_ms"));
        add_estimate(&t, json_at(item, "metrics.uplink_gap_ms"));
        add_share(&t, json_at(item, "fell_back"));
        add_share(&t, json_at(item, "dropped"));
    }
    table_print(&t);
    puts("Intervals are of 95%. The times leave out runs that failed.\n");
    json_array_foreach (json_at(summary, "pairs"), i, item)
        print_pair(json_at(summary, "groups"), item);
}
