#include "core/report/export.h"

#include <ctype.h>

#include "core/base/map.h"
#include "core/base/text.h"
#include "core/scheme/file.h"
#include "core/store/store.h"

static void flatten(json_t *row, const char *prefix, const json_t *object)
{
    const char *key;
    char name[96];
    json_t *value;
    json_object_foreach ((json_t *)object, key, value) {
        format(name, sizeof name, "%s%s%s", prefix, *prefix ? "." : "", key);
        if (json_is_object(value) && !str_eq(name, "nodes"))
            flatten(row, name, value);
        else if (!json_is_object(value) && !str_starts(name, "keys."))
            json_object_set(row, name, value);
    }
}

/* A run of format 1 has no engine among its parameters. */
static json_t *param_of(const json_t *run, const char *key)
{
    return json_object_get(str_eq(key, "engine") ? run : json_at(run, "params"), key);
}

/* The names, as keys, of the parameters that were set in any run. */
static json_t *changed_in(const json_t *runs)
{
    json_t *names = json_object();
    for (size_t i = 0; i < json_array_size(runs); i++)
        json_object_update(names, json_at(json_array_get(runs, i), "changed"));
    return names;
}

static void add_keys(json_t *row, const json_t *keys)
{
    struct buf names = {0};
    json_words(json_at(keys, "readers"), &names);
    json_object_update_new(row, json_pack("{ss* sO* sO*}", "keys.readers", names.data, "keys.age_ms",
                                          json_at(keys, "age_ms"), "keys.old_in_use_ms",
                                          json_at(keys, "old_in_use_ms")));
    buf_free(&names);
}

json_t *export_rows(const json_t *runs)
{
    static const char *const own[] = {"scheme", "status",       "name",      "label",
                                      "seed",   "link_backend", "disturbed", "attempt"};
    json_t *rows = json_array(), *changed = changed_in(runs), *run, *ignored;
    const char *key;
    size_t i;
    json_array_foreach (runs, i, run)
        for (size_t k = 0; k < MAX(json_array_size(json_at(run, "handovers")), 1); k++) {
            const json_t *handover = json_array_get(json_at(run, "handovers"), k);
            json_t *row = json_pack("{sO}", "run", json_at(run, "id"));
            for (int n = 0; n < ARRAY_LEN(own); n++)
                json_object_set(row, own[n], json_at(run, own[n]));
            json_object_foreach (changed, key, ignored)
                json_object_set(row, key, param_of(run, key));
            json_object_set_new(row, "handover", handover ? json_integer((json_int_t)k + 1) : json_null());
            flatten(row, "", handover);
            flatten(row, "quality", json_at(run, "quality"));
            flatten(row, "queues", json_at(run, "queues"));
            flatten(row, "searches", json_at(run, "searches"));
            flatten(row, "timing", json_at(run, "timing"));
            json_object_set(row, "engine", json_at(run, "engine"));
            add_keys(row, json_at(handover, "keys"));
            json_object_set_new(row, "owner", json_string(json_text(run, "owner")));
            json_array_append_new(rows, row);
        }
    json_decref(changed);
    return rows;
}

static void value_text(const json_t *value, struct buf *out)
{
    if (json_is_string(value))
        buf_str(out, json_string_value(value));
    else if (json_is_real(value))
        buf_printf(out, fabs(json_real_value(value)) < 1e9 ? "%.14g" : "%.6f", json_real_value(value));
    else if (value && !json_is_null(value))
        buf_json(out, value);
}

void export_csv(const json_t *rows, struct buf *out)
{
    json_t *columns = json_pack("{sn sn sn}", "run", "scheme", "status"), *row, *ignored;
    const char *key;
    size_t i;
    json_array_foreach (rows, i, row)
        json_object_update(columns, row);
    json_object_foreach (columns, key, ignored)
        buf_printf(out, "%s,", key);
    out->data[out->len - 1] = '\n';
    json_array_foreach (rows, i, row) {
        json_object_foreach (columns, key, ignored) {
            const json_t *value = json_object_get(row, key);
            if (json_is_string(value))
                buf_csv(out, json_string_value(value));
            else
                value_text(value, out);
            buf_str(out, ",");
        }
        out->data[out->len - 1] = '\n';
    }
    json_decref(columns);
}

