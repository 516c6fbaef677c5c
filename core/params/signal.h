/* Signal strength over time, and the moves that it causes. A trace has a row for each sample: the time in
 * seconds, then dBm for each access network. */
#pragma once

#include "core/params/timeline.h"

enum { MAX_SAMPLES = 50000 };

/* Whether a value of signal.trace is neither empty, nor "walk", nor rows. */
bool signal_names_file(const char *value);
/* Checks a user's CSV, and returns its rows in the form that a scenario keeps, or NULL. The caller frees it.
 */
char *signal_normalise(const char *csv, const char *name, struct error *err);
/* Appends the warnings and moves that the scenario's trace causes. */
int signal_plan(struct timeline *t, const struct scenario *sc, struct error *err);
