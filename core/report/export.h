/* Stored runs as tidy data and as charts. runs is an array of whole runs. */
#pragma once

#include "core/params/scenario.h"
#include "core/report/chart.h"

/* A new array with a flat object for each handover, and one for each run that has none. */
json_t *export_rows(const json_t *runs);
void export_csv(const json_t *rows, struct buf *out);
/* Checks that a handover has such a number, and gives its name and unit in words. */
const char *metric_label(const char *metric, struct error *err);
/* A new object of every metric and its label. */
json_t *metrics_json(void);
/* A metric's mean over those of a run's handovers that have it, or with total its sum. NAN for a run that
 * failed. */
double run_metric(const json_t *run, const char *metric, bool total);
/* Checks that x, unless it is NULL, names a parameter, and corrects its spelling. */
int export_check_x(const json_t *runs, const char **x, struct error *err);
/* A new chart of a metric against a parameter; for a NULL x, against the first that differs among the runs.
 * Each scheme, and each combination of the other parameters that differ, is a series. */
json_t *export_chart(const json_t *runs, const char *x, const char *metric);
/* A new chart of a resolved scenario's signal trace and its moves, or NULL. */
json_t *signal_chart(const struct scenario *sc, struct error *err);
