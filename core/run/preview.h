/* Virtual runs that leave nothing behind. */
#pragma once

#include "core/run/batch.h"

/* Runs every task at once, in memory, and sets its run, which has no id. The first run of the scheme named
 * flow, which may be NULL, also has its messages under "flow". The process may have other threads. */
int preview_run(struct batch *b, const char *flow, struct error *err);
