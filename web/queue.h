/* What jobs.c, which keeps the jobs, shares with turns.c, which runs them. All of it needs the lock. */
#pragma once

#include <pthread.h>

#include "web/jobs.h"

struct job {
    struct job *older;
    int id, position;
    const char *status;
    char *command, *error, *owner;
    bool virtual;
    int64_t created_at;
    uint64_t asker;            /* a hash */
    unsigned turn, asker_turn; /* when it, and any job of its asker, last had one */
    struct batch batch;        /* freed at its end, but for total */
    int *run_ids;              /* by task; 0 until it is done */
    int started, running, done, failed;
    bool halted; /* no more of its runs start */
    atomic_bool cancel;
    struct buf messages;
    char doing[64];
    unsigned version;
};

extern struct queue {
    struct server_config config;
    struct store *store;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    bool stopping;
    struct job *newest;
    uint64_t disk; /* bytes */
} queue;

static inline bool job_waits(const struct job *j)
{
    return str_eq(j->status, "queued");
}

static inline bool job_ended(const struct job *j)
{
    return !job_waits(j) && !str_eq(j->status, "running");
}

/* Ends the job if nothing of it is left, and tells those who wait. */
void job_changed(struct job *j);

/* A thread that starts runs, until the queue is stopping and the last has ended. */
void *turns_work(void *unused);
/* Sets the position of each job. */
void turns_number(void);
