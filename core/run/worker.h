/* One run, from its lab to its result, in a process of its own ("imslab lab").
 *
 * It starts in the run's folder. Its order is a JSON object: scheme, params, seed, and the switches watch,
 * live, yield, in_memory and return_files; with flow, a handover's number, the result has its messages. A
 * scheme file comes as file, with path and source; unless that also has trusted, the work is done in the
 * sandbox, for at most seconds. With errand it does that in place of a run. It writes JSON lines to standard
 * output:
 * {"event": "progress"} with text; with watch also "message"; from a live lab "idle"; and last "result". */
#pragma once

#include "core/run/batch.h"

_Noreturn void worker_run(json_t *order);
/* A new order for a scheme and a resolved scenario. */
json_t *worker_order(const struct scheme *scheme, const struct scenario *sc);
/* Takes over an event, and sends it. */
void worker_report(json_t *event);

/* Work other than a run that needs a scheme's code. It returns a new object, or NULL. */
typedef json_t *errand_fn(const struct scheme *scheme, struct scenario *sc, const json_t *order,
                          struct error *err);
/* Call it at the program's start. name must last. */
void worker_add_errand(const char *name, errand_fn *fn);
/* Has a worker do the order's errand, and releases the order. Returns its new object, or NULL. */
json_t *worker_errand(json_t *order, struct error *err);

/* The same for a scheme and a resolved scenario. It releases more, further keys of the order, which may be
 * NULL. */
json_t *errand_in_worker(const char *name, const struct scheme *scheme, const struct scenario *sc,
                         json_t *more, struct error *err);

/* In a worker: carries its order out in the sandbox, and returns a new result. */
json_t *warden_run(const json_t *order, const struct scheme *scheme, const struct scenario *sc);
