/* Starts a lab's roles and listens to them. Both engines call it. */
#pragma once

#include "core/lab/lab.h"

/* Starts the roles in their order, and the timeline once all are ready. */
void supervisor_start(struct lab *lab);
void supervisor_hear(struct lab *lab, int node, const struct control *message);
/* As script_fail, with the node's name before what, and the end of its log after it. */
void supervisor_blame(struct lab *lab, int node, const char *what);
/* The same for a node that a signal has ended. */
void supervisor_blame_signal(struct lab *lab, int node, int number, const char *site);
