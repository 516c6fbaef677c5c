#include "core/run/batch.h"

#include <poll.h>
#include <unistd.h>

#include "core/base/proc.h"
#include "core/run/process.h"
#include "core/run/task.h"
#include "core/run/worker.h"

enum { POLL_MS = 100 };

struct slot {
    struct runner *runner; /* NULL while it is free */
    struct lab_process process;
    int task, weight;
    int hold;    /* marks the run as alive */
    json_t *run; /* NULL once it is stored */
};

struct runner {
    struct batch *b;
    struct slot slots[MAX_JOBS];
    int *queue, head, tail; /* the tasks that wait */
    int running, limit;
    enum exit_status status;
    struct error *err;
};

static void emit(struct batch *b, int task, json_t *event)
{
    if (b->on_event)
        b->on_event(b->arg, b, task, event);
    json_decref(event);
}

static void complete(struct runner *r, int index, json_t *run)
{
    if (r->b->no_files) /* thousands of them would slow every fork */
        json_object_del(run, "params");
    r->b->tasks[index].run = run;
    r->b->finished++;
    if (!str_eq(json_text(run, "status"), "ok") && r->status == EXIT_DONE)
        r->status = EXIT_FAILED;
    emit(r->b, index, json_pack("{ss sO}", "event", "done", "run", run));
}

/* Takes over the result. */
static void record(struct slot *s, json_t *result)
{
    struct runner *r = s->runner;
    struct batch *b = r->b;
    struct task *t = &b->tasks[s->task];
    /* Only the host's lateness decides a repeat, never the result. A crowd is late by its own load. */
    bool again = json_is_true(json_at(result, "disturbed")) && !task_is_crowd(t) && t->attempts <= b->retries,
         host = json_is_true(json_at(result, "host"));
    if (host) {
        r->status = EXIT_HOST;
        fail(r->err, "%s", json_text(result, "error"));
    }
    json_object_del(result, "host");
    json_object_update_new(s->run, result);
    json_object_update_new(s->run, json_pack("{ss sb}", "label", "", "superseded", again));
    if (store_finish(b->store, s->run, r->err))
        r->status = EXIT_INPUT;
    close(s->hold);
    if (r->status == EXIT_HOST && !str_eq(json_text(s->run, "status"), "ok")) { /* it never was a run */
        struct error left;
        if (store_remove(b->store, json_int(s->run, "id"), &left))
            warn_of(&left);
    } else if (!again) {
        complete(r, s->task, json_incref(s->run));
    } else {
        r->queue[--r->head] = s->task;
    }
    b->repeated += again;
    json_decref(s->run);
    s->run = NULL;
}

static json_t *failure(const char *why, bool host)
{
    return json_pack("{ss so sb}", "status", "failed", "error", json_lossy(why), "host", host);
}

static int weight_of(const struct batch *b, const struct task *t)
{
    return !b->jobs && (task_is_virtual(t) || task_is_crowd(t)) ? REAL_PER_CPU : 1;
}

static void start(struct runner *r, int index)
{
    struct batch *b = r->b;
    struct task *t = &b->tasks[index];
    struct slot s = {r, .task = index, .weight = weight_of(b, t)}, *place = r->slots;
    struct error why;
    char point[POINT_TEXT];
    t->attempts++;
    bool in_memory =
        b->no_files && task_is_virtual(t) && !t->scheme->file; /* reading a run never runs its file */
    s.run = task_run(t);
    if (in_memory)
        json_object_set_new(s.run, "capture_on_demand", json_true());
    s.hold = store_begin(b->store, s.run, b->out, b->resume ? task_point(t, point) : NULL, r->err);
    if (s.hold < 0) {
        r->status = EXIT_INPUT;
        json_decref(s.run);
        return;
    }
    json_t *order = worker_order(t->scheme, t->sc);
    json_object_update_new(order, json_pack("{sb sb sb sb}", "yield", b->yielding && task_is_virtual(t),
                                            "watch", t->watch, "live", b->live_fd, "in_memory", in_memory));
    if (process_start(&s.process, json_text(s.run, "dir"), order, b->live_fd, &why)) {
        record(&s, failure(why.text, true));
        return;
    }
    while (place->runner)
        place++;
    *place = s;
    r->running++;
    emit(b, index, json_pack("{ss sO}", "event", "started", "id", json_at(s.run, "id")));
}

static void on_lab_event(void *arg, json_t *event)
{
    struct slot *s = arg;
    if (s->run && str_eq(json_text(event, "event"), "result"))
        record(s, json_incref(json_at(event, "result")));
    else if (s->run)
        emit(s->runner->b, s->task, json_incref(event));
}

static bool halted(const struct runner *r)
{
    return r->status >= EXIT_INPUT || (r->b->cancel && *r->b->cancel);
}

/* A lab that has given its result weighs nothing, while its process ends. */
static bool has_room(const struct runner *r)
{
    int load = 0;
    for (const struct slot *s = r->slots; s < r->slots + MAX_JOBS; s++)
        load += s->run ? s->weight : 0;
    return r->head < r->tail && !halted(r) && r->running < MAX_JOBS &&
           load + weight_of(r->b, &r->b->tasks[r->queue[r->head]]) <= r->limit;
}

static void advance(struct runner *r)
{
    for (struct slot *s = r->slots; s < r->slots + MAX_JOBS; s++)
        if (s->run && halted(r)) {
            process_dismiss(&s->process);
            record(s, failure("interrupted.", false));
        }
    while (has_room(r))
        start(r, r->queue[r->head++]);
}

static void await_labs(struct runner *r)
{
    struct pollfd fds[MAX_JOBS];
    int used = MAX_JOBS;
    while (used && !r->slots[used - 1].runner)
        used--;
    for (int i = 0; i < used; i++)
        fds[i] = (struct pollfd){r->slots[i].runner ? r->slots[i].process.events : -1, POLLIN};
    if (!used || poll(fds, used, POLL_MS) <= 0)
        return;
    for (struct slot *s = r->slots; s < r->slots + used; s++) {
        if (!fds[s - r->slots].revents || process_read(&s->process, on_lab_event, s))
            continue;
        if (s->run)
            record(s, failure("the lab's process died.", false));
        process_wait(&s->process);
        s->runner = NULL;
        r->running--;
    }
}

static void enqueue(struct runner *r, int first)
{
    struct batch *b = r->b;
    char point[POINT_TEXT];
    r->queue = xrealloc(r->queue, b->count * sizeof *r->queue);
    for (int i = first; i < b->count; i++)
        b->total += !b->shards || i % b->shards == b->shard;
    for (int i = first; i < b->count; i++) {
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
        json_decref(earlier);
    }
}

enum exit_status batch_run(struct batch *b, struct error *err)
{
    struct runner *r = xalloc(sizeof *r);
    *r = (struct runner){.b = b, .limit = b->jobs ? b->jobs : REAL_PER_CPU * proc_cpu_count(), .err = err};
    for (int first = 0; first < b->count;) {
        enqueue(r, first);
        first = b->count;
        while (r->running || (r->head < r->tail && !halted(r))) {
            advance(r);
            await_labs(r);
        }
        if (b->extend && r->status == EXIT_DONE && b->finished == b->count)
            b->extend(b->extend_arg, b);
    }
    enum exit_status status = r->status == EXIT_DONE && b->finished < b->total ? EXIT_FAILED : r->status;
    free(r->queue);
    free(r);
    if (!b->unsynced)
        store_sync(b->store);
    return status;
}
