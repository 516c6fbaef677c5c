#include "core/run/worker.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "core/analysis/flow.h"
#include "core/analysis/metrics.h"
#include "core/base/file.h"
#include "core/base/proc.h"
#include "core/lab/profile.h"
#include "core/lab/real/real.h"
#include "core/lab/virtual/virtual.h"
#include "core/run/process.h"
#include "core/run/task.h"
#include "core/scheme/compile.h"
#include "core/scheme/file.h"
#include "core/scheme/sandbox.h"
#include "roles/schemes/predict.h"

enum { YIELDING_NICE = 10 };
/* What a run may take in the sandbox. */
enum { LEAST_SECONDS = 10, SLOW_PACKETS_A_SECOND = 10000, REAL_EXTRA_SECONDS = 120, MOST_SECONDS = 3600 };

static int events_fd = STDOUT_FILENO;
static struct map errands;

void worker_report(json_t *event)
{
    json_send(events_fd, event);
}

static _Noreturn void conclude(json_t *result)
{
    json_object_set_new(result, "status", json_string(json_object_get(result, "error") ? "failed" : "ok"));
    worker_report(json_pack("{ss so}", "event", "result", "result", result));
    _exit(0);
}

static void report_message(void *arg, json_t *message)
{
    worker_report(json_pack("{ss so}", "event", "message", "message", message));
}

static void follow(void *follower)
{
    follower_read(follower, report_message, NULL);
}

/* A queue with a server is measured throughout the run, and not only during a timed step. */
static bool is_disturbed(const json_t *outcome, double limit)
{
    const char *node;
    json_t *queue;
    json_object_foreach (json_object_get(outcome, "queues"), node, queue) {
        double tolerance = json_num(queue, "tolerance_ms");
        if (tolerance > 0 && json_num(outcome, "timing.stall_ms") > MAX(tolerance, limit))
            return true;
    }
    return json_num(outcome, "timing.handover_max_ms") > limit;
}

/* A run that has failed keeps what the capture shows up to then. */
static void explain_outcomes(const struct record *r, json_t *outcome)
{
    for (int i = 0; i < r->handover_count; i++) {
        const struct handover *h = &r->handovers[i];
        const char *error = json_string_value(json_object_get(outcome, "error"));
        if (!error && h->outcome == OUTCOME_UNKNOWN)
            json_object_set_new(
                outcome, "error",
                json_sprintf("the capture shows the end of handover %d for only %d of %d subscribers.", i + 1,
                             h->completed, sc_int(r->sc, "users")));
        else if (error && h->outcome == OUTCOME_DROPPED)
            json_object_set_new(
                outcome, "error",
                json_sprintf("%s in handover %d, from network %d to %d: %s",
                             h->move.call ? "the call was dropped" : "the phone lost its registration", i + 1,
                             h->move.from, h->move.to, error));
    }
}

/* In virtual time the message's number is known. In real time it is the last that the node received. */
static void explain_crash(const struct record *r, json_t *outcome)
{
    const json_t *crash = json_at(outcome, "crash");
    const struct rung *found = NULL;
    for (const struct rung *m = r->ladder.rungs; crash && m && m < r->ladder.rungs + r->ladder.count; m++)
        if (r->ladder.has_causes ? m->number == json_int(crash, "message")
                                 : m->to == json_int(crash, "node") && !m->lost)
            found = m;
    const char *error = json_text(outcome, "error");
    int first = (int)strcspn(error, "\n");
    if (found)
        json_object_set_new(
            outcome, "error",
            json_sprintf("%.*s It was handling %smessage %u, %s from %s.%s", first, error,
                         json_is_true(json_at(crash, "in_timer")) ? "a timer that follows from " : "",
                         found->number, found->label, r->topo->nodes[found->from].name, error + first));
    json_object_del(outcome, "crash");
}

