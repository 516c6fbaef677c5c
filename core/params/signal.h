/* The moves that signal strength causes. */
#pragma once

#include "core/params/timeline.h"
#include "core/params/trace.h"

/* Whether a value of signal.trace is neither empty, nor "walk", nor rows. */
bool signal_names_file(const char *value);
/* Appends the warnings and moves that the scenario's trace causes. */
int signal_plan(struct timeline *t, const struct scenario *sc, struct error *err);
/* The scenario's trace, smoothed. Free its rows either way. */
int signal_read(struct trace *t, const struct scenario *sc, struct error *err);
/* A new sentence if the scenario has a trace that causes no move; else NULL. */
char *signal_why_no_move(const struct scenario *sc);
