#include "core/report/claims.h"

#include "core/base/assets.h"
#include "core/base/text.h"
#include "core/report/chart.h"

#define VALUE_TOLERANCE 0.10
#define TREND_FACTOR 2.0
#define MOST_DRAWN_HANDOVERS 100

const char claims_rule[] =
    "reproduced: within 10% of the published value. trend: within a factor of 2, and the series stands in "
    "the published "
    "order to each other series at that point (within 10% counts as level). differs: anything else. A saving "
    "in percent is a number "
    "like any other. Where the paper gives only a shape, reproduced is that shape and trend is its "
    "direction: points are flat if "
    "the last is within 10% of the first, and else linear or logarithmic by which line leaves the smaller "
    "squared error. not-run: nothing was measured. "
    "A claim whose basis is construction cannot fail, as our flow or model was built to give it.";

/* published.csv has no quoted cells. */
json_t *claims_published(void)
{
    static const char *const columns[] = {"id", "source",    "place", "experiment", "chart", "series",
                                          "x",  "published", "unit",  "against",    "basis", "note"};
    char *text = xstrdup(asset_text("core/experiments/published.csv")), *rest = strchr(text, '\n') + 1;
    json_t *rows = json_array();
    for (char *line; (line = strsep(&rest, "\n")) && *line;) {
        json_t *row = json_pack("{sn sn sn ss ss}", "equation", "measured", "ratio", "verdict", "not-run",
                                "reason", "Its experiment was not run.");
        for (int i = 0; i < ARRAY_LEN(columns); i++)
            json_object_set_new(row, columns[i], json_string(strsep(&line, ",")));
        json_array_append_new(rows, row);
    }
    free(text);
    return rows;
}

struct claim {
    json_t *row, *chart;
    const char *series, *against; /* as the chart names them; with the second, it is a saving in percent */
    double x, value;              /* value is NAN for a shape */
};

static struct claim locate(json_t *row, const json_t *charts)
{
    char *end;
    struct claim c = {row,
                      json_array_get(charts, str_int(json_text(row, "chart"), 1) - 1),
                      NULL,
                      NULL,
                      strtod(json_text(row, "x"), NULL),
                      strtod(json_text(row, "published"), &end)};
    size_t i;
    json_t *entry;
    if (*end)
        c.value = NAN;
    json_array_foreach (json_at(c.chart, "series"), i, entry)
        if (text_alike(json_text(entry, "name"), json_text(row, "series")))
            c.series = json_text(entry, "name");
        else if (text_alike(json_text(entry, "name"), json_text(row, "against")))
            c.against = json_text(entry, "name");
    if (*json_text(row, "x") && json_array_size(json_at(c.chart, "categories")))
        c.x = NAN;
    json_array_foreach (json_at(c.chart, "categories"), i, entry)
        if (str_eq(json_string_value(entry), json_text(row, "x")))
            c.x = (double)i;
    return c;
}

static const char *observed_kind(const json_t *chart, const char *series)
{
    return chart_points(chart, series, "measured") ? "measured" : "simulation";
}

/* *from is set to the x that the value was scaled up from, if it was. */
static double value_at(const json_t *chart, const char *series, const char *kind, double x, double *from)
{
    const json_t *points = chart_points(chart, series, kind),
                 *last = json_array_get(points, json_array_size(points) - 1),
                 *exact = chart_point(chart, series, kind, x);
    if (exact || !json_is_true(json_at(chart, "proportional")))
        return json_num(exact, "y");
    if (from)
        *from = json_num(last, "x");
    return json_num(last, "y") * x / json_num(last, "x");
}

static double observed(const json_t *chart, const char *series, double x)
{
    return value_at(chart, series, observed_kind(chart, series), x, NULL);
}

static double claimed(const struct claim *c, const char *kind, double *from)
{
    double own = value_at(c->chart, c->series, kind, c->x, from);
    return *json_text(c->row, "against") ? 100 * (1 - own / value_at(c->chart, c->against, kind, c->x, NULL))
                                         : own;
}

static double interval_at(const struct claim *c, const char *series)
{
    return fmax(json_num(chart_point(c->chart, series, observed_kind(c->chart, series), c->x), "ci"), 0);
}

/* Half the 95% interval; 0 for an exact result. A saving's two sides count as independent. */
static double interval_of(const struct claim *c)
{
    if (!c->against)
        return interval_at(c, c->series);
    double own = observed(c->chart, c->series, c->x), other = observed(c->chart, c->against, c->x);
    return 100 * hypot(interval_at(c, c->series), interval_at(c, c->against) * own / other) / other;
}

