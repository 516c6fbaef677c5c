/* What the headings of a signal trace say about its columns. */
#pragma once

#include "core/params/trace.h"

struct columns {
    int time;
    double unit_ms; /* 0 if the heading names no unit */
    int strengths[MAX_ACCESS], networks;
};

/* The ms in a unit of time in any usual spelling, or 0. */
double time_unit_ms(const char *word);
/* negative says which columns start with a number that could be in dBm. */
int columns_find(struct columns *c, char *const *headings, const bool *negative, int count,
                 const struct scenario *sc, struct error *err);
