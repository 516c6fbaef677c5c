/* Building a lab, or taking one down, keeps a CPU in the kernel for milliseconds at a time, and would spoil
 * any handover beside it. So labs go in waves: all are built, then all run, and the next wave is built once
 * none has anything left to time. */
#include "core/run/batch.h"

#include <poll.h>

#include "core/base/proc.h"
#include "core/run/process.h"
#include "core/run/task.h"

enum { START_PER_CPU = 18, MOST_PER_CPU = 20, FEW_PER_CPU = 10, POLL_MS = 100, STAGGER_MS = 83 };

enum stage { FREE, BUILDING, READY, TIMED, UNTIMED, OVER, DISMISSED };

struct slot {
    struct runner *runner;
    struct lab_process process;
    enum stage stage;
    int task, dir_fd;
    double weight;
    bool released; /* it has been told that its wave has nothing left to time */
    json_t *run;
};

struct runner {
    struct batch *b;
    struct slot slots[2 * MAX_JOBS];
    int count[DISMISSED + 1];   /* of slots, by stage */
    int *queue, head, tail;     /* the tasks that wait, in order of rank */
    double *ranks;              /* by task */
    int cpus, ended, disturbed; /* the last two since the wave before */
    double limit;
    enum exit_status status;
    struct error *err;
};

#define SLOTS(s, r)                                                                                          \
    struct slot *(s) = (r)->slots;                                                                           \
    (s) < (r)->slots + ARRAY_LEN((r)->slots);                                                                \
    (s)++

static void move_to(struct slot *s, enum stage stage)
{
    s->runner->count[s->stage]--;
    s->runner->count[stage]++;
    s->stage = stage;
}

static void emit(struct batch *b, int task, json_t *event)
{
    if (b->on_event)
        b->on_event(b->arg, b, task, event);
    json_decref(event);
}

static void complete(struct runner *r, int index, json_t *run)
{
    r->b->tasks[index].run = run;
    r->b->finished++;
    if (!str_eq(json_text(run, "status"), "ok") && r->status == EXIT_DONE)
        r->status = EXIT_FAILED;
    emit(r->b, index, json_pack("{ss sO}", "event", "done", "run", run));
}

static int by_rank(const void *a, const void *b, void *ranks)
{
    int x = *(const int *)a, y = *(const int *)b;
    const double *rank = ranks;
    return rank[x] == rank[y] ? x - y : rank[x] < rank[y] ? -1 : 1;
}

/* At its rank, as a long repeat would hold up a last wave of short runs. It has left room at the head. */
static void requeue(struct runner *r, int task)
{
    int at = --r->head;
    for (; at + 1 < r->tail && by_rank(&r->queue[at + 1], &task, r->ranks) < 0; at++)
        r->queue[at] = r->queue[at + 1];
    r->queue[at] = task;
}

/* Takes over the result. */
static void record(struct slot *s, json_t *result)
{
    struct runner *r = s->runner;
    struct batch *b = r->b;
    struct task *t = &b->tasks[s->task];
    /* Only the host's lateness decides a repeat, never the result. A crowd is late by its own load. */
    bool disturbed = json_is_true(json_at(result, "disturbed")) && !task_is_crowd(t),
         again = disturbed && t->attempts <= b->retries;
    if (json_is_true(json_at(result, "host"))) {
        r->status = EXIT_HOST;
        fail(r->err, "%s", json_text(result, "error"));
    }
    json_object_del(result, "host");
    json_object_update_new(s->run, result);
    json_object_update_new(s->run, json_pack("{ss sb}", "label", "", "superseded", again));
    if (store_finish(b->store, s->run, r->err))
        r->status = EXIT_INPUT;
    close(s->dir_fd);

    r->ended++;
    r->disturbed += disturbed;
    move_to(s, OVER);
    if (r->status == EXIT_HOST && !str_eq(json_text(s->run, "status"), "ok"))
        store_remove(b->store, json_int(s->run, "id"), &(struct error){0}); /* it never was a run */
    else if (!again)
        complete(r, s->task, json_incref(s->run));
    else
        requeue(r, s->task);
    b->repeated += again;
    json_decref(s->run);
}

static json_t *failure(const char *why, bool host)
{
    return json_pack("{ss so sb}", "status", "failed", "error", json_lossy(why), "host", host);
}

