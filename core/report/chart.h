/* Charts. One is a JSON object: title, x_label, y_label, categories (names for x = 0, 1 ..., if x is no
 * number), and series, each with name, kind and points of x, y and perhaps ci (half the 95% interval), n,
 * engine and run (the id of the first behind it). The kinds are measured, simulation, predicted, equation,
 * alternative (a second reading of the equation, named by the chart's "alternative") and published.
 * dropped, if there is any, lists the runs that no mean can hold: series, x and the number of calls. */
#pragma once

#include "core/base/json.h"
#include "core/base/stats.h"

json_t *chart_new(const char *title, const char *x_label, const char *y_label);
/* Adds a point, unless y is NAN, keeping each series in order of x. Returns it, borrowed, or NULL. */
json_t *chart_add(json_t *chart, const char *name, const char *kind, double x, double y);
/* Adds the mean and its interval, and frees the samples. engine, which made them, may be NULL. */
void chart_add_samples(json_t *chart, const char *name, const char *kind, double x, struct samples *values,
                       const char *engine);
/* Adds a quantile, from 0 to 1, of the samples. Its interval is low and high. */
void chart_add_quantile(json_t *chart, const char *name, const char *kind, double x, struct samples *values,
                        double q, const char *engine);
/* Notes that so many of a point's calls were dropped, and gives that number back. */
void chart_add_dropped(json_t *chart, const char *name, double x, int calls);
int chart_dropped(const json_t *chart, const char *name, double x);
/* The x of a category, which is added if it is new. */
double chart_category(json_t *chart, const char *name);
/* Borrowed, or NULL. */
json_t *chart_points(const json_t *chart, const char *name, const char *kind);
json_t *chart_point(const json_t *chart, const char *name, const char *kind, double x);

/* A new array of every point, with its series, kind and dropped. One whose calls were all dropped has no y.
 */
json_t *chart_rows(const json_t *chart);
/* An x as a number, or its category's name. */
const char *chart_x_text(const json_t *chart, double x, char out[32]);

void chart_svg(const json_t *chart, struct buf *out);
void chart_csv(const json_t *chart, struct buf *out);
