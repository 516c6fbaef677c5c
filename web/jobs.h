/* The queue of jobs. Virtual and real ones wait apart, and those who ask take turns. Any thread may call
 * these. */
#pragma once

#include "web/server.h"

enum { QUEUE_MAX = 64 /* waiting jobs of one asker */, QUEUE_ALL_MAX = 512, JOBS_KEPT = 200 };

/* Borrows the store, for its own use alone. */
void jobs_start(const struct server_config *config, struct store *store);
/* Interrupts what is running, ends every wait, and returns when the labs are gone. */
void jobs_stop(void);

struct job_order {
    const char *command;
    const char *owner; /* a student's name, or "" */
    const char *asker; /* whose turn it takes: the owner, or an address */
};

/* Takes over the batch's tasks either way. Returns the HTTP status: 202 with the job's id, or a refusal in
 * err. */
int jobs_submit(struct batch *batch, const struct job_order *order, int *id, struct error *err);
/* New objects, or NULL for an unknown job. */
json_t *jobs_get(int id);
json_t *jobs_list(void);
void jobs_cancel(int id);
/* Waits up to 10 s for news of a job, and appends it as server-sent events. Start *cursor as {0}. Returns
 * false once the job has ended or is unknown. */
struct job_cursor {
    size_t sent;
    unsigned version;
};
bool jobs_await(int id, struct job_cursor *cursor, struct buf *out);
/* A new object. */
json_t *jobs_limits(void);
/* Runs have been deleted. */
void jobs_recount_disk(void);
