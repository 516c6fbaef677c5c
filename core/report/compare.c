#include "core/report/compare.h"

#include "core/base/map.h"
#include "core/report/export.h"
#include "core/scheme/file.h"
#include "core/store/store.h"

enum { MOST_PAIRED = 24 }; /* groups */

#define HOST_NOISE 0.03 /* of a time on the real engine */

static const char *const metrics[] = {
    "signalling_ms",      "media_gap_ms",           "uplink_gap_ms",  "phases.attach_ms", "phases.access_ms",
    "phases.binding_ms",  "phases.registration_ms", "phases.call_ms", "predicted_ms",     "equation_ms",
    "lost_packets",       "retransmissions",        "messages.gm",    "messages.mw",      "messages.cx",
    "other_messages.call"};
enum { PAIRED_METRICS = 8 };

struct group {
    json_t *runs, *indexes;
    struct map by_seed;
    char *setting;
};

/* The parameters that were set, but for those of a scheme file, which other schemes lack. */
static char *setting_of(const json_t *run)
{
    json_t *common = json_pack("{ss}", "engine", json_text(run, "engine")), *value;
    const char *key;
    json_object_foreach (json_at(run, "changed"), key, value)
        if (params_exact(key) >= 0 && !str_eq(key, "engine"))
            json_object_set(common, key, value);
    char *text = json_dumps(common, JSON_SORT_KEYS | JSON_COMPACT);
    json_decref(common);
    return text;
}

static json_t *share_json(size_t count, size_t of)
{
    struct interval ci = share_ci95(count, of);
    return json_pack("{sI sI so so}", "count", (json_int_t)count, "of", (json_int_t)of, "low",
                     json_round(ci.low, 4), "high", json_round(ci.high, 4));
}

static json_t *quantile_json(struct samples *values, double q)
{
    struct interval ci = samples_quantile_ci95(values, q);
    return json_pack("{so so so}", "value", json_round(samples_quantile(values, q), 3), "low",
                     json_round(ci.low, 3), "high", json_round(ci.high, 3));
}

static bool fell_back(const json_t *run)
{
    size_t i;
    const json_t *row;
    json_array_foreach (json_at(run, "handovers"), i, row)
        if (*json_text(row, "completed_by") &&
            !str_eq(json_text(row, "completed_by"), json_text(run, "scheme")))
            return true;
    return false;
}

static json_t *describe(const struct group *g)
{
    const json_t *first = json_array_get(g->runs, 0), *run;
    json_t *figures = json_object();
    size_t i, dropped = 0, back = 0, count = json_array_size(g->runs);
    for (int k = 0; k < ARRAY_LEN(metrics); k++) {
        struct samples values = {0};
        json_array_foreach (g->runs, i, run)
            if (!isnan(run_metric(run, metrics[k], false)))
                samples_add(&values, run_metric(run, metrics[k], false));
        json_object_set_new(figures, metrics[k],
                            json_pack("{sI so so so so}", "n", (json_int_t)values.count, "mean",
                                      json_round(samples_mean(&values), 3), "ci",
                                      json_round(samples_ci95(&values), 3), "median",
                                      quantile_json(&values, 0.5), "p95", quantile_json(&values, 0.95)));
        samples_free(&values);
    }
    json_array_foreach (g->runs, i, run) {
        dropped += run_dropped(run);
        back += fell_back(run);
    }
    return json_pack("{so so ss sO so so so}", "scheme", json_lossy(json_text(first, "scheme")), "title",
                     json_lossy(run_title(first)), "engine", json_text(first, "engine"), "runs", g->indexes,
                     "metrics", figures, "dropped", share_json(dropped, count), "fell_back",
                     share_json(back, count));
}

/* Runs of format 1 do not say whether chance played a part. */
static bool may_vary(const struct group *g)
{
    size_t i;
    const json_t *run;
    json_array_foreach (g->runs, i, run)
        if (json_is_true(json_at(run, "chance")) || json_is_true(json_at(run, "disturbed")) ||
            (!json_at(run, "chance") &&
             (strstr(g->setting, "loss.") || strstr(g->setting, "jitter.") || strstr(g->setting, "load."))))
            return true;
    return false;
}

/* By how much b is above a, seed by seed. A few very slow runs can widen the mean's interval past a
 * difference that nearly every seed shows, so the share of seeds that a wins may settle it too. */
