#include "core/base/stats.h"

#include "core/base/map.h"

struct rng rng_new(uint64_t seed, const char *stream)
{
    struct rng r = {seed};
    r.state = rng_next(&r) ^ hash_bytes(stream, strlen(stream));
    return r;
}

uint64_t rng_next(struct rng *r)
{
    uint64_t z = r->state += 0x9e3779b97f4a7c15; /* SplitMix64 */
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    return z ^ z >> 31;
}

double rng_uniform(struct rng *r)
{
    return (double)(rng_next(r) >> 11) * 0x1p-53;
}

double rng_exponential(struct rng *r, double mean)
{
    return -mean * log1p(-rng_uniform(r));
}

double rng_normal(struct rng *r)
{
    double radius = sqrt(rng_exponential(r, 2));
    return radius * cos(2 * M_PI * rng_uniform(r));
}

void samples_add(struct samples *s, double value)
{
    if (s->count == s->cap) {
        s->cap = 2 * s->cap + 8;
        s->values = xrealloc(s->values, s->cap * sizeof(double));
    }
    s->values[s->count++] = value;
}

double samples_mean(const struct samples *s)
{
    double sum = 0;
    for (size_t i = 0; i < s->count; i++)
        sum += s->values[i];
    return s->count ? sum / (double)s->count : NAN;
}

static double student_t(size_t freedom)
{
    static const double table[] = {12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262};
    double n = (double)freedom;
    /* Past the table, the expansion in 1/n is within 0.005. */
    return freedom <= ARRAY_LEN(table) ? table[freedom - 1] : 1.95996 + 2.37227 / n + 2.8225 / (n * n);
}

double samples_ci95(const struct samples *s)
{
    if (s->count < 2)
        return NAN;
    double mean = samples_mean(s), squares = 0, n = (double)s->count;
    for (size_t i = 0; i < s->count; i++)
        squares += pow(s->values[i] - mean, 2);
    return student_t(s->count - 1) * sqrt(squares / (n - 1) / n);
}

static int ascending(const void *a, const void *b)
{
    double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

double samples_quantile(struct samples *s, double q)
{
    if (!s->count)
        return NAN;
    qsort(s->values, s->count, sizeof(double), ascending);
    double rank = q * (double)(s->count - 1);
    size_t low = (size_t)rank, high = MIN(low + 1, s->count - 1);
    return s->values[low] + (rank - (double)low) * (s->values[high] - s->values[low]);
}

/* How many values lie below the true quantile is binomial, whatever their distribution. */
struct interval samples_quantile_ci95(struct samples *s, double q)
{
    struct interval ci = {NAN, NAN};
    double n = (double)s->count, below = 0;
    samples_quantile(s, q);
    for (size_t i = 0; i < s->count && q > 0 && q < 1 && isnan(ci.high); i++) {
        double k = (double)i;
        below += exp(lgamma_r(n + 1, &(int){0}) - lgamma_r(k + 1, &(int){0}) -
                     lgamma_r(n - k + 1, &(int){0}) + k * log(q) + (n - k) * log1p(-q));
        ci.low = below <= 0.025 ? s->values[i] : ci.low;
        ci.high = below >= 0.975 ? s->values[i] : NAN;
    }
    return ci;
}

struct interval share_ci95(size_t count, size_t of)
{
    const double z = 1.95996;
    double n = (double)of, p = (double)count / n, middle = p + z * z / (2 * n),
           half = z * sqrt(p * (1 - p) / n + z * z / (4 * n * n)), scale = 1 + z * z / n;
    return (struct interval){MAX((middle - half) / scale, 0), MIN((middle + half) / scale, 1)};
}

void samples_free(struct samples *s)
{
    free(s->values);
    *s = (struct samples){0};
}
