#include "core/run/worker.h"

#include <sys/resource.h>
#include <unistd.h>

#include "core/analysis/flow.h"
#include "core/analysis/metrics.h"
#include "core/base/proc.h"
#include "core/lab/profile.h"
#include "core/lab/real/real.h"
#include "core/lab/virtual/virtual.h"
#include "roles/schemes/predict.h"

enum { YIELDING_NICE = 10 };

static void report(json_t *event)
{
    json_send(STDOUT_FILENO, event);
}

static _Noreturn void conclude(json_t *result)
{
    json_object_set_new(result, "status", json_string(json_object_get(result, "error") ? "failed" : "ok"));
    report(json_pack("{ss so}", "event", "result", "result", result));
    _exit(0);
}

static void report_message(void *arg, json_t *message)
{
    report(json_pack("{ss so}", "event", "message", "message", message));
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

static void analyse(const struct lab *lab, const struct scenario *sc, const json_t *flow, json_t *outcome)
{
    struct record_options options = {!!flow, (int)json_integer_value(flow), true};
    struct record *r = record_read(lab->files, lab->scheme, sc, &options);
    json_object_update_new(outcome, metrics_of(r));
    explain_outcomes(r, outcome);
    json_object_set_new(outcome, "disturbed",
                        json_boolean(!json_object_get(outcome, "error") &&
                                     is_disturbed(outcome, sc_num(sc, "timing.limit"))));
    if (flow)
        json_object_set_new(outcome, "flow", flow_of(r));
    record_free(r);
}

json_t *worker_order(const json_t *run)
{
    return json_pack("{sO sO sO}", "scheme", json_at(run, "scheme"), "params", json_at(run, "changed"),
                     "seed", json_at(run, "seed"));
}

void worker_run(const json_t *order)
{
    static struct lab lab;
    struct files files = {json_is_true(json_at(order, "in_memory")) ? NULL : "."};
    struct error err;
    struct scenario *sc = scenario_new();
    bool returns_files = json_is_true(json_at(order, "return_files"));
    char hash[65];
    proc_title("lab");
    if (json_is_true(json_at(order, "yield")))
        setpriority(PRIO_PROCESS, 0, YIELDING_NICE);
    lab.scheme = scheme_find(json_text(order, "scheme"), &err);
    if (!lab.scheme || scenario_set_json(sc, json_at(order, "params"), &err))
        conclude(json_pack("{so}", "error", json_lossy(err.text)));
    sc->seed = (uint32_t)json_int(order, "seed");
    scenario_resolve(sc);
    if (*sc_text(sc, "subscribers") &&
        !(sc->subscribers = subscribers_read(sc_text(sc, "subscribers"), &err)))
        conclude(json_pack("{so}", "error", json_lossy(err.text)));
    lab.sc = scenario_copy(sc);
    lab.topo = scheme_topo(lab.scheme, sc);
    lab.files = &files;
    lab.live = json_is_true(json_at(order, "live"));
    lab.report = report;
    if ((files.dir || returns_files) && profile_write(&files, lab.scheme, sc, lab.topo, &err))
        conclude(json_pack("{so}", "error", json_lossy(err.text)));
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