static int sign(double value)
{
    return (value > 0) - (value < 0);
}

/* 1 if the order to every other published series holds, 0 if not, -1 if there is none. */
static int order_holds(const struct claim *c)
{
    int holds = -1;
    size_t i;
    json_t *other;
    if (json_is_true(json_at(c->chart, "saving")) || c->against)
        return -1;
    json_array_foreach (json_at(c->chart, "series"), i, other) {
        const char *name = json_text(other, "name");
        const json_t *theirs = chart_point(c->chart, name, "published", c->x);
        if (!theirs || !str_eq(json_text(other, "kind"), "published") || str_eq(name, c->series) || !holds)
            continue;
        int expected = sign(c->value - json_num(theirs, "y"));
        double ours = observed(c->chart, c->series, c->x), lead = ours - observed(c->chart, name, c->x);
        holds = expected ? expected == sign(lead) : fabs(lead) <= VALUE_TOLERANCE * fabs(ours);
    }
    return holds;
}

static const char *verdict_of(double ours, double theirs, int order)
{
    if (fabs(ours - theirs) <= VALUE_TOLERANCE * fabs(theirs))
        return "reproduced";
    return order && ours / theirs <= TREND_FACTOR && ours / theirs >= 1 / TREND_FACTOR ? "trend" : "differs";
}

static const char *judge_value(const struct claim *c, struct buf *reason)
{
    double from = 0, ours = claimed(c, observed_kind(c->chart, c->series), &from);
    double alternative =
               c->against ? NAN : json_num(chart_point(c->chart, c->series, "alternative", c->x), "y"),
           interval = interval_of(c), equation = claimed(c, "equation", NULL);
    json_object_set_new(c->row, "equation", json_round(isfinite(equation) ? equation : NAN, 2));
    if (!isnan(alternative))
        json_object_set_new(c->row, "alternative", json_round(alternative, 2));
    if (!isfinite(ours))
        return NULL;
    if (json_int(chart_point(c->chart, c->series, "measured", c->x), "flagged"))
        buf_str(reason, "Flagged: the host was late in a run behind this figure. ");
    json_object_set_new(c->row, "measured", json_round(ours, 2));
    json_object_set_new(c->row, "ratio",
                        json_round(c->value != 0 ? ours / c->value
                                   : ours == 0   ? 1
                                                 : NAN,
                                   2));
    int order = order_holds(c);
    const char *verdict = verdict_of(ours, c->value, order);
    if (from > 0)
        buf_printf(reason, "Scaled up from %g. ", from);
    if (str_eq(verdict, "reproduced"))
        buf_str(reason, "Within 10% of the published value. ");
    else
        buf_printf(reason, "It is %.2f times the published value. %s", ours / c->value,
                   order < 0 ? ""
                   : order   ? "The order of the schemes is as published. "
                             : "The order of the schemes is not as published. ");
    bool in_doubt = interval > 0 && !(str_eq(verdict_of(ours - interval, c->value, order), verdict) &&
                                      str_eq(verdict_of(ours + interval, c->value, order), verdict));
    json_object_set_new(c->row, "in_doubt", json_boolean(in_doubt));
    if (interval > 0)
        buf_printf(reason,
                   interval < 10 ? "Its 95%% interval is ±%.2g%s. " : "Its 95%% interval is ±%.0f%s. ",
                   interval, in_doubt ? ", which leaves the verdict in doubt" : "");
    if (!isnan(alternative) && !str_eq(verdict, "reproduced"))
        buf_printf(reason, "%s: %g. ", json_text(c->chart, "alternative"), alternative);
    return verdict;
}

/* The share of the variance in y that a straight line explains, over x or its logarithm. */
static double straightness(const json_t *points, bool logarithmic)
{
    double n = (double)json_array_size(points), sx = 0, sy = 0, sxx = 0, sxy = 0, syy = 0;
    for (size_t i = 0; i < json_array_size(points); i++) {
        double x = json_num(json_array_get(points, i), "x"), y = json_num(json_array_get(points, i), "y");
        x = logarithmic ? log(x) : x;
        sx += x;
        sy += y;
        sxx += x * x;
        sxy += x * y;
        syy += y * y;
    }
    return pow(n * sxy - sx * sy, 2) / ((n * sxx - sx * sx) * (n * syy - sy * sy));
}

