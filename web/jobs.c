#include "web/jobs.h"

#include <pthread.h>

#include "core/base/file.h"
#include "core/base/proc.h"
#include "core/run/task.h"

enum {
    SHARED_PER_CPU = 4,
    WATCHED_RUNS = 6,
    MESSAGES_MAX = 1 << 20 /* bytes */,
    WAIT_S = 10,
    BYTES_PER_USER = 100000,
    BYTES_PER_VOICE_MS = 28
};

struct job {
    int id; /* 0 for a free place */
    const char *status;
    char *command, *error;
    struct batch batch;
    int *run_ids; /* by task; 0 until it is done */
    int done, failed;
    atomic_bool cancel;
    struct buf messages;
    char doing[64];
};

static struct {
    struct server_config config;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    atomic_bool stopping;
    struct job jobs[JOBS_KEPT + QUEUE_MAX]; /* a ring, by id */
    int last, started;                      /* ids */
    unsigned version;
    uint64_t disk;
    bool recount;
} q = {.lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER, .version = 1, .recount = true};

static struct job *find(int id)
{
    struct job *j = &q.jobs[(unsigned)id % ARRAY_LEN(q.jobs)];
    return id > 0 && j->id == id ? j : NULL;
}

static bool waiting(const struct job *j)
{
    return str_eq(j->status, "queued");
}

static bool ended(const struct job *j)
{
    return !waiting(j) && !str_eq(j->status, "running");
}

/* Publishes a change, and unlocks. */
static void announce(void)
{
    q.version++;
    pthread_cond_broadcast(&q.changed);
    pthread_mutex_unlock(&q.lock);
}

static int place_of(int id)
{
    int place = 0;
    for (int other = q.started + 1; other <= id; other++)
        place += waiting(find(other));
    return place;
}

static json_t *describe(const struct job *j)
{
    char url[32];
    json_t *runs = json_array();
    for (int i = 0; i < j->batch.total; i++)
        if (j->run_ids[i])
            json_array_append_new(runs, json_integer(j->run_ids[i]));
    return json_pack("{si ss si si si si so ss so so ss}", "id", j->id, "status", j->status, "position",
                     waiting(j) ? place_of(j->id) : 0, "total", j->batch.total, "done", j->done, "failed",
                     j->failed, "runs", runs, "doing", j->doing, "command", json_lossy(j->command), "error",
                     json_lossy(j->error), "url", format(url, sizeof url, "/api/jobs/%d", j->id));
}

/* Several small jobs run as one batch. */
struct group {
    struct job *owner[JOB_MAX_RUNS];
    int index[JOB_MAX_RUNS];
};

static void on_event(void *arg, const struct batch *b, int task, const json_t *event)
{
    struct group *g = arg;
    struct job *j = g->owner[task];
    const json_t *run = json_at(event, "run"), *message = json_at(event, "message");
    uint64_t bytes = run && !b->tasks[task].reused ? dir_size(json_text(run, "dir")) : 0;
    pthread_mutex_lock(&q.lock);
    q.disk += bytes;
    if (*json_text(event, "text"))
        format(j->doing, sizeof j->doing, "%s: %s", b->tasks[task].scheme->title, json_text(event, "text"));
    if (message && j->messages.len < MESSAGES_MAX) {
        buf_printf(&j->messages,
                   "event: packet\ndata: {\"scheme\":\"%s\",\"message\":", b->tasks[task].scheme->name);
        buf_json(&j->messages, message);
        buf_str(&j->messages, "}\n\n");
        pthread_mutex_unlock(&q.lock); /* the streams fetch these by the clock, not one by one */
        return;
    }
    if (run) {
        j->run_ids[g->index[task]] = (int)json_int(run, "id");
        j->done++;
        j->failed += *json_text(run, "error") != 0;
        if (*json_text(run, "error") && !j->error && !j->cancel)
            str_set(&j->error, json_text(run, "error"));
    }
    announce();
}

