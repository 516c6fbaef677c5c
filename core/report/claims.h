/* The papers' published results, and the rule that judges each against what the lab gives. */
#pragma once

#include "core/base/json.h"

extern const char claims_rule[];

/* Adds an experiment's published points to its charts, and returns a new array of its claims. Each has id,
 * source, place, series, x, unit, against, basis, note, published, equation, measured, ratio, verdict and
 * reason. */
json_t *claims_judge(const char *experiment, json_t *charts, const char *why);
/* A new array of every claim, as not run. */
json_t *claims_published(void);
/* A new array of sentences on what the FIM paper's disruptions fit. It is empty unless one of them was run.
 */
json_t *claims_fits(const json_t *claims);
/* A new array of every claim, from the results of any experiments; the rest are not-run. */
json_t *claims_all(const json_t *results);
void claims_csv(const json_t *claims, struct buf *out);
