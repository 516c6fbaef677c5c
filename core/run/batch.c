#include "core/run/batch.h"

#include <poll.h>

#include "core/base/map.h"
#include "core/base/proc.h"
#include "core/run/process.h"

/* Labs mostly wait, so many share a CPU. A crowd needs CPUs of its own. */
enum { START_PER_CPU = 8, MOST_PER_CPU = 20, CROWD = 20, POLL_MS = 100 };

struct slot {
    struct runner *runner;
    struct lab_process process;
    int task, dir_fd, cpu;
    double weight;
    bool building;
    json_t *run, *result;
};

struct runner {
    struct batch *b;
    struct slot slots[MAX_JOBS];
    int *queue, head, tail; /* a ring of tasks */
    int cpus, running, building;
    double limit, load;
    enum exit_status status;
    struct error *err;
};

static void point_of(const struct task *t, char out[20])
{
    struct buf text = {0};
    buf_printf(&text, "%s %s ", IMSLAB_VERSION, t->scheme->name);
    scenario_yaml(t->sc, &text);
    format(out, 20, "%016llx", (unsigned long long)hash_bytes(text.data, text.len));
    buf_free(&text);
}

static bool same_task(const struct task *t, const struct scheme *scheme, const struct scenario *sc)
{
    bool same = t->scheme == scheme && t->sc->seed == sc->seed;
    for (int i = 0; same && i < params_count(); i++)
        same = t->sc->values[i] == sc->values[i] &&
               str_eq(t->sc->texts[i] ? t->sc->texts[i] : "", sc->texts[i] ? sc->texts[i] : "");
    return same;
}

