/* Every measured number of a run, from its capture and its events. docs/metrics.md defines them. */
#pragma once

#include "core/analysis/decode.h"
#include "roles/schemes/scheme.h"

/* A new object with handovers, quality and queues; or NULL if the capture does not show a handover's end. */
json_t *metrics_compute(const struct files *files, const struct scheme *scheme, const struct scenario *sc,
                        struct error *err);

/* The same, and it shows each message to fn as well. */
json_t *metrics_watch(const struct files *files, const struct scheme *scheme, const struct scenario *sc,
                      message_fn *fn, void *arg, struct error *err);
