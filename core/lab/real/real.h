/* The real engine: a process and a network namespace for each node, on the system's clock. */
#pragma once

#include "core/lab/lab.h"

enum { LAB_LIVE_FD = 3 }; /* where a live lab finds its listening socket */

/* Runs a lab whose files are in the working folder, and returns its outcome, a new object. The caller must
 * have one thread; it enters the lab's namespaces for good, and SIGTERM then ends it with the lab. meanwhile,
 * which may be NULL, is called every few moments. */
json_t *real_run(struct lab *lab, void (*meanwhile)(void *arg), void *arg);
