/* An experiment's charts, from its runs. */
#include "core/base/text.h"
#include "core/report/claims.h"
#include "core/report/experiment.h"
#include "core/report/export.h"
#include "core/report/measure.h"

enum { SIMULATED_YEARS = 20 };

enum source { MEASURED, SIMULATED, PREDICTED, EQUATION, ALTERNATIVE };

static double value_of(const struct experiment *e, const struct batch *b, const struct measure *m,
                       const char *metric, int series, int point, enum source source, int repeat)
{
    const struct series *s = &e->series[series];
    const struct cell *c = &s->cells[point];
    struct probe p = {metric,  s->name, s->scheme, c->sc, e->x[point], json_text(e->file, "x.symbol"),
                      e->total};
    double (*const computed[])(const struct probe *) = {
        [PREDICTED] = m->predicted, m->equation, m->alternative};
    if (source == SIMULATED)
        return m->simulated ? m->simulated(&p, c->sc->seed + repeat) : NAN;
    if (source == PREDICTED && scheme_is_sandboxed(s->scheme) && c->tasks && str_eq(metric, "signalling_ms"))
        return run_metric(b->tasks[*c->tasks].run, "predicted_ms", e->total);
    if (source != MEASURED)
        return computed[source] ? computed[source](&p) : NAN;
    const json_t *run = m->measured && c->tasks ? b->tasks[c->tasks[MIN(repeat, c->runs - 1)]].run : NULL;
    return str_eq(json_text(run, "status"), "ok") ? m->measured(&p, run) : NAN;
}

/* With a reference, the last chart compares: the percent that the reference saves against each series, or the
 * amount that each series saves against the reference. */
static bool compares(const struct experiment *e, const char *const *metric)
{
    return e->reference >= 0 && !metric[1];
}

static bool in_percent(const struct experiment *e)
{
    return !text_alike(json_text(e->file, "compare"), "difference");
}
static double shown_value(const struct experiment *e, const struct batch *b, const struct measure *m,
                          const char *const *metric, int series, int point, enum source source, int repeat)
{
    double value = value_of(e, b, m, *metric, series, point, source, repeat);
    if (!compares(e, metric))
        return value;
    double reference = value_of(e, b, m, *metric, e->reference, point, source, repeat);
    return in_percent(e) ? 100 * (1 - reference / value) : reference - value;
}

static void add_cell(json_t *chart, const struct experiment *e, const struct batch *b,
                     const struct measure *m, const char *const *metric, double quantile, int series,
                     int point)
{
    static const char *const kinds[] = {"measured", "simulation", "predicted", "equation", "alternative"};
    for (enum source source = MEASURED; source <= ALTERNATIVE; source++) {
        struct samples values = {0};
        int runs = MAX(e->series[series].cells[point].runs,
                       compares(e, metric) ? e->series[e->reference].cells[point].runs : 0);
        for (int i = 0; i < (source == MEASURED ? runs : source == SIMULATED ? SIMULATED_YEARS : 1); i++) {
            double value = shown_value(e, b, m, metric, series, point, source, i);
            if (isfinite(value))
                samples_add(&values, value);
        }
        const char *engine = source != MEASURED                                              ? NULL
                             : sc_is(e->series[series].cells[point].sc, "engine", "virtual") ? "virtual"
                                                                                             : "real";
        if (source <= SIMULATED && !isnan(quantile))
            chart_add_quantile(chart, e->series[series].name, kinds[source], e->x[point], &values,
                               quantile / 100, engine);
        else if (source <= SIMULATED)
            chart_add_samples(chart, e->series[series].name, kinds[source], e->x[point], &values, engine);
        else
            chart_add(chart, e->series[series].name, kinds[source], e->x[point], samples_mean(&values));
        samples_free(&values);
    }
    const int *tasks = e->series[series].cells[point].tasks;
    int dropped = 0, flagged = 0;
    for (int i = 0; tasks && i < e->series[series].cells[point].runs; i++) {
        dropped += run_dropped(b->tasks[tasks[i]].run);
        flagged += json_is_true(json_at(b->tasks[tasks[i]].run, "disturbed"));
    }
    chart_add_dropped(chart, e->series[series].name, e->x[point], dropped);
    json_t *measured = chart_point(chart, e->series[series].name, "measured", e->x[point]);
    if (measured && flagged)
        json_object_set_new(measured, "flagged", json_integer(flagged));
    if (measured && tasks)
        json_object_set(measured, "run", json_at(b->tasks[*tasks].run, "id"));
}

static json_t *draw(const struct experiment *e, const struct batch *b, const char *const *metric,
                    double quantile)
{
    struct measure m;
    char label[128];
    measure_find(*metric, &m, NEVER_FAILS);
    if (compares(e, metric) && in_percent(e))
        format(label, sizeof label, "Saving of %s (%%)", e->series[e->reference].name);
    else if (compares(e, metric))
        format(label, sizeof label, "Saved: %s", m.label);
    else if (!isnan(quantile))
        format(label, sizeof label, "%s, %gth percentile of %d runs", m.label, quantile, e->repeat);
    else
        format(label, sizeof label, "%s%s", m.label, e->total ? ", in all" : "");
    json_t *chart =
        chart_new(*json_text(e->file, "title") ? json_text(e->file, "title") : e->id,
                  json_text(e->file, *json_text(e->file, "x.label") ? "x.label" : "x.parameter"), label);
    json_object_update_new(
        chart, json_pack("{ss? sb sb sb sb sb}", "alternative", m.alternative_label, "total", e->total,
                         "log_x", !!strchr(json_text(e->file, "log"), 'x'), "log_y",
                         !!strchr(json_text(e->file, "log"), 'y'), "proportional", m.proportional || e->total,
                         "saving", compares(e, metric) || str_eq(*metric, "simulated_saving")));
    for (int point = 0; point < e->point_count && e->settings[point]; point++)
        chart_category(chart, e->settings[point]);
    for (int series = 0; series < e->series_count; series++)
        for (int point = 0; (series != e->reference || !compares(e, metric)) && point < e->point_count;
             point++)
            add_cell(chart, e, b, &m, metric, quantile, series, point);
    return chart;
}

json_t *experiment_result(const struct experiment *e, const struct batch *b)
{
    json_t *charts = json_array();
    for (int i = 0; !e->quantile_count && e->metrics[i]; i++)
        json_array_append_new(charts, draw(e, b, &e->metrics[i], NAN));
    for (int i = 0; i < e->quantile_count; i++)
        json_array_append_new(charts, draw(e, b, e->metrics, e->quantiles[i]));
    json_t *claims = claims_judge(e->id, charts, json_text(e->file, "why"));
    return json_pack("{ss ss ss ss so so}", "id", e->id, "title",
                     json_text(json_array_get(charts, 0), "title"), "source", json_text(e->file, "source"),
                     "why", json_text(e->file, "why"), "charts", charts, "claims", claims);
}
