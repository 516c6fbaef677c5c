/* Jobs in memory, and in the store so that they outlast the server. */
#include "core/base/file.h"
#include "core/base/map.h"
#include "core/store/class.h"
#include "web/limits.h"
#include "web/queue.h"

enum { WAIT_S = 10, SAVE_EVERY = 50 /* runs of a large job */ };

struct queue queue = {.lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};
static pthread_t worker;
static bool recount = true;

static struct job *find(int id)
{
    struct job *j = queue.newest;
    while (j && j->id != id)
        j = j->older;
    return j;
}

static json_t *describe(const struct job *j)
{
    char url[32];
    json_t *runs = json_array();
    for (int i = 0; i < j->batch.total; i++)
        if (j->run_ids[i])
            json_array_append_new(runs, json_integer(j->run_ids[i]));
    return json_pack("{si ss si si si si so ss so so ss ss ss sI}", "id", j->id, "status", j->status,
                     "position", j->position, "total", j->batch.total, "done", j->done, "failed", j->failed,
                     "runs", runs, "doing", j->doing, "command", json_lossy(j->command), "error",
                     json_lossy(j->error), "url", format(url, sizeof url, "/api/jobs/%d", j->id), "owner",
                     j->owner, "engine", j->virtual ? "virtual" : "real", "created_at",
                     (json_int_t)j->created_at);
}

void job_changed(struct job *j)
{
    if (!j->running && (j->halted || j->started == j->batch.count)) {
        if (j->done && j->done < j->batch.total) /* the last run would have done this */
            store_sync(queue.store);
        j->status = j->cancel ? "cancelled" : j->error ? "failed" : "done";
        batch_free(&j->batch);
    }
    if (job_ended(j) || j->batch.total <= JOB_MAX_RUNS || j->done % SAVE_EVERY == 0) {
        json_t *state = describe(j);
        struct error err;
        if (job_save(queue.store, state, &err))
            warn_of(&err);
        json_decref(state);
    }
    turns_number();
    j->version++;
    pthread_cond_broadcast(&queue.changed);
}

static void cancel(struct job *j)
{
    if (!j || job_ended(j))
        return;
    j->cancel = j->halted = true;
    job_changed(j);
}

void jobs_start(const struct server_config *config, struct store *store)
{
    queue.config = *config;
    queue.store = store;
    pthread_create(&worker, NULL, turns_work, NULL);
}

void jobs_stop(void)
{
    pthread_mutex_lock(&queue.lock);
    queue.stopping = true;
    for (struct job *j = queue.newest; j; j = j->older)
        cancel(j);
    pthread_cond_broadcast(&queue.changed);
    pthread_mutex_unlock(&queue.lock);
    pthread_join(worker, NULL);
}

static bool fits(double bytes)
{
    return (double)queue.disk + bytes <= queue.config.max_disk_mb * 1e6;
}

/* Returns the HTTP status. */
static int check_room(const struct job *job, double bytes, struct error *err)
{
    int own = 0, all = 0;
    if (recount || !fits(bytes)) { /* the command line may have removed runs */
        recount = false;
        pthread_mutex_unlock(&queue.lock);
        uint64_t disk = dir_size(queue.config.out ? queue.config.out : store_runs_dir(queue.store));
        pthread_mutex_lock(&queue.lock);
        queue.disk = disk;
    }
    for (const struct job *j = queue.newest; j; j = j->older) {
        all += job_waits(j);
        own += job_waits(j) && j->asker == job->asker && j->virtual == job->virtual;
    }
    if (queue.stopping) {
        fail(err, "the server is stopping.");
        return 503;
    }
    if (own >= QUEUE_MAX || all >= QUEUE_ALL_MAX) {
        fail(err, "the queue is at its limit of %d jobs%s. Try again in a moment.",
             own >= QUEUE_MAX ? QUEUE_MAX : QUEUE_ALL_MAX, own >= QUEUE_MAX ? " of yours" : "");
        return 429;
    }
    if (!fits(bytes)) {
        fail(err,
             "this job would take the runs past the limit of %d MB on disk. Delete some in History, or raise "
             "--max-disk.",
             queue.config.max_disk_mb);
        return 507;
    }
    return 202;
}

/* The store has all but their messages. */
static void forget_old_jobs(void)
{
    int ended = 0;
    for (struct job **at = &queue.newest, *j; (j = *at);) {
        if (!job_ended(j) || ++ended <= JOBS_KEPT) {
            at = &j->older;
            continue;
        }
        *at = j->older;
        free(j->command);
        free(j->error);
        free(j->owner);
        free(j->run_ids);
        buf_free(&j->messages);
        free(j);
    }
}

static void enqueue(struct job *j, const struct job_order *order)
{
    j->command = xstrdup(order->command);
    j->owner = xstrdup(order->owner);
    j->batch.total = j->batch.count;
    j->run_ids = xalloc(j->batch.count * sizeof(int));
    /* An experiment's runs serve everyone. */
    for (int i = 0; *j->owner && !j->batch.no_files && i < j->batch.count; i++)
        j->batch.tasks[i].owner = j->owner;
    for (const struct job *other = queue.newest; other; other = other->older)
        if (other->asker == j->asker && other->virtual == j->virtual)
            j->asker_turn = other->asker_turn;
    forget_old_jobs();
    j->older = queue.newest;
    queue.newest = j;
    job_changed(j);
}

