/* What the runner needs to know of one task. */
#pragma once

#include "core/run/batch.h"

enum { POINT_TEXT = 20 };

/* A name for the build, the scheme, every parameter, the seed and the owner. */
char *task_point(const struct task *t, char out[POINT_TEXT]);
bool task_is_crowd(const struct task *t);
bool task_is_virtual(const struct task *t);
/* Whether loss, jitter, load or a walk makes the result depend on the seed. */
bool task_has_chance(const struct scenario *sc);
/* Whether every seed gives the same result. */
bool task_is_exact(const struct scenario *sc);
/* Roughly how long it runs. */
double task_length_ms(const struct task *t);
/* Roughly how many packets it sends, which is what a virtual run costs. */
double task_packets(const struct task *t);
/* A new object for its next attempt, as running. */
json_t *task_run(const struct task *t);