/* Called with the lock held. The batch borrows the jobs' scenarios. */
static void gather(struct batch *b, struct group *g)
{
    for (struct job *j; (j = find(q.started + 1)); q.started++) {
        if (!waiting(j))
            continue;
        if (b->count && (b->resume || j->batch.resume ||
                         b->count + j->batch.count > MIN(SHARED_PER_CPU * proc_cpu_count(), JOB_MAX_RUNS)))
            return;
        j->status = "running";
        b->resume = j->batch.resume;
        for (int i = 0; i < j->batch.count; i++) {
            g->owner[b->count] = j;
            g->index[b->count] = i;
            b->tasks[b->count] = j->batch.tasks[i];
            b->tasks[b->count].cancel = &j->cancel;
            b->tasks[b->count++].watch = j->batch.count <= WATCHED_RUNS && !j->batch.resume;
        }
    }
}

static void run_group(struct batch *b, struct group *g)
{
    struct error err;
    b->store = store_open(q.config.db, &err);
    enum exit_status status = b->store ? batch_run(b, &err) : EXIT_INPUT;
    store_close(b->store);
    pthread_mutex_lock(&q.lock);
    for (int i = 0; i < b->count; i++) {
        struct job *j = g->owner[i];
        if (status >= EXIT_INPUT)
            str_set(&j->error, err.text);
        j->status = j->cancel || q.stopping ? "cancelled" : j->error ? "failed" : "done";
        json_decref(b->tasks[i].run);
        batch_free(&j->batch);
    }
    announce();
}

static void recount_disk(void)
{
    struct store *store = store_open(q.config.db, &(struct error){0});
    uint64_t bytes =
        q.config.out || store ? dir_size(q.config.out ? q.config.out : store_runs_dir(store)) : 0;
    store_close(store);
    pthread_mutex_lock(&q.lock);
    q.disk = bytes;
    q.recount = false;
    pthread_mutex_unlock(&q.lock);
}

static void *work(void *arg)
{
    static struct task tasks[JOB_MAX_RUNS];
    static struct group g;
    while (!q.stopping) {
        struct batch b = {tasks,
                          .out = q.config.out,
                          .jobs = q.config.jobs,
                          .threaded = true,
                          .retries = DEFAULT_RETRIES,
                          .cancel = &q.stopping,
                          .on_event = on_event,
                          .arg = &g};
        pthread_mutex_lock(&q.lock);
        while (q.started == q.last && !q.stopping)
            pthread_cond_wait(&q.changed, &q.lock);
        gather(&b, &g);
        announce();
        if (b.count)
            run_group(&b, &g);
    }
    return NULL;
}

void jobs_start(const struct server_config *config)
{
    q.config = *config;
    pthread_create(&q.thread, NULL, work, NULL);
}

void jobs_stop(void)
{
    pthread_mutex_lock(&q.lock);
    q.stopping = true;
    announce();
    pthread_join(q.thread, NULL);
}

static int check_size(const struct batch *b, double *bytes, struct error *err)
{
    double lab_ms = 0;
    if (b->count > JOB_MAX_RUNS)
        return fail(err, "that is %d runs, more than the limit of %d.", b->count, JOB_MAX_RUNS);
    for (const struct task *t = b->tasks; t < b->tasks + b->count; t++) {
        double users = sc_num(t->sc, "users"), length = task_length_ms(t),
               copies = sc_is(t->sc, "capture", "all") ? 30 : 1;
        if (users > JOB_MAX_USERS)
            return fail(err, "users: more than the dashboard's limit of %d. The command line takes more.",
                        JOB_MAX_USERS);
        lab_ms += length;
        *bytes +=
            copies * (users * BYTES_PER_USER * MAX(sc_num(t->sc, "handovers"), 1) +
                      length * BYTES_PER_VOICE_MS *
                          MAX(MAX(MIN(users, sc_num(t->sc, "users.voice")), 1), sc_load(t->sc) / 125) * 10);
    }
    return lab_ms > JOB_MAX_LAB_MINUTES * 60000.0
               ? fail(err, "that is about %.0f minutes of lab time, more than the limit of %d.",
                      lab_ms / 60000, JOB_MAX_LAB_MINUTES)
               : 0;
}

