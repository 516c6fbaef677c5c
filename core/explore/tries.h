/* Runs a scenario with one set of faults after another, each in a process of its own and only in memory. */
#pragma once

#include "core/explore/verdict.h"
#include "core/params/faults.h"
#include "roles/schemes/scheme.h"

enum { MAX_DEPTH = 6, TRIES_AT_ONCE = 256, MAX_TARGETS = 2000 };

struct
try {
    int count;
    struct fault faults[MAX_DEPTH]; /* in the order of their numbers */
    bool begun;
    struct verdict verdict;
};

/* A message that is sent from the first warning or move until the call's end. */
struct target {
    uint32_t number;
    char from[16], to[16], label[64];
};

/* It lies in memory that the processes share. */
struct tries {
    const struct scheme *scheme;
    const struct scenario *sc;
    int jobs, count, target_count;
    int fork_error; /* an errno, or 0 */
    struct try list[TRIES_AT_ONCE];
    struct target targets[MAX_TARGETS];
};

/* It borrows its arguments. The caller must have one thread. */
struct tries *tries_new(const struct scheme *scheme, const struct scenario *sc, int jobs);
/* Gives each of the list its verdict. The first try without faults also finds the targets. */
int tries_run(struct tries *t, struct error *err);
void tries_free(struct tries *t);
