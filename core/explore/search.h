/* The search for faults that break a scheme: every single one, and then seeded combinations. */
#pragma once

#include <signal.h>

#include "core/explore/tries.h"

enum { MAX_EXPLORED_USERS = 10, MAX_VIOLATIONS = 10 /* of one rule, that are kept for one scheme */ };

struct search {
    const struct scheme *scheme;
    const struct scenario *sc; /* from search_prepare */
    int depth, jobs;
    long combinations;
    nsec deadline; /* monotonic */
    const volatile sig_atomic_t *cancel;
    void (*progress)(void *arg, long tried, long planned);
    void *arg;
};

/* Puts a scenario in virtual time with the time to settle, and resolves it. */
int search_prepare(struct scenario *sc, struct error *err);
/* A new object: scheme, tried, violating, complete, signalling_ms, losses, worst_cost_ms, fall_back_share and
 * violations. NULL with err if the scenario has nothing to search, or the host refuses. */
json_t *search_run(const struct search *s, struct error *err);
