/* The queue of jobs, which one thread works through. Any thread may call these. */
#pragma once

#include "core/report/experiment.h"
#include "web/server.h"

enum { QUEUE_MAX = 64, JOB_MAX_RUNS = 200, JOB_MAX_USERS = 2000, JOB_MAX_LAB_MINUTES = 30, JOBS_KEPT = 200 };

void jobs_start(const struct server_config *config);
/* Interrupts what is running, ends every wait, and returns when the labs are gone. */
void jobs_stop(void);

/* Takes over the batch's tasks either way. Returns the HTTP status: 202 with the job's id, or a refusal in
 * err. */
int jobs_submit(struct batch *batch, const char *command, int *id, struct error *err);
/* New objects, or NULL for an unknown job. */
json_t *jobs_get(int id);
json_t *jobs_list(void);
bool jobs_cancel(int id);
/* Waits up to 10 s for news of a job, and appends it as server-sent events. Start *cursor as {0}. Returns
 * false once the job has ended or is unknown. */
struct job_cursor {
    size_t sent;
    unsigned version;
};
bool jobs_await(int id, struct job_cursor *cursor, struct buf *out);
/* A new object with the limits and the disk space in use. */
json_t *jobs_limits(void);
/* Runs have been deleted. */
void jobs_recount_disk(void);
