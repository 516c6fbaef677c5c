/* Virtual runs that leave nothing behind. */
#pragma once

#include "core/run/batch.h"

/* Runs every task at once, in memory, and sets its run, which has no id. The first run of the scheme named
 * flow, which may be NULL, also has under "flow" the messages of that handover, or with 0 of the whole run.
 * The process may have other threads. */
int preview_run(struct batch *b, const char *flow, int handover, struct error *err);
