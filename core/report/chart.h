/* Charts. One is a JSON object: title, x_label, y_label, categories (names for x = 0, 1 ..., if x is no
 * number), and series, each with name, kind and points of x, y and perhaps ci (half the 95% interval), n,
 * engine and run (the id of the first behind it). The kinds are measured, simulation, predicted, equation,
 * alternative (a second reading of the equation, named by the chart's "alternative") and published. */
#pragma once

#include "core/base/json.h"
#include "core/base/stats.h"

json_t *chart_new(const char *title, const char *x_label, const char *y_label);
/* Adds a point, unless y is NAN, keeping each series in order of x. Returns it, borrowed, or NULL. */
json_t *chart_add(json_t *chart, const char *name, const char *kind, double x, double y);
/* Adds the mean and its interval, and frees the samples. engine, which made them, may be NULL. */
void chart_add_samples(json_t *chart, const char *name, const char *kind, double x, struct samples *values,
                       const char *engine);
/* Adds a quantile, from 0 to 1, of the samples. It has no interval. */
void chart_add_quantile(json_t *chart, const char *name, const char *kind, double x, struct samples *values,
                        double q, const char *engine);
/* The x of a category, which is added if it is new. */
double chart_category(json_t *chart, const char *name);
/* Borrowed, or NULL. */
json_t *chart_points(const json_t *chart, const char *name, const char *kind);
json_t *chart_point(const json_t *chart, const char *name, const char *kind, double x);

void chart_svg(const json_t *chart, struct buf *out);
void chart_csv(const json_t *chart, struct buf *out);