static void analyse(const struct lab *lab, const struct scenario *sc, const json_t *flow, json_t *outcome)
{
    bool ladder = flow || json_at(outcome, "crash") || (lab->scheme->file && lab->scheme->explain);
    struct record_options options = {ladder, (int)json_integer_value(flow), flow};
    struct record *r = record_read(lab->files, lab->scheme, sc, &options);
    json_object_update_new(outcome, metrics_of(r));
    explain_crash(r, outcome);
    explain_outcomes(r, outcome);
    if (lab->phone_dir && json_at(outcome, "error") && !r->registered)
        json_object_set_new(outcome, "error",
                            json_sprintf("the phone never registered: %s", json_text(outcome, "error")));
    if (json_at(outcome, "attack.achieved"))
        json_object_set_new(outcome, "error",
                            json_sprintf("the attack succeeded: %s.", json_text(outcome, "attack.achieved")));
    json_object_set_new(outcome, "disturbed",
                        json_boolean(!json_object_get(outcome, "error") &&
                                     is_disturbed(outcome, sc_num(sc, "timing.limit"))));
    if (flow)
        json_object_set_new(outcome, "flow", flow_of(r));
    else if (lab->scheme->file)
        json_object_set_new(outcome, "explanations", flow_own_explanations(r));
    record_free(r);
}

json_t *worker_order(const struct scheme *scheme, const struct scenario *sc)
{
    const struct scheme_file *file = scheme->file;
    struct task task = {scheme, (struct scenario *)sc};
    json_t *order = json_pack("{ss so sI}", "scheme", scheme->name, "params", scenario_json(sc, true), "seed",
                              (json_int_t)sc->seed);
    if (sc->may_run_phone)
        json_object_set_new(order, "phone_dir", json_lossy(getcwd((char[PATH_MAX]){0}, PATH_MAX)));
    if (!file)
        return order;
    double seconds = LEAST_SECONDS + task_packets(&task) / SLOW_PACKETS_A_SECOND +
                     (task_is_virtual(&task) ? 0 : task_length_ms(&task) / 1000 + REAL_EXTRA_SECONDS);
    json_object_update_new(order, json_pack("{sO sb si}", "file", file->description, "trusted", file->trusted,
                                            "seconds", (int)MIN(seconds, MOST_SECONDS)));
    return order;
}

void worker_add_errand(const char *name, errand_fn *fn)
{
    map_set(&errands, name, (void *)fn);
}

static void take_result(void *result, json_t *event)
{
    if (str_eq(json_text(event, "event"), "result"))
        json_object_update(result, json_at(event, "result"));
}

json_t *worker_errand(json_t *order, struct error *err)
{
    struct lab_process process;
    if (process_start(&process, NULL, order, 0, err))
        return NULL;
    json_t *result = json_object();
    while (process_read(&process, take_result, result))
        continue;
    process_wait(&process);
    json_t *answer =
        json_is_object(json_at(result, "answer")) ? json_incref(json_at(result, "answer")) : NULL;
    if (!answer)
        fail(err, "%s", *json_text(result, "error") ? json_text(result, "error") : "the lab's process died.");
    json_decref(result);
    return answer;
}

json_t *errand_in_worker(const char *name, const struct scheme *scheme, const struct scenario *sc,
                         json_t *more, struct error *err)
{
    struct scenario *own = scenario_copy(sc);
    scenario_keep_params(own, scheme->params);
    json_t *order = worker_order(scheme, own);
    scenario_free(own);
    json_object_set_new(order, "errand", json_string(name));
    if (more)
        json_object_update_new(order, more);
    return worker_errand(order, err);
}

static _Noreturn void give_up(const struct error *err)
{
    conclude(json_pack("{so}", "error", json_lossy(err->text)));
}

