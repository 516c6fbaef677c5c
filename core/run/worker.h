/* One run, from its lab to its result, in a process of its own ("imslab lab").
 *
 * It starts in the run's folder. Its order is a JSON object: scheme, params, seed, and the switches watch,
 * live, yield, in_memory and return_files; with flow, a handover's number, the result has its messages. It
 * writes JSON lines to standard output: {"event": "progress"} with text; with watch also "message"; from a
 * live lab "idle"; and last "result". */
#pragma once

#include "core/base/json.h"

_Noreturn void worker_run(const json_t *order);
/* A new order for this run's scheme, parameters and seed. */
json_t *worker_order(const json_t *run);
