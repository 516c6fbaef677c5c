/* Whose run starts next. Each run has a thread, which waits for its lab. */
#include "core/base/file.h"
#include "core/base/proc.h"
#include "core/run/task.h"
#include "web/queue.h"

enum { TURN_RUNS = 6, MESSAGES_MAX = 1 << 20 /* bytes */ };

/* The real one, then the virtual one. */
static struct lane {
    int load;
    int job, left; /* the id that has the turn, and how many more runs it may start */
} lanes[2];

struct start {
    struct job *job;
    int task, weight;
    bool last; /* of its job to be stored */
};

static int lane_room(bool virtual)
{
    return queue.config.jobs ? queue.config.jobs
           : virtual         ? proc_cpu_count() + 1
                             : REAL_PER_CPU * proc_cpu_count();
}

static bool goes_before(const struct job *a, const struct job *b)
{
    return a->asker_turn != b->asker_turn ? a->asker_turn < b->asker_turn
           : a->turn != b->turn           ? a->turn < b->turn
                                          : a->id < b->id;
}

void turns_number(void)
{
    static struct {
        struct job *job;
        int round;
    } line[QUEUE_ALL_MAX];
    int count = 0;
    for (struct job *j = queue.newest; j; j = j->older)
        if ((j->position = job_waits(j)))
            line[count++] = (typeof(*line)){j};
    for (int i = 0; i < count; i++)
        for (int older = i + 1; older < count; older++)
            line[i].round += line[older].job->virtual == line[i].job->virtual &&
                             line[older].job->asker == line[i].job->asker;
    for (int i = 0; i < count; i++)
        for (int k = 0; k < count; k++)
            line[i].job->position += line[k].job->virtual == line[i].job->virtual &&
                                     (line[k].round != line[i].round ? line[k].round < line[i].round
                                                                     : goes_before(line[k].job, line[i].job));
}

/* Nobody fills the virtual lane alone, so that one student's slow runs leave a place for the others'. */
static bool may_start(const struct job *j)
{
    int held = 0;
    if (job_ended(j) || j->halted || j->started == j->batch.count)
        return false;
    for (const struct job *other = queue.newest; j->virtual && other; other = other->older)
        held += other->virtual && other->asker == j->asker ? other->running : 0;
    return held < MAX(lane_room(true) - 1, 1);
}

static struct job *next_job(bool virtual)
{
    static unsigned turns;
    struct lane *lane = &lanes[virtual];
    struct job *best = NULL;
    for (struct job *j = queue.newest; j; j = j->older)
        if (j->virtual == virtual && j->id == lane->job && lane->left && may_start(j))
            return j;
    for (struct job *j = queue.newest; j; j = j->older)
        if (j->virtual == virtual && (!best || goes_before(j, best)) && may_start(j))
            best = j;
    if (!best)
        return NULL;
    lane->job = best->id;
    lane->left = TURN_RUNS;
    best->turn = ++turns;
    for (struct job *j = queue.newest; j; j = j->older)
        if (j->virtual == virtual && j->asker == best->asker)
            j->asker_turn = turns;
    return best;
}

static void on_event(void *arg, const struct batch *b, int task, const json_t *event)
{
    struct start *s = arg;
    struct job *j = s->job;
    const json_t *run = json_at(event, "run"), *message = json_at(event, "message");
    uint64_t bytes = run && !b->tasks->reused ? dir_size(json_text(run, "dir")) : 0;
    pthread_mutex_lock(&queue.lock);
    queue.disk += bytes;
    if (*json_text(event, "text")) {
        format(j->doing, sizeof j->doing, "%s: %s", b->tasks->scheme->title, json_text(event, "text"));
        j->version++; /* the streams fetch this and the messages by the clock, not one by one */
    }
    if (message && j->messages.len < MESSAGES_MAX) {
        buf_printf(&j->messages,
                   "event: packet\ndata: {\"scheme\":\"%s\",\"message\":", b->tasks->scheme->name);
        buf_json(&j->messages, message);
        buf_str(&j->messages, "}\n\n");
    }
    if (run) {
        j->run_ids[s->task] = (int)json_int(run, "id");
        s->last = ++j->done == j->batch.total;
        j->failed += *json_text(run, "error") != 0;
        if (*json_text(run, "error") && !j->error && !j->cancel)
            str_set(&j->error, json_text(run, "error"));
    }
    pthread_mutex_unlock(&queue.lock);
}

static void *run_task(void *arg)
{
    struct start *s = arg;
    struct job *j = s->job;
    struct task *t = &j->batch.tasks[s->task];
    struct error err;
    t->watch = j->batch.total <= TURN_RUNS && !j->batch.resume;
    struct batch b = {t,
                      1,
                      store_open(queue.config.db, &err),
                      queue.config.out,
                      .no_files = j->batch.no_files,
                      .yielding = true,
                      .unsynced = true,
                      .retries = DEFAULT_RETRIES,
                      .resume = j->batch.resume,
                      .cancel = &j->cancel,
                      .on_event = on_event,
                      .arg = s};
    enum exit_status status = b.store ? batch_run(&b, &err) : EXIT_INPUT;
    if (b.store && s->last)
        store_sync(b.store);
    store_close(b.store);
    json_decref(t->run);
    t->run = NULL;
    pthread_mutex_lock(&queue.lock);
    if (status >= EXIT_INPUT) {
        str_set(&j->error, err.text);
        j->halted = true;
    }
    j->running--;
    lanes[j->virtual].load -= s->weight;
    job_changed(j);
    pthread_mutex_unlock(&queue.lock);
    free(s);
    return NULL;
}

static bool start_next(bool virtual)
{
    struct lane *lane = &lanes[virtual];
    struct job *j = lane->load < lane_room(virtual) ? next_job(virtual) : NULL;
    pthread_t thread;
    if (!j)
        return false;
    int weight = !virtual && !queue.config.jobs && task_is_crowd(&j->batch.tasks[j->started]) ? REAL_PER_CPU
                                                                                              : 1;
    if (lane->load + weight > lane_room(virtual))
        return false;
    struct start *s = xmemdup(&(struct start){j, j->started++, weight}, sizeof *s);
    j->status = "running";
    if (pthread_create(&thread, NULL, run_task, s)) {
        free(s);
        str_set(&j->error, "the host has no room for another thread.");
        j->halted = true;
    } else {
        pthread_detach(thread);
        j->running++;
        lane->load += weight;
        lane->left--;
    }
    job_changed(j);
    return true;
}

void *turns_work(void *unused)
{
    pthread_mutex_lock(&queue.lock);
    while (!queue.stopping || lanes[0].load || lanes[1].load)
        if (!start_next(true) && !start_next(false))
            pthread_cond_wait(&queue.changed, &queue.lock);
    pthread_mutex_unlock(&queue.lock);
    return NULL;
}