/* Whatever a scheme prints must not get among the events. */
static const struct scheme *load(const json_t *order, struct error *err)
{
    struct buf said = {0}, bytes = {0};
    char library[PATH_MAX];
    const char *path = json_text(order, "file.path"), *source = json_text(order, "file.source");
    bool describing = str_eq(json_text(order, "errand"), "describe");
    events_fd = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, LAB_LIVE_FD + 1);
    dup2(STDERR_FILENO, STDOUT_FILENO);
    setvbuf(stdout, NULL, _IONBF, 0);
    if (describing && !compile_scheme(path, source, library, &said, err) &&
        !file_read(library, SIZE_MAX - 1, &bytes, err))
        fd_write(SANDBOX_RETURN_FD, bytes.data, bytes.len);
    const struct scheme *scheme = describing && !bytes.len ? NULL : scheme_load(path, source, &said, err);
    if (describing)
        conclude(json_pack("{s{sO* so so}}", "answer", "scheme", scheme ? scheme->file->description : NULL,
                           "said", json_lossy(buf_text(&said)), "refusal",
                           json_lossy(scheme ? NULL : err->text)));
    buf_free(&said);
    return scheme;
}

static _Noreturn void run_lab(const json_t *order, const struct scheme *scheme, struct scenario *sc)
{
    static struct lab lab;
    struct files files = {json_is_true(json_at(order, "in_memory")) ? NULL : "."};
    struct error err;
    bool returns_files = json_is_true(json_at(order, "return_files"));
    char hash[65];
    if (*sc_text(sc, "subscribers") &&
        !(sc->subscribers = subscribers_read(sc_text(sc, "subscribers"), &err)))
        give_up(&err);
    lab.scheme = scheme;
    lab.sc = scenario_copy(sc);
    lab.topo = scheme_topo(scheme, sc);
    lab.files = &files;
    lab.live = json_is_true(json_at(order, "live"));
    lab.phone_dir = json_string_value(json_at(order, "phone_dir"));
    lab.report = worker_report;
    if ((files.dir || returns_files) &&
        profile_write(&files, scheme, scheme->file ? scheme->file->source : NULL, sc, lab.topo, &err))
        give_up(&err);
    struct follower *follower =
        json_is_true(json_at(order, "watch")) ? follower_new(&files, lab.topo, sc) : NULL;
    json_t *outcome = sc_is(sc, "engine", "virtual") ? virtual_run(&lab)
                                                     : real_run(&lab, follower ? follow : NULL, follower);
    if (follower)
        follow(follower);
    if (!json_object_get(outcome, "host"))
        analyse(&lab, sc, json_at(order, "flow"), outcome);
    if (!files.dir)
        json_object_set_new(outcome, "capture_sha256", json_string(files_sha256(&files, CAPTURE_FILE, hash)));
    if (returns_files && !files_pack(&files, LAB_LIVE_FD))
        json_object_set_new(outcome, "error",
                            json_sprintf("cannot return the run's files: %s", strerror(errno)));
    conclude(outcome);
}

void worker_run(json_t *order)
{
    struct error err;
    struct scenario *sc = scenario_new();
    const json_t *file = json_at(order, "file");
    bool sandboxed = file && !json_is_true(json_at(order, "trusted"));
    proc_title("lab");
    if (json_is_true(json_at(order, "yield")))
        setpriority(PRIO_PROCESS, 0, YIELDING_NICE);
    if (sandboxed && json_at(order, "errand"))
        conclude(warden_run(order, NULL, NULL));
    const struct scheme *scheme = sandboxed ? scheme_described(file, &err)
                                  : file    ? load(order, &err)
                                            : scheme_find(json_text(order, "scheme"), &err);
    if (!scheme || scenario_add_params(sc, scheme->params, &err) ||
        scenario_set_json(sc, json_at(order, "params"), &err))
        give_up(&err);
    sc->seed = (uint32_t)json_int(order, "seed");
    scenario_resolve(sc);
    errand_fn *errand = (errand_fn *)map_find(&errands, json_text(order, "errand"));
    json_t *answer = errand ? errand(scheme, sc, order, &err) : NULL;
    if (errand && !answer)
        give_up(&err);
    if (errand || sandboxed)
        conclude(errand ? json_pack("{so}", "answer", answer) : warden_run(order, scheme, sc));
    run_lab(order, scheme, sc);
}
