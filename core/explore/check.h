/* A verdict on a scheme: the search, over every standard situation. docs/check.md describes it. */
#pragma once

#include "core/explore/search.h"
#include "core/run/worker.h"

struct check {
    /* Its scheme, jobs, cancel and progress are used, and of sc the seed and the scheme's own parameters. */
    struct search search;
    bool quick;
    double ms; /* to go on with combinations for; 0 for the usual few */
};

/* A new object: scheme, title, tried, violations, known, warnings, rules, situations, comparison and bounds.
 */
json_t *check_run(const struct check *c, struct error *err);
/* The same, and search_run, for a worker. The order has quick, ms, jobs, depth, combinations and kinds. */
errand_fn check_errand, search_errand;
/* Has a worker do the check, which is in the sandbox if the scheme needs that. The process may have threads.
 */
json_t *check_in_worker(const struct check *c, struct error *err);
