/* The moves that signal strength causes. */
#pragma once

#include "core/params/timeline.h"

/* Whether a value of signal.trace is neither empty, nor "walk", nor rows. */
bool signal_names_file(const char *value);
/* Appends the warnings and moves that the scenario's trace causes. */
int signal_plan(struct timeline *t, const struct scenario *sc, struct error *err);