static json_t *difference(const struct group *a, const struct group *b, const char *metric)
{
    struct samples gains = {0};
    size_t i, wins = 0, losses = 0;
    const json_t *run;
    double size = 0;
    json_array_foreach (a->runs, i, run) {
        int64_t seed = json_int(run, "seed");
        const json_t *other = map_get(&b->by_seed, &seed, sizeof seed);
        double gain = run_metric(other, metric, false) - run_metric(run, metric, false);
        if (isnan(gain))
            continue;
        samples_add(&gains, gain);
        wins += gain > 0.001;
        losses += gain < -0.001;
        size = MAX(size, run_metric(run, "signalling_ms", false));
    }
    double mean = samples_mean(&gains), ci = samples_ci95(&gains),
           noise =
               str_eq(json_text(json_array_get(a->runs, 0), "engine"), "real") ? HOST_NOISE * size : 0.001;
    struct interval won = share_ci95(wins, wins + losses);
    bool chance = may_vary(a) || may_vary(b),
         by_mean = fabs(mean) > (chance ? MAX(noise, isnan(ci) ? INFINITY : ci) : noise);
    int lead = by_mean                   ? (mean > 0) - (mean < 0)
               : chance && wins + losses ? (won.low > 0.5) - (won.high < 0.5)
                                         : 0;
    json_t *out = json_pack("{sI so so so sI ss? sb}", "n", (json_int_t)gains.count, "mean",
                            json_round(mean, 3), "ci", json_round(ci, 3), "wins",
                            share_json(wins, gains.count), "losses", (json_int_t)losses, "faster",
                            lead > 0 ? "a"
                            : lead   ? "b"
                                     : NULL,
                            "by_mean", by_mean);
    samples_free(&gains);
    return out;
}

static void add_run(struct buf *groups, struct map *index, const json_t *run, size_t at)
{
    struct buf key = {0};
    int64_t seed = json_int(run, "seed");
    char *setting = setting_of(run);
    buf_printf(&key, "%s %s %s", json_text(run, "scheme"), json_text(run, "scheme_file.sha256"), setting);
    if (json_at(run, "scheme_file"))
        buf_json(&key, json_at(run, "changed"));
    struct group *g = map_find(index, key.data);
    if (!g) {
        map_set(
            index, key.data,
            g = xmemdup(&(struct group){json_array(), json_array(), .setting = xstrdup(setting)}, sizeof *g));
        buf_add(groups, &g, sizeof(void *));
    }
    /* A seed that was run twice in virtual time counts once. */
    if (!map_get(&g->by_seed, &seed, sizeof seed) || !str_eq(json_text(run, "engine"), "virtual")) {
        map_put(&g->by_seed, &seed, sizeof seed, (void *)run);
        json_array_append(g->runs, (json_t *)run);
        json_array_append_new(g->indexes, json_integer((json_int_t)at));
    }
    free(setting);
    buf_free(&key);
}

static void group_free(void *group)
{
    struct group *g = group;
    json_decref(g->runs);
    json_decref(g->indexes);
    map_clear(&g->by_seed, NULL);
    free(g->setting);
    free(g);
}

json_t *runs_compare(const json_t *runs)
{
    struct buf list = {0};
    struct map index = {0};
    json_t *described = json_array(), *pairs = json_array();
    for (size_t i = 0; i < json_array_size(runs); i++)
        add_run(&list, &index, json_array_get(runs, i), i);
    struct group **groups = (struct group **)list.data;
    int count = (int)(list.len / sizeof(void *));
    for (int a = 0; a < count; a++) {
        json_array_append_new(described, describe(groups[a]));
        for (int b = a + 1; b < MIN(count, MOST_PAIRED); b++) {
            json_t *figures = str_eq(groups[a]->setting, groups[b]->setting) ? json_object() : NULL;
            for (int k = 0; figures && k < PAIRED_METRICS; k++)
                json_object_set_new(figures, metrics[k], difference(groups[a], groups[b], metrics[k]));
            if (figures)
                json_array_append_new(pairs, json_pack("{si si sb so}", "a", a, "b", b, "chance",
                                                       may_vary(groups[a]) || may_vary(groups[b]), "metrics",
                                                       figures));
        }
    }
    map_clear(&index, group_free);
    buf_free(&list);
    return json_pack("{so so}", "groups", described, "pairs", pairs);
}