static double weight_of(const struct runner *r, int task)
{
    return r->b->jobs ? 1 : task_weight(&r->b->tasks[task], r->limit * MIN(2.0 / r->cpus, 1));
}

static void start(struct runner *r, int index)
{
    struct batch *b = r->b;
    struct task *t = &b->tasks[index];
    struct slot *s = r->slots;
    struct error why;
    char point[POINT_TEXT];
    while (s->stage != FREE)
        s++;
    t->attempts++;
    *s = (struct slot){r, .task = index, .weight = weight_of(r, index), .run = task_run(t)};
    s->dir_fd = store_begin(b->store, s->run, b->out, b->resume ? task_point(t, point) : NULL, r->err);
    if (s->dir_fd < 0) {
        r->status = EXIT_INPUT;
        json_decref(s->run);
        return;
    }

    move_to(s, BUILDING);
    json_t *order =
        json_pack("{ss sO sI sb sb sb}", "scheme", t->scheme->name, "params", json_at(s->run, "changed"),
                  "seed", (json_int_t)t->sc->seed, "watch", t->watch, "live", b->live_fd, "apart",
                  MIN(r->limit, b->total - b->reused) > FEW_PER_CPU * r->cpus);
    if (process_start(&s->process, s->dir_fd, order, b->live_fd, &why)) {
        record(s, failure(why.text, true));
        move_to(s, FREE);
        return;
    }
    emit(b, index, json_pack("{ss sO}", "event", "started", "id", json_at(s->run, "id")));
}

static void on_lab_event(void *arg, json_t *event)
{
    struct slot *s = arg;
    const char *what = json_text(event, "event");
    if (s->stage >= OVER)
        return;
    if (str_eq(what, "ready"))
        move_to(s, READY);
    else if (str_eq(what, "untimed"))
        move_to(s, UNTIMED);
    else if (str_eq(what, "result"))
        record(s, json_incref(json_at(event, "result")));
    else
        emit(s->runner->b, s->task, json_incref(event));
}

static bool halted(const struct runner *r)
{
    return r->status >= EXIT_INPUT || (r->b->cancel && *r->b->cancel);
}

static bool withdrawn(const struct runner *r, int task)
{
    return halted(r) || (r->b->tasks[task].cancel && *r->b->tasks[task].cancel);
}

/* Labs of an earlier wave that have nothing left to time take no room, unless --jobs sets the number. */
static bool has_room(struct runner *r)
{
    double load = 0;
    if (r->head == r->tail || halted(r) || !r->count[FREE])
        return false;
    for (SLOTS(s, r))
        load +=
            s->stage == BUILDING || s->stage == READY || (s->stage == UNTIMED && r->b->jobs) ? s->weight : 0;
    return load == 0 || load + weight_of(r, r->queue[r->head]) <= r->limit + 1e-6;
}

static struct slot *first_ready(struct runner *r)
{
    struct slot *first = NULL;
    for (SLOTS(s, r))
        if (s->stage == READY && (!first || by_rank(&s->task, &first->task, r->ranks) < 0))
            first = s;
    return first;
}

/* Equal flows that start together would meet at every hop. */
static void launch_wave(struct runner *r)
{
    int size = r->count[READY];
    double after_ms = 0;
    for (struct slot *s; (s = first_ready(r));) {
        process_go(&s->process, from_ms(after_ms));
        double share = MAX(MIN(s->weight, 1), task_first_burst(&r->b->tasks[s->task]));
        after_ms += share * STAGGER_MS * 2 / MAX(r->cpus, 2);
        move_to(s, TIMED);
    }
    r->b->most_at_once = MAX(r->b->most_at_once, size);
}

static void adapt(struct runner *r)
{
    if (r->b->jobs || r->ended < r->limit / 2)
        return;
    /* A smaller wave pays once a quarter of a larger one has to be repeated. */
    if (4 * r->disturbed > r->ended)
        r->limit = MAX(0.8 * r->limit, 2.0 * r->cpus);
    else if (10 * r->disturbed < r->ended)
        r->limit = MIN(r->limit + r->cpus, MIN(MOST_PER_CPU * r->cpus, MAX_JOBS));
    r->ended = r->disturbed = 0;
}

