/* What an experiment can put on its y axis, and the four ways of getting it. */
#pragma once

#include "roles/schemes/scheme.h"

/* One point of one series. */
struct probe {
    const char *metric;
    const char *series;
    const struct scheme *scheme;
    const struct scenario *sc;
    double x;
    const char *symbol; /* the delay of struct paths that the paper varies alone, or "" */
    bool total;
};

/* Any function may be NULL, and may return NAN. */
struct measure {
    const char *name, *label;
    double (*measured)(const struct probe *p, const json_t *run);
    double (*predicted)(const struct probe *p);
    double (*equation)(const struct probe *p);
    double (*alternative)(const struct probe *p);
    const char *alternative_label;
    double (*simulated)(const struct probe *p, uint64_t seed);
    bool proportional; /* to x, so that a quick run may scale it up */
};

/* Ends with a NULL name. A name that ends in a dot takes a word after it. */
extern const struct measure location_measures[];

int measure_find(const char *name, struct measure *out, struct error *err);
