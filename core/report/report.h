/* The reproduction as one page that needs no other file. */
#pragma once

#include "core/run/batch.h"

/* A new object: version, host, link_backends, seeds, runs, failed, repeated, disturbed and the timing error.
 */
json_t *report_record(const struct batch *b);
/* A new array of sentences on what holds and what does not, worked out from the claims and the runs. */
json_t *report_summary(const json_t *claims, const struct batch *b);
/* Adds to sample, for the real engine, the first plain run of each scheme in a finished batch. */
void report_plan_sample(const struct batch *b, struct batch *sample);
/* A new array with scheme, virtual_ms and real_ms, or for a run that failed error. */
json_t *report_sample(const struct batch *b, const struct batch *sample);
/* report has experiments, claims, summary, record and sample. */
void report_html(const json_t *report, struct buf *out);