int jobs_submit(struct batch *batch, const struct job_order *order, int *id, struct error *err)
{
    struct job job = {.status = "queued",
                      .virtual = batch_is_virtual(batch),
                      .created_at = time_wall() / SEC,
                      .asker = hash_bytes(order->asker, strlen(order->asker)),
                      .batch = *batch};
    int status = limit_job(batch, err) ? 400 : 202;
    double bytes = status == 202 ? batch_bytes(batch) : 0;
    pthread_mutex_lock(&queue.lock);
    if (status == 202)
        status = check_room(&job, bytes, err);
    if (status == 202 && (*id = job.id = job_add(queue.store, err)) < 0)
        status = 507;
    if (status == 202)
        enqueue(xmemdup(&job, sizeof job), order);
    else
        batch_free(batch);
    pthread_mutex_unlock(&queue.lock);
    return status;
}

/* A new object for a job that the store has. */
static json_t *present_state(json_t *stored)
{
    const struct job *j = find((int)json_int(stored, "id"));
    if (j)
        return describe(j);
    if (str_eq(json_text(stored, "status"), "queued") || str_eq(json_text(stored, "status"), "running"))
        json_object_update_new(
            stored, json_pack("{ss si ss}", "status", "failed", "position", 0, "error",
                              "the server stopped before this job ended. Its finished runs are kept."));
    return json_incref(stored);
}

static json_t *get(int id)
{
    const struct job *j = find(id);
    if (j)
        return describe(j);
    json_t *stored = job_list(queue.store, id, 1), *first = json_array_get(stored, 0);
    json_t *job = first && json_int(first, "id") == id ? present_state(first) : NULL;
    json_decref(stored);
    return job;
}

json_t *jobs_get(int id)
{
    pthread_mutex_lock(&queue.lock);
    json_t *job = get(id);
    pthread_mutex_unlock(&queue.lock);
    return job;
}

json_t *jobs_list(void)
{
    pthread_mutex_lock(&queue.lock);
    json_t *list = job_list(queue.store, INT_MAX, JOBS_KEPT);
    for (size_t i = 0; i < json_array_size(list); i++)
        json_array_set_new(list, i, present_state(json_array_get(list, i)));
    int64_t oldest = json_int(json_array_get(list, json_array_size(list) - 1), "id");
    for (const struct job *j = queue.newest; j; j = j->older)
        if (j->id < oldest && !job_ended(j))
            json_array_append_new(list, describe(j));
    pthread_mutex_unlock(&queue.lock);
    return list;
}

void jobs_cancel(int id)
{
    pthread_mutex_lock(&queue.lock);
    cancel(find(id));
    pthread_mutex_unlock(&queue.lock);
}

/* Changes with its place in the queue too, and is never 0. */
static unsigned version_of(const struct job *j)
{
    return j->version * (QUEUE_ALL_MAX + 1) + j->position;
}

bool jobs_await(int id, struct job_cursor *cursor, struct buf *out)
{
    nsec end = time_wall() + WAIT_S * SEC;
    struct job *j;
    pthread_mutex_lock(&queue.lock);
    while ((j = find(id)) && !queue.stopping && cursor->version == version_of(j) &&
           cursor->sent == j->messages.len && time_wall() < end) {
        nsec next = job_waits(j) ? end : time_wall() + 80 * MS;
        pthread_cond_timedwait(&queue.changed, &queue.lock, &(struct timespec){next / SEC, next % SEC});
    }
    if (j)
        buf_add(out, buf_text(&j->messages) + cursor->sent, j->messages.len - cursor->sent);
    json_t *state = !j || cursor->version != version_of(j) || !out->len ? get(id) : NULL;
    if (state) {
        buf_str(out, "event: job\ndata: ");
        buf_json(out, state);
        buf_str(out, "\n\n");
        json_decref(state);
    }
    *cursor = j ? (struct job_cursor){j->messages.len, version_of(j)} : *cursor;
    bool more = j && !job_ended(j) && !queue.stopping;
    pthread_mutex_unlock(&queue.lock);
    return more;
}

json_t *jobs_limits(void)
{
    return json_pack("{si si si si si si si}", "queue", QUEUE_MAX, "runs", JOB_MAX_RUNS, "users",
                     JOB_MAX_USERS, "lab_minutes", JOB_MAX_LAB_MINUTES, "packets", JOB_MAX_PACKETS,
                     "preview_packets", PREVIEW_MAX_PACKETS, "disk_mb", queue.config.max_disk_mb);
}

void jobs_recount_disk(void)
{
    pthread_mutex_lock(&queue.lock);
    recount = true;
    pthread_mutex_unlock(&queue.lock);
}
