/* A record's measured numbers as JSON. docs/metrics.md defines them. */
#pragma once

#include "core/analysis/record.h"

/* A new object with handovers, first_attach, searches, quality, queues and attack. */
json_t *metrics_of(struct record *r);