static void advance(struct runner *r)
{
    for (SLOTS(s, r)) {
        bool unwanted = s->stage != FREE && s->stage < OVER && withdrawn(r, s->task);
        if (unwanted)
            record(s, failure("interrupted.", false));
        if (!unwanted && (s->stage != OVER || (r->count[TIMED] && !halted(r))))
            continue;
        process_dismiss(&s->process);
        move_to(s, DISMISSED);
    }
    if (r->count[TIMED])
        return;
    for (SLOTS(s, r))
        if (s->stage == UNTIMED && !s->released) {
            process_go(&s->process, 0);
            s->released = true;
        }
    if (!r->count[BUILDING] && !r->count[READY])
        adapt(r);
    while (r->count[BUILDING] < 3 * r->cpus && has_room(r)) {
        int task = r->queue[r->head++];
        if (!withdrawn(r, task))
            start(r, task);
    }
    /* With --jobs, the wave waits for its full size. */
    if (!r->count[BUILDING] && !(r->b->jobs && r->count[UNTIMED] && r->head < r->tail))
        launch_wave(r);
}

static void await_labs(struct runner *r)
{
    struct pollfd fds[ARRAY_LEN(r->slots)];
    int used = ARRAY_LEN(r->slots);
    while (used && r->slots[used - 1].stage == FREE)
        used--;
    for (int i = 0; i < used; i++)
        fds[i] = (struct pollfd){r->slots[i].stage == FREE ? -1 : r->slots[i].process.events, POLLIN};
    if (!used || poll(fds, used, POLL_MS) <= 0)
        return;
    for (struct slot *s = r->slots; s < r->slots + used; s++) {
        if (!fds[s - r->slots].revents || process_read(&s->process, on_lab_event, s))
            continue;
        if (s->stage < OVER)
            record(s, failure("the lab's process died.", false));
        process_wait(&s->process);
        move_to(s, FREE);
    }
}

/* Lower ranks run first. A wave lasts as long as its longest run, so in a sweep like runs go together, the
 * longest first. Plain repeats go seed by seed, so that every scheme meets the same changes in the host's
 * speed. */
static double rank_of(const struct batch *b, const struct task *t)
{
    return !b->resume ? t->sc->seed : task_is_crowd(t) ? 1 : -task_length_ms(t);
}

static void enqueue(struct runner *r)
{
    struct batch *b = r->b;
    char point[POINT_TEXT];
    for (int i = 0; i < b->count; i++)
        b->total += !b->shards || i % b->shards == b->shard;
    for (int i = 0; i < b->count; i++) {
        struct task *t = &b->tasks[i];
        if (b->shards && i % b->shards != b->shard)
            continue;
        json_t *earlier = b->resume && !b->fresh ? store_find_point(b->store, task_point(t, point)) : NULL;
        t->attempts = (int)json_int(earlier, "attempt");
        t->reused =
            earlier && !json_is_true(json_at(earlier, "superseded")); /* else its repeat was interrupted */
        b->reused += t->reused;
        if (t->reused)
            complete(r, i, json_incref(earlier));
        else
            r->queue[r->tail++] = i;
        r->ranks[i] = t->reused ? 0 : rank_of(b, t);
        json_decref(earlier);
    }
    qsort_r(r->queue, r->tail, sizeof(int), by_rank, r->ranks);
}

enum exit_status batch_run(struct batch *b, struct error *err)
{
    struct runner *r = xalloc(sizeof *r);
    *r = (struct runner){.b = b,
                         .count[FREE] = ARRAY_LEN(r->slots),
                         .queue = xalloc(b->count * sizeof(int)),
                         .ranks = xalloc(b->count * sizeof(double)),
                         .cpus = proc_cpu_count(),
                         .err = err};
    r->limit = b->jobs ? b->jobs : MIN(START_PER_CPU * r->cpus, MAX_JOBS);
    enqueue(r);
    while (r->count[FREE] < ARRAY_LEN(r->slots) || (r->head < r->tail && !halted(r))) {
        advance(r);
        await_labs(r);
    }
    enum exit_status status = r->status == EXIT_DONE && b->finished < b->total ? EXIT_FAILED : r->status;
    free(r->queue);
    free(r->ranks);
    free(r);
    store_sync(b->store);
    return status;
}