int batch_add(struct batch *b, const struct scheme *scheme, struct scenario *sc, const char *name)
{
    for (int i = MAX(b->count - 4096, 0); b->resume && i < b->count; i++)
        if (same_task(&b->tasks[i], scheme, sc)) {
            scenario_free(sc);
            return i;
        }
    if (b->count % 64 == 0)
        b->tasks = xrealloc(b->tasks, (b->count + 64) * sizeof *b->tasks);
    b->tasks[b->count] = (struct task){scheme, sc, xstrdup(name ? name : "")};
    return b->count++;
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

static bool is_crowd(const struct task *t)
{
    return sc_int(t->sc, "users") > CROWD;
}

/* In labs with one call. */
static double weight_of(const struct runner *r, const struct task *t)
{
    double weight = MIN(sc_num(t->sc, "users"), sc_num(t->sc, "users.voice"));
    for (int i = 0; i < params_count(); i++)
        weight += str_starts(params_at(i)->name, "load.") ? t->sc->values[i] / 400 : 0;
    return r->b->jobs ? 1
           : is_crowd(t)
               ? MAX(r->limit * MIN(2.0 / r->cpus, 1) * MIN(sc_num(t->sc, "users") / 500, 1), weight)
               : weight;
}

/* A lab's processes wake each other fastest on one CPU. Copies of imslab start counting at different ones. */
static int quietest_cpu(const struct runner *r)
{
    int best = 0;
    double least = INFINITY;
    for (int n = 0; n < r->cpus; n++) {
        int cpu = (n + getpid()) % r->cpus;
        double load = 0;
        for (const struct slot *s = r->slots; s < r->slots + MAX_JOBS; s++)
            load += s->process.pid && s->cpu == cpu ? s->weight + s->building : 0;
        if (load < least) {
            least = load;
            best = cpu;
        }
    }
    return best;
}

static json_t *new_run(const struct task *t)
{
    return json_pack("{si ss ss sn sI so sn so s[] so sI ss si}", "id", 0, "scheme", t->scheme->name,
                     "status", "running", "link_backend", "seed", (json_int_t)t->sc->seed, "params",
                     scenario_json(t->sc, false), "dir", "changed", scenario_json(t->sc, true), "handovers",
                     "name", json_lossy(t->name), "created_at", (json_int_t)(time_wall() / SEC), "version",
                     IMSLAB_VERSION, "attempt", t->attempts);
}

static void release(struct slot *s, bool ran)
{
    struct runner *r = s->runner;
    struct batch *b = r->b;
    struct task *t = &b->tasks[s->task];
    bool host = json_is_true(json_at(s->result, "host")),
         disturbed = json_is_true(json_at(s->result, "disturbed"));
    if (host) {
        r->status = EXIT_HOST;
        fail(r->err, "%s", json_text(s->result, "error"));
    }
    if (!s->result)
        s->result = json_pack("{ss ss}", "status", "failed", "error",
                              ran ? "the lab's process died." : "interrupted.");
    json_object_del(s->result, "host");
    json_object_update_new(s->run, s->result);
    json_object_set_new(s->run, "label", json_string(""));
    if (store_finish(b->store, s->run, r->err))
        r->status = EXIT_INPUT;
    close(s->dir_fd);
    if (r->status == EXIT_HOST && !json_array_size(json_at(s->run, "handovers"))) { /* it never was a run */
        store_remove(b->store, json_int(s->run, "id"), &(struct error){0});
        json_decref(s->run);
        return;
    }
    if (!b->jobs && !is_crowd(t))
        r->limit = disturbed ? MAX(r->limit * 0.95, 2.0 * r->cpus)
                             : MIN(r->limit + 0.5, MIN(MOST_PER_CPU * r->cpus, MAX_JOBS));
    /* Only the host's lateness decides this, never the result. A crowd is late by its own load. */
    if (!disturbed || t->attempts > b->retries || is_crowd(t)) {
        complete(r, s->task, s->run);
        return;
    }
    b->repeated++;
    r->queue[r->tail++ % b->count] = s->task;
    json_decref(s->run);
}

static void start(struct runner *r, int index)
{
    struct batch *b = r->b;
    struct task *t = &b->tasks[index];
    struct slot *s = r->slots;
    struct error why;
    char point[20];
    while (s->process.pid)
        s++;
    t->attempts++;
    point_of(t, point);
    *s = (struct slot){r,
                       .task = index,
                       .cpu = quietest_cpu(r),
                       .weight = weight_of(r, t),
                       .building = true,
                       .run = new_run(t)};
    s->dir_fd = store_begin(b->store, s->run, b->out, b->resume ? point : NULL, r->err);
    if (s->dir_fd < 0) {
        r->status = EXIT_INPUT;
        json_decref(s->run);
        return;
    }
    json_t *order = json_pack("{ss sO sI si sb sb}", "scheme", t->scheme->name, "params",
                              json_at(s->run, "changed"), "seed", (json_int_t)t->sc->seed, "cpu",
                              is_crowd(t) ? -1 : s->cpu, "watch", b->watch, "live", b->live_fd);
    if (process_start(&s->process, s->dir_fd, order, b->live_fd, &why)) {
        s->process.pid = 0;
        s->result = json_pack("{ss ss sb}", "status", "failed", "error", why.text, "host", true);
        release(s, false);
        return;
    }
    r->running++;
    r->building++;
    r->load += s->weight;
    b->most_at_once = MAX(b->most_at_once, r->running);
    emit(b, index, json_pack("{ss sO}", "event", "started", "id", json_at(s->run, "id")));
}

static void stop(struct slot *s, bool ran)
{
    process_end(&s->process);
    s->runner->running--;
    s->runner->building -= s->building;
    s->runner->load -= s->weight;
    release(s, ran);
}

static void on_lab_event(void *arg, json_t *event)
{
    struct slot *s = arg;
    const char *what = json_text(event, "event");
    if (str_eq(what, "ready")) {
        s->runner->building -= s->building;
        s->building = false;
    }
    if (str_eq(what, "result"))
        s->result = json_incref(json_at(event, "result"));
    else
        emit(s->runner->b, s->task, json_incref(event));
}

static bool halted(const struct runner *r)
{
    return r->status >= EXIT_INPUT || (r->b->cancel && *r->b->cancel);
}

/* Building a lab takes CPU and the kernel's one routing lock, so few do it at once. */
static bool may_start(const struct runner *r)
{
    if (r->head == r->tail || halted(r) || r->running == MAX_JOBS || r->building >= 2 * r->cpus)
        return false;
    return !r->running ||
           r->load + weight_of(r, &r->b->tasks[r->queue[r->head % r->b->count]]) <= r->limit + 1e-6;
}

static void await_labs(struct runner *r)
{
    struct pollfd fds[MAX_JOBS];
    for (int i = 0; i < MAX_JOBS; i++)
        fds[i] = (struct pollfd){r->slots[i].process.pid ? r->slots[i].process.events : -1, POLLIN};
    int used = MAX_JOBS;
    while (used && fds[used - 1].fd < 0)
        used--;
    if (poll(fds, used, POLL_MS) <= 0)
        return;
    for (int i = 0; i < used; i++)
        if (fds[i].revents && !process_read(&r->slots[i].process, on_lab_event, &r->slots[i]))
            stop(&r->slots[i], true);
}

static void enqueue(struct runner *r)
{
    struct batch *b = r->b;
    char point[20];
    for (int i = 0; i < b->count; i++)
        b->total += !b->shards || i % b->shards == b->shard;
    for (int i = 0; i < b->count; i++) {
        if (b->shards && i % b->shards != b->shard)
            continue;
        json_t *earlier = b->resume && !b->fresh
                              ? (point_of(&b->tasks[i], point), store_find_point(b->store, point))
                              : NULL;
        /* An interruption may have come between a disturbed attempt and its repeat. */
        b->tasks[i].attempts = (int)json_int(earlier, "attempt");
        if (json_is_true(json_at(earlier, "disturbed")) && b->tasks[i].attempts <= b->retries &&
            !is_crowd(&b->tasks[i])) {
            json_decref(earlier);
            earlier = NULL;
        }
        b->tasks[i].reused = earlier;
        b->reused += earlier != NULL;
        if (earlier)
            complete(r, i, earlier);
        else
            r->queue[r->tail++] = i;
    }
}

enum exit_status batch_run(struct batch *b, struct error *err)
{
    struct runner *r = xalloc(sizeof *r);
    *r = (struct runner){
        .b = b, .queue = xalloc(b->count * sizeof(int)), .cpus = proc_cpu_count(), .err = err};
    r->limit = b->jobs ? b->jobs : MIN(START_PER_CPU * r->cpus, MAX_JOBS);
    enqueue(r);
    while (!halted(r) && (r->running || r->head < r->tail)) {
        while (may_start(r))
            start(r, r->queue[r->head++ % b->count]);
        if (r->running)
            await_labs(r);
    }
    for (struct slot *s = r->slots; s < r->slots + MAX_JOBS; s++)
        if (s->process.pid)
            stop(s, false);
    enum exit_status status = r->status == EXIT_DONE && b->finished < b->total ? EXIT_FAILED : r->status;
    free(r->queue);
    free(r);
    return status;
}

json_t *batch_runs(const struct batch *b)
{
    json_t *runs = json_array();
    for (int i = 0; i < b->count; i++)
        json_array_append(runs, b->tasks[i].run);
    return runs;
}

void batch_free(struct batch *b)
{
    for (struct task *t = b->tasks; t && t < b->tasks + b->count; t++) {
        scenario_free(t->sc);
        free(t->name);
        json_decref(t->run);
    }
    free(b->tasks);
    b->tasks = NULL;
    b->count = 0;
}
