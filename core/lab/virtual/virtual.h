/* The virtual engine: every node in this process, on one queue of events. Work takes no time. */
#pragma once

#include "core/lab/lab.h"
#include "core/params/faults.h"

/* Loads what every lab would. Before a fork it spares the children the work. One thread only. */
void virtual_preload(void);
/* Runs a lab to its end, and returns its outcome, a new object. A process can run one lab: the roles keep
 * their memory, and OpenSSL the lab's random bytes. */
json_t *virtual_run(struct lab *lab);
/* For a process that the lab's before_message has forked: the run goes on with these faults. */
void virtual_branch(const struct fault *faults, int count);
