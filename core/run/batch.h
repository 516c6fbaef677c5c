/* Runs labs side by side, each in a process of its own, and stores their results. */
#pragma once

#include <stdatomic.h>

#include "core/store/store.h"
#include "roles/schemes/scheme.h"

enum exit_status { EXIT_DONE, EXIT_FAILED, EXIT_INPUT, EXIT_HOST };
enum { MAX_TASKS = 100000, MAX_JOBS = 256, DEFAULT_RETRIES = 2 };
/* A real lab mostly sleeps. A virtual one, or a real crowd, keeps a CPU busy. */
enum { REAL_PER_CPU = 4 };

struct task {
    const struct scheme *scheme;
    struct scenario *sc;
    char *name;
    bool watch;        /* its lab reports each message */
    const char *owner; /* a student's name, borrowed; may be NULL */
    json_t *run;       /* the stored run of its last attempt, once that has ended */
    int attempts;
    bool reused;
};

/* Start it as {0}. It owns its tasks, and borrows the rest. */
struct batch {
    struct task *tasks;
    int count;

    struct store *store;
    const char *out;   /* for the runs' folders; NULL is the store's own */
    int jobs;          /* labs at once; with 0, one virtual lab or four real ones for each CPU */
    bool no_files;     /* a virtual run stays in memory, and its folder is filled only if someone asks for its
                          packets. The task's copy of the run has no params */
    bool yielding;     /* its virtual labs leave the CPU to real ones, which must not be kept waiting */
    bool unsynced;     /* the caller will call store_sync */
    int retries;       /* further attempts at a run that the host disturbed */
    bool resume;       /* a task that the store has already is not run again */
    bool fresh;        /* with resume: run it all the same */
    int shard, shards; /* with shards set, only every such task is run, from number shard */

    int live_fd; /* a listening socket makes the one lab a live one */
    const atomic_bool *cancel;
    /* Gets each event of a lab, "started" with id, and "done" with run. It borrows them. */
    void (*on_event)(void *arg, const struct batch *batch, int task, const json_t *event);
    void *arg;
    /* Called when every task has ended well. It may add more. */
    void (*extend)(void *arg, struct batch *batch);
    void *extend_arg;

    int total, finished, reused, repeated;
};

/* Takes over the resolved scenario. A task equal to an earlier one of a resumed batch is that one. Returns
 * its index. */
int batch_add(struct batch *b, const struct scheme *scheme, struct scenario *sc, const char *name);
/* err is set for EXIT_INPUT and EXIT_HOST. After a cancel some tasks have no run. */
enum exit_status batch_run(struct batch *b, struct error *err);
/* A new array of the tasks' runs. */
json_t *batch_runs(const struct batch *b);
void batch_free(struct batch *b);