static const char *shape_of(const json_t *points, bool straight_or_not)
{
    size_t count = json_array_size(points), rises = 0;
    double first = json_num(json_array_get(points, 0), "y"),
           last = json_num(json_array_get(points, count - 1), "y");
    for (size_t i = 1; i < count; i++)
        rises += json_num(json_array_get(points, i), "y") > json_num(json_array_get(points, i - 1), "y");
    if (count < 3)
        return NULL;
    if (fabs(last - first) <= VALUE_TOLERANCE * fabs(first))
        return "nearly flat";
    if (straight_or_not && last > first)
        return straightness(points, true) > straightness(points, false) ? "logarithmic" : "linear";
    return rises == count - 1 ? "rises" : rises ? "uneven" : "falls";
}

static const char *judge_shape(const struct claim *c, struct buf *reason)
{
    const json_t *points = chart_points(c->chart, c->series, observed_kind(c->chart, c->series));
    bool linear = str_eq(json_text(c->row, "published"), "linear");
    const char *ours = shape_of(points, linear),
               *theirs = shape_of(chart_points(c->chart, c->series, "equation"), linear);
    json_object_set_new(c->row, "measured", json_lossy(ours));
    json_object_set_new(c->row, "equation", json_lossy(theirs));
    if (!ours)
        return NULL;
    buf_printf(reason, "From %.4g to %.4g over the range", json_num(json_array_get(points, 0), "y"),
               json_num(json_array_get(points, json_array_size(points) - 1), "y"));
    if (linear)
        buf_printf(reason, "; a straight line explains %.1f%% of it, and a logarithm %.1f%%",
                   100 * straightness(points, false), 100 * straightness(points, true));
    buf_str(reason, ". ");
    return str_eq(ours, json_text(c->row, "published")) ? "reproduced"
           : linear && str_eq(ours, "logarithmic")      ? "trend"
                                                        : "differs";
}

static void judge(const struct claim *c, const char *why)
{
    struct buf reason = {0};
    if (chart_points(c->chart, c->series, "simulation"))
        buf_str(&reason, "From the simulation, not from packets. ");
    const char *verdict = (isnan(c->value) ? judge_shape : judge_value)(c, &reason);
    if (!str_eq(verdict, "reproduced"))
        buf_str(&reason, why);
    json_object_set(c->row, "engine",
                    json_at(json_array_get(chart_points(c->chart, c->series, "measured"), 0), "engine"));
    json_object_set(c->row, "run", json_at(chart_point(c->chart, c->series, "measured", c->x), "run"));
    json_object_set_new(c->row, "verdict", json_string(verdict ? verdict : "not-run"));
    json_object_set_new(c->row, "reason",
                        json_lossy(verdict ? text_trim(reason.data) : "No run at this point has finished."));
    buf_free(&reason);
}

json_t *claims_judge(const char *experiment, json_t *charts, const char *why)
{
    json_t *all = claims_published(), *own = json_array(), *row;
    size_t i;
    json_array_foreach (all, i, row) {
        if (!str_eq(json_text(row, "experiment"), experiment))
            continue;
        struct claim c = locate(row, charts);
        bool off_the_chart = json_is_true(json_at(c.chart, "total")) && c.x > MOST_DRAWN_HANDOVERS;
        if (c.series && !*json_text(row, "against") && !off_the_chart)
            chart_add(c.chart, c.series, "published", c.x, c.value);
        json_array_append(own, row);
    }
    json_array_foreach (own, i, row) {
        struct claim c = locate(row, charts);
        judge(&c, why);
    }
    json_decref(all);
    return own;
}

json_t *claims_all(const json_t *results)
{
    json_t *all = claims_published(), *result, *judged;
    size_t i, k;
    json_array_foreach (results, i, result)
        json_array_foreach (json_at(result, "claims"), k, judged)
            for (size_t n = 0; n < json_array_size(all); n++)
                if (json_equal(json_at(judged, "id"), json_at(json_array_get(all, n), "id")))
                    json_array_set(all, n, judged);
    return all;
}

void claims_csv(const json_t *claims, struct buf *out)
{
    static const char *const columns[] = {"id",     "published", "equation", "measured", "verdict",
                                          "reason", "engine",    "ratio",    "basis",    "note"};
    for (size_t row = 0; row <= json_array_size(claims); row++)
        for (int i = 0; i < ARRAY_LEN(columns); i++) {
            const json_t *cell = json_at(json_array_get(claims, row - 1), columns[i]);
            if (json_is_number(cell))
                buf_printf(out, "%.10g", json_number_value(cell));
            else
                buf_csv(out, !row ? columns[i] : json_is_string(cell) ? json_string_value(cell) : "");
            buf_str(out, i + 1 < ARRAY_LEN(columns) ? "," : "\n");
        }
}
