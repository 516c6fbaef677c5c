/* Runs that differ only in their seeds, taken together; and schemes compared seed by seed. */
#pragma once

#include "core/base/json.h"

/* A new object with groups and pairs. docs/metrics.md describes it. */
json_t *runs_compare(const json_t *runs);
