/* Every measured number of a run, from its capture and its events. docs/metrics.md defines them. */
#pragma once

#include "core/base/files.h"
#include "roles/schemes/scheme.h"

/* A new object with handovers, quality and queues; or NULL if the capture does not show a handover's end. */
json_t *metrics_compute(const struct files *files, const struct scheme *scheme, const struct scenario *sc,
                        struct error *err);