static const char *const labels[][2] = {
    {"signalling_ms", "Disruption (ms)"},
    {"media_gap_ms", "Voice gap at the UE (ms)"},
    {"uplink_gap_ms", "Voice gap at the CN (ms)"},
    {"lost_packets", "Voice lost (packets)"},
    {"lost_bytes", "Voice lost (bytes)"},
    {"retransmissions", "Retransmissions (messages)"},
    {"signalling_bytes", "Signalling (bytes)"},
    {"messages.gm", "Gm (messages)"},
    {"messages.mw", "Mw (messages)"},
    {"messages.cx", "Cx (messages)"},
    {"phases.registration_ms", "Registration (ms)"},
    {"phases.call_ms", "Call set-up (ms)"},
    {"crowd.p95_ms", "Disruption, 95th percentile (ms)"},
    {"crowd.max_ms", "Disruption, worst (ms)"},
    {"access_auth_ms", "Access authentication (ms)"},
    {"home_round_trips", "Home network (round trips)"},
    {"searches.hops", "Search (overlay hops)"},
    {"searches.query_ms", "Search (ms)"},
    {"quality.mos", "Call quality (MOS)"},
};
json_t *metrics_json(void)
{
    json_t *all = json_object();
    for (int i = 0; i < ARRAY_LEN(labels); i++)
        json_object_set_new(all, labels[i][0], json_string(labels[i][1]));
    return all;
}

const char *metric_label(const char *metric, struct error *err)
{
    struct guess guess = {.typed = metric};
    struct buf names = {0};
    for (int i = 0; i < ARRAY_LEN(labels); i++)
        if (str_eq(metric, labels[i][0]))
            return labels[i][1];
    for (int i = 0; i < ARRAY_LEN(labels); i++) {
        guess_offer(&guess, labels[i][0]);
        buf_printf(&names, "%s%s", i ? ", " : "", labels[i][0]);
    }
    fail(err, "unknown metric '%.40s'.%s Allowed: %s.", metric, guess.hint, names.data);
    buf_free(&names);
    return NULL;
}

double run_metric(const json_t *run, const char *metric, bool total)
{
    struct samples values = {0};
    size_t i;
    const json_t *handover;
    if (!str_eq(json_text(run, "status"), "ok"))
        return NAN;
    if (json_is_number(json_at(run, metric)))
        return json_num(run, metric);
    json_array_foreach (json_at(run, "handovers"), i, handover)
        if (json_is_number(json_at(handover, metric)))
            samples_add(&values, json_num(handover, metric));
    double value = samples_mean(&values) * (total ? (double)values.count : 1);
    samples_free(&values);
    return value;
}

#define VERSIONS "" /* among the differing parameters: two files have the same title */

/* A run that lacks a parameter, which is then a scheme file's, differs from no other in it. */
static json_t *differing_in(const json_t *runs)
{
    json_t *changed = changed_in(runs), *differing = json_object(), *versions = json_object(), *value, *run;
    const char *key;
    size_t i;
    json_object_foreach (changed, key, value) {
        const json_t *first = NULL;
        json_array_foreach (runs, i, run) {
            first = first ? first : param_of(run, key);
            if (param_of(run, key) && !json_equal(param_of(run, key), first))
                json_object_set_new(differing, key, json_true());
        }
    }
    json_array_foreach (runs, i, run) {
        json_t *hash = json_at(run, "scheme_file.sha256"),
               *other = json_object_get(versions, json_text(run, "scheme_file.title"));
        if (hash && other && !json_equal(hash, other))
            json_object_set_new(differing, VERSIONS, json_true());
        json_object_set(versions, json_text(run, "scheme_file.title"), hash);
    }
    json_decref(versions);
    json_decref(changed);
    return differing;
}

struct group {
    char *name;
    double x;
    const char *engine;
    struct samples measured, predicted, equation;
    int dropped;
};

static void add_run(json_t *chart, struct map *index, struct buf *groups, const json_t *run,
                    const json_t *differing, const char *x, const json_t *value, const char *metric)
{
    struct buf name = {0}, at = {0};
    const char *key;
    json_t *ignored;
    buf_str(&name, run_title(run));
    if (json_object_get(differing, VERSIONS) && json_at(run, "scheme_file"))
        buf_printf(&name, " (%.6s)", json_text(run, "scheme_file.sha256"));
    json_object_foreach ((json_t *)differing, key, ignored)
        if (!str_eq(key, x) && param_of(run, key)) {
            buf_printf(&name, " %s=", key);
            value_text(param_of(run, key), &name);
        }
    value_text(value, &at);
    double where = json_is_number(value) ? json_number_value(value) : chart_category(chart, buf_text(&at));
    buf_printf(&at, "\n%s", name.data);
    struct group *g = map_find(index, at.data);
    if (!g) {
        map_set(index, at.data,
                g = xmemdup(&(struct group){xstrdup(name.data), where, json_text(run, "engine")}, sizeof *g));
        buf_add(groups, &g, sizeof(void *));
    }
    g->dropped += run_dropped(run);
    if (!isnan(run_metric(run, metric, false)))
        samples_add(&g->measured, run_metric(run, metric, false));
    if (str_eq(metric, "signalling_ms") && g->measured.count > g->predicted.count) {
        samples_add(&g->predicted, run_metric(run, "predicted_ms", false));
        samples_add(&g->equation, run_metric(run, "equation_ms", false));
    }
    buf_free(&name);
    buf_free(&at);
}

