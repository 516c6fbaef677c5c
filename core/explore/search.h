/* The search for what breaks a scheme in one scenario: every single disturbance, and then seeded
 * combinations. */
#pragma once

#include <signal.h>

#include "core/explore/tries.h"

enum { MAX_EXPLORED_USERS = 10, MAX_VIOLATIONS = 10 /* of one rule, that are kept for one scheme */ };

/* Kinds of disturbance. */
enum { TRY_LOSSES = 1, TRY_FAULTS = 2 | TRY_LOSSES, TRY_EVENTS = 4, TRY_INTRUDER = 8, TRY_ALL = 15 };

struct search {
    const struct scheme *scheme;
    const struct scenario *sc; /* from search_prepare */
    unsigned kinds;
    enum claim claim;
    int depth, jobs;
    int kept; /* violations of each rule, up to MAX_VIOLATIONS */
    long combinations;
    nsec deadline;        /* monotonic */
    nsec combining_until; /* the same for the combinations alone; 0 is no limit */
    const volatile sig_atomic_t *cancel;
    void (*progress)(void *arg, long tried, long planned); /* may be NULL */
    void *arg;
};

/* Puts a scenario in virtual time with the time to settle, and resolves it. */
int search_prepare(struct scenario *sc, struct error *err);
/* What a scheme can be held to in a scenario of the user's. */
enum claim search_claim(const struct scenario *sc);
/* A new object: scheme, title, tried, violating, complete, signalling_ms, losses, worst_cost_ms,
 * fall_back_share and violations. NULL with err if the scenario has nothing to search, or the host refuses.
 * plain, which may be NULL, gets the verdict of the run without faults. */
json_t *search_run(const struct search *s, struct verdict *plain, struct error *err);
/* A new object for a violation, with the messages that show it and the command that repeats it. */
json_t *search_violation(const struct search *s, const struct try *try, enum rule rule);