static bool fits(double bytes)
{
    return (double)q.disk + bytes <= q.config.max_disk_mb * 1e6;
}

int jobs_submit(struct batch *batch, const char *command, int *id, struct error *err)
{
    double bytes = 0;
    int status = check_size(batch, &bytes, err) ? 400 : 202;
    pthread_mutex_lock(&q.lock);
    bool stale = q.recount || !fits(bytes); /* the command line may have removed runs */
    pthread_mutex_unlock(&q.lock);
    if (stale)
        recount_disk();
    pthread_mutex_lock(&q.lock);
    struct job *j = &q.jobs[(q.last + 1) % ARRAY_LEN(q.jobs)];
    if (status == 202 && (place_of(q.last) >= QUEUE_MAX || (j->id && (!ended(j) || j->id > q.started)))) {
        status = 429;
        fail(err, "the queue is at its limit of %d jobs. Try again in a moment.", QUEUE_MAX);
    } else if (status == 202 && !fits(bytes)) {
        status = 507;
        fail(err,
             "this job would take the runs past the limit of %d MB on disk. Delete some in History, or raise "
             "--max-disk.",
             q.config.max_disk_mb);
    }
    if (status == 202) {
        free(j->command);
        free(j->error);
        free(j->run_ids);
        buf_free(&j->messages);
        batch->total = batch->count;
        *j = (struct job){*id = ++q.last, batch->count ? "queued" : "done", xstrdup(command), .batch = *batch,
                          .run_ids = xalloc(batch->count * sizeof(int))};
    } else {
        batch_free(batch);
    }
    announce();
    return status;
}

json_t *jobs_get(int id)
{
    pthread_mutex_lock(&q.lock);
    json_t *job = find(id) ? describe(find(id)) : NULL;
    pthread_mutex_unlock(&q.lock);
    return job;
}

json_t *jobs_list(void)
{
    json_t *list = json_array();
    pthread_mutex_lock(&q.lock);
    for (int id = q.last; find(id); id--)
        json_array_append_new(list, describe(find(id)));
    pthread_mutex_unlock(&q.lock);
    return list;
}

bool jobs_cancel(int id)
{
    pthread_mutex_lock(&q.lock);
    struct job *j = find(id);
    if (j)
        j->cancel = true;
    if (j && waiting(j)) {
        j->status = "cancelled";
        batch_free(&j->batch);
    }
    announce();
    return j != NULL;
}

bool jobs_await(int id, struct job_cursor *cursor, struct buf *out)
{
    nsec end = time_wall() + WAIT_S * SEC;
    struct job *j;
    pthread_mutex_lock(&q.lock);
    while ((j = find(id)) && !q.stopping && cursor->version == q.version && cursor->sent == j->messages.len &&
           time_wall() < end) {
        nsec next = waiting(j) ? end : time_wall() + 80 * MS;
        pthread_cond_timedwait(&q.changed, &q.lock, &(struct timespec){next / SEC, next % SEC});
    }
    if (j)
        buf_add(out, buf_text(&j->messages) + cursor->sent, j->messages.len - cursor->sent);
    if (j && (cursor->version != q.version || !out->len)) {
        json_t *state = describe(j);
        buf_str(out, "event: job\ndata: ");
        buf_json(out, state);
        buf_str(out, "\n\n");
        json_decref(state);
    }
    *cursor = (struct job_cursor){j ? j->messages.len : 0, q.version};
    bool more = j && !ended(j) && !q.stopping;
    pthread_mutex_unlock(&q.lock);
    return more;
}

json_t *jobs_limits(void)
{
    return json_pack("{si si si si si}", "queue", QUEUE_MAX, "runs", JOB_MAX_RUNS, "users", JOB_MAX_USERS,
                     "lab_minutes", JOB_MAX_LAB_MINUTES, "disk_mb", q.config.max_disk_mb);
}

void jobs_recount_disk(void)
{
    pthread_mutex_lock(&q.lock);
    q.recount = true;
    pthread_mutex_unlock(&q.lock);
}