/* A new array of the different values of a parameter, if some run lacks it. */
static json_t *values_of(const json_t *runs, const char *key)
{
    json_t *values = json_array(), *run, *value;
    bool lacking = false;
    size_t i, k;
    json_array_foreach (key ? runs : NULL, i, run)
        lacking |= !param_of(run, key);
    json_array_foreach (lacking ? runs : NULL, i, run) {
        bool known = !param_of(run, key);
        json_array_foreach (values, k, value)
            known |= json_equal(value, param_of(run, key));
        if (!known)
            json_array_append(values, param_of(run, key));
    }
    return values;
}

int export_check_x(const json_t *runs, const char **x, struct error *err)
{
    int index = *x ? params_index(*x, err) : -1;
    for (size_t i = 0; *x && i < json_array_size(runs); i++)
        if (param_of(json_array_get(runs, i), *x))
            return 0;
    *x = index < 0 ? *x : params_at(index)->name;
    return *x && index < 0 ? -1 : 0;
}

json_t *export_chart(const json_t *runs, const char *x, const char *metric)
{
    json_t *differing = differing_in(runs);
    struct map index = {0};
    struct buf groups = {0};
    char x_label[96] = "", title[200];
    bool chosen = x;
    for (void *key = json_object_iter(differing); key && (!x || (!chosen && str_eq(x, "engine")));
         key = json_object_iter_next(differing, key))
        x = *json_object_iter_key(key) ? json_object_iter_key(key) : x;
    int param = x ? params_index(x, NULL) : -1;
    const char *unit = param < 0 ? "" : param_unit(params_at(param)), *y_label = metric_label(metric, NULL);
    const char *words = param < 0 ? x : params_at(param)->help, *shown = y_label ? y_label : metric;
    bool brief = words && strlen(words) < 70 && !strpbrk(words, ":;.");
    if (x)
        format(x_label, sizeof x_label, *unit ? "%s (%s)" : "%s%s", x, unit);
    format(title, sizeof title, "%.*s against %s%s",
           (int)(strstr(shown, " (") ? (size_t)(strstr(shown, " (") - shown) : strlen(shown)), shown,
           brief ? "the " : "",
           brief ? words
           : x   ? x
                 : "the scheme");
    if (brief)
        strstr(title, "against the ")[strlen("against the ")] = (char)tolower((unsigned char)*words);
    json_t *chart = chart_new(title, x_label, shown);
    if (brief)
        json_object_set_new(chart, "x_words", json_sprintf("%s: %s", words, x_label));
    json_t *values = values_of(runs, x);
    for (size_t i = 0; i < json_array_size(runs); i++) {
        const json_t *run = json_array_get(runs, i), *own = x ? param_of(run, x) : NULL;
        /* A scheme that has no such parameter is the same at each of its values. */
        for (size_t k = 0; k < (own ? 1 : MAX(json_array_size(values), 1)); k++)
            add_run(chart, &index, &groups, run, differing, x, own ? own : json_array_get(values, k), metric);
    }
    json_decref(values);
    for (size_t i = 0; i < groups.len / sizeof(void *); i++) {
        struct group *g = ((struct group **)groups.data)[i];
        chart_add_samples(chart, g->name, "measured", g->x, &g->measured, g->engine);
        chart_add_dropped(chart, g->name, g->x, g->dropped);
        chart_add(chart, g->name, "predicted", g->x, samples_mean(&g->predicted));
        chart_add(chart, g->name, "equation", g->x, samples_mean(&g->equation));
        samples_free(&g->predicted);
        samples_free(&g->equation);
        free(g->name);
    }
    map_clear(&index, free);
    buf_free(&groups);
    json_decref(differing);
    return chart;
}
