/* The reproduction as one page that needs no other file. */
#pragma once

#include "core/run/batch.h"

/* A new object: version, host, link_backends, seeds, runs, failed, repeated, disturbed and the timing error.
 */
json_t *report_record(const struct batch *b);
/* A new array of sentences on what holds and what does not, worked out from the claims and the runs. */
json_t *report_summary(const json_t *claims, const struct batch *b);
/* report has experiments, claims, summary and record. */
void report_html(const json_t *report, struct buf *out);
