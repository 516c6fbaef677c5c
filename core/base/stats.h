/* Seeded random numbers and summaries of samples. */
#pragma once

#include "core/base/base.h"

struct rng {
    uint64_t state;
};

/* Streams with different names are independent, so adding one does not disturb the others. */
struct rng rng_new(uint64_t seed, const char *stream);
uint64_t rng_next(struct rng *r);
double rng_uniform(struct rng *r); /* in [0, 1) */
double rng_exponential(struct rng *r, double mean);
double rng_normal(struct rng *r);

/* Start it as {0}. The summaries of too few values are NAN. */
struct samples {
    double *values;
    size_t count, cap;
};

void samples_add(struct samples *s, double value);
double samples_mean(const struct samples *s);
/* Half the width of the mean's 95% confidence interval, by Student's t. */
double samples_ci95(const struct samples *s);
/* Sorts the values, and interpolates between ranks; q is from 0 to 1. */
double samples_quantile(struct samples *s, double q);
struct interval {
    double low, high;
};
/* The quantile's 95% interval, between two of the values. An end that so few values cannot give is NAN. */
struct interval samples_quantile_ci95(struct samples *s, double q);
/* The 95% interval of a share, by Wilson's score. */
struct interval share_ci95(size_t count, size_t of);
void samples_free(struct samples *s);
