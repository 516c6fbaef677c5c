/* Plays a lab's timeline, and records each step in events.jsonl. */
#pragma once

#include "core/lab/check.h"
#include "core/lab/lab.h"

enum { SETTLE_READINGS = 8 }; /* of the gauges, over the second half of the parameter settle */

/* Attaches and registers the UE, then plays the timeline. */
void script_start(struct lab *lab);
/* A role has answered the DO_AWAIT with this number. */
void script_heard(struct lab *lab, int serial);
/* Whether what a role has said means that the run has gone wrong. The timeline may explain it. */
bool script_is_failure(struct lab *lab, enum control_kind said);
/* Fails the run; or in a live lab only the present steps, and then it returns. */
void script_fail(struct lab *lab, const char *why);
/* Checks more steps and queues them, if none is running. */
int script_append(struct lab *lab, const char *text, struct error *err);
const struct situation *script_situation(const struct lab *lab);

/* Stops a node in the middle of whatever step is under way. */
void script_stop(struct lab *lab, int node);
/* Begins a step now, if the situation allows it. */
void script_interject(struct lab *lab, const struct step *step);
