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

json_t *chart_point(const json_t *chart, const char *name, const char *kind, double x)
{
    json_t *points = chart_points(chart, name, kind), *point;
    size_t i;
    json_array_foreach (points, i, point)
        if (fabs(json_num(point, "x") - x) <= 1e-9 * MAX(fabs(x), 1e-3))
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
    if (point)
        json_object_update_new(point, json_pack("{si ss*}", "n", (int)values->count, "engine", engine));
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

void chart_csv(const json_t *chart, struct buf *out)
{
    const json_t *categories = json_at(chart, "categories");
    size_t i, k;
    json_t *series, *point;
    buf_str(out, "series,kind,x,y,ci95,n,engine\n");
    json_array_foreach (json_at(chart, "series"), i, series)
        json_array_foreach (json_at(series, "points"), k, point) {
            buf_csv(out, json_text(series, "name"));
            buf_printf(out, ",%s,", json_text(series, "kind"));
            if (json_array_size(categories))
                buf_csv(out, json_string_value(json_array_get(categories, json_int(point, "x"))));
            else
                buf_printf(out, "%.10g", json_num(point, "x"));
            buf_printf(out, ",%.10g,", json_num(point, "y"));
            if (!isnan(json_num(point, "ci")))
                buf_printf(out, "%.10g", json_num(point, "ci"));
            buf_printf(out, ",%.0d,%s\n", (int)json_int(point, "n"), json_text(point, "engine"));
        }
}
