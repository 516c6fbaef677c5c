/* Runs a scenario with one set of faults after another, each in a process of its own and only in memory. */
#pragma once

#include "core/explore/judge.h"
#include "core/explore/targets.h"

enum { MAX_DEPTH = 6, TRIES_AT_ONCE = 256, EXCERPT_BYTES = 4096 };

struct
try {
    int count;
    struct fault faults[MAX_DEPTH]; /* in the order of their numbers */
    bool begun;
    struct verdict verdict;
};

/* It lies in memory that the processes share. */
struct tries {
    const struct scheme *scheme;
    const struct scenario *sc;
    enum claim claim;
    int jobs, count;
    bool counts_blocks;
    enum rule explained; /* RULES, or the one whose violation by the only try is to be put into excerpt */
    char excerpt[EXCERPT_BYTES]; /* a JSON array of the few messages that show it */
    struct verdict plain;        /* the caller sets it, once it is known */
    int fork_error;              /* an errno, or 0 */
    struct try list[TRIES_AT_ONCE];
    struct targets targets;
};

/* It borrows its arguments. The caller must have one thread. */
struct tries *tries_new(const struct scheme *scheme, const struct scenario *sc, int jobs);
/* Gives each of the list its verdict. The first try without faults also finds the targets. */
int tries_run(struct tries *t, struct error *err);
void tries_free(struct tries *t);
