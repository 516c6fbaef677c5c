/* The process that holds a lab: it stays outside the PID namespace, and analyses the capture afterwards. */
#include "core/lab/lab.h"

#include <poll.h>
#include <signal.h>
#include <sys/wait.h>

#include "core/analysis/flow.h"
#include "core/analysis/metrics.h"
#include "core/base/proc.h"
#include "core/lab/profile.h"
#include "core/lab/supervisor.h"
#include "core/model/predict.h"
#include "roles/access/method.h"

enum { WATCH_POLL_MS = 60, LEAST_SPARE_PERCENT = 3 /* of one CPU */ };

static pid_t init;
static nsec idle_at_start;

/* The wait ends only when the kernel has removed every process of the lab. */
static void on_dismissal(int number)
{
    kill(init, SIGKILL);
    waitpid(init, NULL, 0);
    _exit(0);
}

static _Noreturn void report(json_t *result)
{
    json_object_set_new(result, "status", json_string(json_object_get(result, "error") ? "failed" : "ok"));
    json_send(STDOUT_FILENO, json_pack("{ss so}", "event", "result", "result", result));
    for (;;)
        pause();
}

static _Noreturn void report_failure(const struct error *err, bool host)
{
    report(json_pack("{so sb}", "error", json_lossy(err->text), "host", host));
}

static void emit_message(void *arg, json_t *message)
{
    json_send(STDOUT_FILENO, json_pack("{ss so}", "event", "message", "message", message));
}

/* Analysis keeps to spare time, out of the way of handovers. There is no way back from that pace, so on a
 * host without spare time the result would wait for as long as the host stays busy. */
static void stand_back(const struct supervisor *sup)
{
    static bool stands_back;
    if (stands_back ||
        100 * (proc_idle_time() - idle_at_start) < LEAST_SPARE_PERCENT * (time_mono() - sup->began))
        return;
    proc_pace(PACE_IDLE);
    stands_back = true;
}

static json_t *await_outcome(int fd, const struct supervisor *sup)
{
    struct follower *follower = sup->watched ? follower_new(".", sup->topo, sup->sc) : NULL;
    while (follower && !poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, WATCH_POLL_MS)) {
        stand_back(sup);
        follower_read(follower, emit_message, NULL);
    }
    FILE *pipe = fdopen(fd, "r");
    json_t *outcome = pipe ? json_loadf(pipe, JSON_DISABLE_EOF_CHECK, NULL) : NULL;
    stand_back(sup);
    if (follower)
        follower_read(follower, emit_message, NULL);
    return outcome ? outcome : json_pack("{ss}", "error", "the supervisor died.");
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

static void analyse(const struct supervisor *sup, json_t *outcome)
{
    struct error err;
    json_t *metrics = metrics_compute(".", sup->scheme, sup->sc, &err);
    if (metrics)
        json_object_update_new(outcome, metrics);
    else
        json_object_set_new(outcome, "error", json_lossy(err.text));
    json_object_set_new(outcome, "disturbed",
                        json_boolean(is_disturbed(outcome, sc_num(sup->sc, "timing.limit"))));
}

bool lab_starts_early(const struct scheme *scheme, const struct scenario *sc)
{
    return !sc_int(sc, "users.voice") && sc_int(sc, "users") == 1 && sc_int(sc, "handovers") &&
           !timeline_given(sc) && sc_is(sc, "location", "none") && access_method(scheme, sc) == ACCESS_OPEN &&
           !sc_load(sc);
}

int lab_main(void)
{
    static struct supervisor sup;
    struct error err;
    int outcome[2];
    json_t *order = json_loadf(stdin, 0, NULL);
    proc_title("lab");
    proc_pace(PACE_BATCH);
    idle_at_start = proc_idle_time();
    sup = (struct supervisor){scheme_find(json_text(order, "scheme"), &err), scenario_new(),
                              .live = json_is_true(json_at(order, "live")),
                              .watched = json_is_true(json_at(order, "watch")), .began = time_mono()};
    if (!sup.scheme || scenario_set_json(sup.sc, json_at(order, "params"), &err))
        report_failure(&err, false);
    sup.sc->seed = (uint32_t)json_int(order, "seed");
    scenario_resolve(sup.sc);
    sup.topo = scheme_topo(sup.scheme, sup.sc);
    if (profile_write(sup.scheme, sup.sc, sup.topo, &err))
        report_failure(&err, false);
    if (sandbox_enter(&err) || (pipe(outcome) && sandbox_refusal("making a pipe", &err)))
        report_failure(&err, true);
    init = sandbox_fork(&err);
    if (init < 0)
        report_failure(&err, true);
    sup.outcome_fd = outcome[1];
    if (!init) {
        /* Linux shares a CPU between sessions first. In one session, many labs soon use up their share, and
         * all then wait for as long as another program cares to run. */
        if (json_is_true(json_at(order, "apart")))
            setsid();
        supervisor_run(&sup);
    }
    signal(SIGTERM, on_dismissal);
    close(outcome[1]);
    if (sup.live)
        close(LAB_LIVE_FD);
    json_t *result = await_outcome(outcome[0], &sup);
    if (!json_object_get(result, "error"))
        analyse(&sup, result);
    report(result);
}
