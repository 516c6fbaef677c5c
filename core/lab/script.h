/* Plays a lab's timeline, and records each step in events.jsonl. */
#pragma once

#include "core/lab/check.h"
#include "core/lab/lab.h"

enum { SETTLE_READINGS = 4 }; /* of the gauges, over the second half of the parameter settle */

/* Attaches and registers the UE, then plays the timeline. */
void script_start(struct lab *lab);
/* The end that waits in the present step is ready for the other to act. */
void script_listening(struct lab *lab);
/* A role has done its part of the present step. */
void script_heard(struct lab *lab);
/* Fails the run; or in a live lab only the present steps, and then it returns. */
void script_fail(struct lab *lab, const char *why);
/* Checks more steps and queues them, if none is running. */
int script_append(struct lab *lab, const char *text, struct error *err);
const struct situation *script_situation(const struct lab *lab);

/* Stops a node in the middle of whatever step is under way. */
void script_stop(struct lab *lab, int node);
