#include "core/report/chart.h"

json_t *chart_new(const char *title, const char *x_label, const char *y_label)
{
    return json_pack("{so so so s[] s[]}", "title", json_lossy(title), "x_label", json_lossy(x_label),
                     "y_label", json_lossy(y_label), "categories", "series");
}

json_t *chart_points(const json_t *chart, const char *name, const char *kind)
{
    size_t i;
    json_t *series;
    json_array_foreach (json_at(chart, "series"), i, series)
        if (str_eq(json_text(series, "name"), name) && str_eq(json_text(series, "kind"), kind))
            return json_at(series, "points");
    return NULL;
}

static bool same_x(double a, double b)
{
    return fabs(a - b) <= 1e-9 * MAX(fabs(b), 1e-3);
}

json_t *chart_point(const json_t *chart, const char *name, const char *kind, double x)
{
    json_t *points = chart_points(chart, name, kind), *point;
    size_t i;
    json_array_foreach (points, i, point)
        if (same_x(json_num(point, "x"), x))
            return point;
    return NULL;
}

json_t *chart_add(json_t *chart, const char *name, const char *kind, double x, double y)
{
    if (!isfinite(x) || !isfinite(y))
        return NULL;
    json_t *points = chart_points(chart, name, kind),
           *point = json_pack("{so so}", "x", json_round(x, 9), "y", json_round(y, 4));
    if (!points)
        json_array_append_new(
            json_at(chart, "series"),
            json_pack("{so ss so}", "name", json_lossy(name), "kind", kind, "points", points = json_array()));
    size_t at = json_array_size(points);
    while (at && json_num(json_array_get(points, at - 1), "x") > x)
        at--;
    json_array_insert_new(points, at, point);
    return point;
}

void chart_add_samples(json_t *chart, const char *name, const char *kind, double x, struct samples *values,
                       const char *engine)
{
    json_t *point = chart_add(chart, name, kind, x, samples_mean(values));
    if (point)
        json_object_update_new(point, json_pack("{so si ss*}", "ci", json_round(samples_ci95(values), 4), "n",
                                                (int)values->count, "engine", engine));
    samples_free(values);
}

void chart_add_quantile(json_t *chart, const char *name, const char *kind, double x, struct samples *values,
                        double q, const char *engine)
{
    json_t *point = chart_add(chart, name, kind, x, samples_quantile(values, q));
    struct interval ci = samples_quantile_ci95(values, q);
    if (point)
        json_object_update_new(point,
                               json_pack("{so so si ss*}", "low", json_round(ci.low, 4), "high",
                                         json_round(ci.high, 4), "n", (int)values->count, "engine", engine));
}

void chart_add_dropped(json_t *chart, const char *name, double x, int calls)
{
    if (calls && !json_at(chart, "dropped"))
        json_object_set_new(chart, "dropped", json_array());
    if (calls)
        json_array_append_new(json_at(chart, "dropped"), json_pack("{so so si}", "series", json_lossy(name),
                                                                   "x", json_round(x, 9), "calls", calls));
}

int chart_dropped(const json_t *chart, const char *name, double x)
{
    size_t i;
    const json_t *entry;
    json_array_foreach (json_at(chart, "dropped"), i, entry)
        if (str_eq(json_text(entry, "series"), name) && same_x(json_num(entry, "x"), x))
            return (int)json_int(entry, "calls");
    return 0;
}

json_t *chart_rows(const json_t *chart)
{
    json_t *rows = json_array(), *series, *point;
    size_t i, k;
    json_array_foreach (json_at(chart, "series"), i, series)
        json_array_foreach (json_at(series, "points"), k, point) {
            json_t *row =
                json_pack("{sO sO}", "series", json_at(series, "name"), "kind", json_at(series, "kind"));
            json_object_update(row, point);
            if (str_eq(json_text(series, "kind"), "measured"))
                json_object_set_new(
                    row, "dropped",
                    json_integer(chart_dropped(chart, json_text(series, "name"), json_num(point, "x"))));
            json_array_append_new(rows, row);
        }
    json_array_foreach (json_at(chart, "dropped"), i, point)
        if (!chart_point(chart, json_text(point, "series"), "measured", json_num(point, "x")))
            json_array_append_new(rows, json_pack("{sO ss sO sO}", "series", json_at(point, "series"), "kind",
                                                  "measured", "x", json_at(point, "x"), "dropped",
                                                  json_at(point, "calls")));
    return rows;
}

const char *chart_x_text(const json_t *chart, double x, char out[32])
{
    const json_t *categories = json_at(chart, "categories");
    return json_array_size(categories) ? json_string_value(json_array_get(categories, (size_t)x))
                                       : format(out, 32, "%.10g", x);
}

double chart_category(json_t *chart, const char *name)
{
    json_t *names = json_at(chart, "categories");
    size_t at = 0;
    while (at < json_array_size(names) && !str_eq(json_string_value(json_array_get(names, at)), name))
        at++;
    if (at == json_array_size(names))
        json_array_append_new(names, json_lossy(name));
    return (double)at;
}

static void number_cell(const json_t *row, const char *key, struct buf *out)
{
    buf_printf(out, isnan(json_num(row, key)) ? "," : ",%.10g", json_num(row, key));
}

void chart_csv(const json_t *chart, struct buf *out)
{
    json_t *rows = chart_rows(chart), *row;
    char x[32];
    size_t i;
    buf_str(out, "series,kind,x,y,ci95,n,engine,dropped,low,high\n");
    json_array_foreach (rows, i, row) {
        buf_csv(out, json_text(row, "series"));
        buf_printf(out, ",%s,", json_text(row, "kind"));
        (json_array_size(json_at(chart, "categories")) ? buf_csv : buf_str)(
            out, chart_x_text(chart, json_num(row, "x"), x));
        number_cell(row, "y", out);
        number_cell(row, "ci", out);
        number_cell(row, "n", out);
        buf_printf(out, ",%s", json_text(row, "engine"));
        number_cell(row, "dropped", out);
        number_cell(row, "low", out);
        number_cell(row, "high", out);
        buf_str(out, "\n");
    }
    json_decref(rows);
}
