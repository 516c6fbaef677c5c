/* Judges a run that had time to settle, from its capture and its nodes' gauges. docs/faults.md has the rules.
 */
#pragma once

#include "core/explore/verdict.h"
#include "core/lab/lab.h"

/* sc is the scenario as it was at the start. */
void judge(const struct lab *lab, const struct scenario *sc, struct verdict *v);
