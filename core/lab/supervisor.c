#include "core/lab/supervisor.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include "core/base/file.h"
#include "core/base/proc.h"
#include "roles/roles.h"

/* Silence is counted in pings, not in time, so a host that stalls everything blames no role. */
#define HEARTBEAT SEC /* for each role; they take turns, so that no burst of wake-ups delays a packet */
#define WAVE_PATIENCE (3 * SEC)
enum { SILENT_LIMIT = 3, STARTING_LIMIT = 8, LOG_LINES = 6 };

static const char *name_of(const struct child *c)
{
    return c->sup->topo->nodes[c - c->sup->children].name;
}

static void stop_measuring(struct supervisor *sup)
{
    if (!sup->wire || json_object_get(sup->outcome, "timing"))
        return;
    wire_settle(sup->wire);
    capture_end(sup->capture);
    json_object_set_new(sup->outcome, "timing", wire_timing(sup->wire));
}

static _Noreturn void conclude(struct supervisor *sup)
{
    json_t *resources = json_object();
    struct error ignored;
    for (int i = 0; i < sup->topo->node_count; i++)
        if (sup->children[i].gauges)
            json_object_set(resources, sup->topo->nodes[i].name, sup->children[i].gauges);
    json_object_set_new(sup->outcome, "resources", resources);
    stop_measuring(sup);
    if (sup->wire)
        capture_flush(sup->capture, &ignored);
    json_send(sup->outcome_fd, sup->outcome);
    /* Taking the lab down would disturb the others of its wave, so it only falls silent. */
    for (int i = 0; i < sup->topo->node_count; i++)
        if (sup->children[i].pid > 0 && !sup->children[i].stopped)
            kill(sup->children[i].pid, SIGSTOP);
    for (;;)
        pause();
}

void supervisor_fail(struct supervisor *sup, const char *fmt, ...)
{
    char text[2048];
    va_list args;
    va_start(args, fmt);
    vsnprintf(text, sizeof text, fmt, args);
    va_end(args);
    json_object_set_new(sup->outcome, "error", json_lossy(text));
    live_failed(text);
    conclude(sup);
}

static _Noreturn void blame_host(struct supervisor *sup, const struct error *err)
{
    json_object_set_new(sup->outcome, "host", json_true());
    supervisor_fail(sup, "%s", err->text);
}

static _Noreturn void blame(struct child *c, const char *what)
{
    struct buf tail = {0};
    char path[64];
    file_tail(format(path, sizeof path, "logs/%s.log", name_of(c)), LOG_LINES, &tail);
    supervisor_fail(c->sup, "%s %s\n  The end of %s:%s", name_of(c), what, path,
                    tail.len ? tail.data : " (empty)");
}

void supervisor_tell(struct supervisor *sup, int node, struct control command)
{
    if (!sup->children[node].stopped)
        send(sup->children[node].fd, &command, sizeof command, MSG_DONTWAIT | MSG_NOSIGNAL);
}

void supervisor_flush(struct supervisor *sup)
{
    struct error err;
    wire_settle(sup->wire);
    if (capture_flush(sup->capture, &err))
        supervisor_fail(sup, "%s", err.text);
}

void supervisor_stop_node(struct supervisor *sup, int node)
{
    struct child *c = &sup->children[node];
    if (c->stopped)
        return;
    c->stopped = true;
    loop_unwatch(c->watch);
    kill(c->pid, SIGKILL);
}

static void conclude_if_answered(struct supervisor *sup)
{
    for (int i = 0; i < sup->topo->node_count; i++)
        if (sup->children[i].awaited)
            return;
    supervisor_flush(sup);
    conclude(sup);
}

void supervisor_finish(struct supervisor *sup)
{
    sup->finishing = true;
    for (int i = 0; i < sup->topo->node_count; i++) {
        sup->children[i].awaited = !sup->children[i].stopped;
        supervisor_tell(sup, i, (struct control){DO_FINISH});
    }
    conclude_if_answered(sup);
}

static void on_wave_over(void *arg)
{
    struct supervisor *sup = arg;
    loop_unwatch(sup->go);
    timer_stop(&sup->start);
    supervisor_finish(sup);
}

void supervisor_finish_with_wave(struct supervisor *sup)
{
    stop_measuring(sup); /* so that the result does not depend on the other labs' lengths */
    sup->go = loop_watch(sup->loop, STDOUT_FILENO, on_wave_over, sup);
    timer_start(sup->clock, &sup->start, WAVE_PATIENCE, on_wave_over, sup);
}

static void begin(void *arg)
{
    struct supervisor *sup = arg;
    for (int i = 0; i < sup->topo->node_count; i++)
        supervisor_tell(sup, i, (struct control){DO_BEGIN});
    script_start(sup);
}

static void on_turn(void *arg)
{
    struct supervisor *sup = arg;
    wire_forget_timing(sup->wire);
    if (!sup->early) {
        begin(sup);
        return;
    }
    sup->early = false;
    script_resume(sup);
}

static void on_go(void *arg)
{
    struct supervisor *sup = arg;
    nsec after;
    if (read(STDOUT_FILENO, &after, sizeof after) != sizeof after)
        _exit(1);
    loop_unwatch(sup->go);
    timer_start(sup->clock, &sup->start, after, on_turn, sup);
}

/* Starts the next wave of roles once the last is ready, and the timeline after them all. */
static void advance_start(struct supervisor *sup)
{
    int wave = INT_MAX;
    for (int i = 0; i < sup->topo->node_count; i++)
        if (!sup->children[i].ready)
            wave = MIN(wave, role_wave(sup->topo->nodes[i].kind));
    for (int i = 0; i < sup->topo->node_count; i++) {
        struct child *c = &sup->children[i];

        if (c->started || role_wave(sup->topo->nodes[i].kind) != wave)
            continue;
        c->started = true;
        supervisor_tell(sup, i, (struct control){DO_PING});
    }
    if (wave < INT_MAX)
        return;
    json_object_set_new(sup->outcome, "ready_ms", json_round(to_ms(time_mono() - sup->began), 1));
    json_send(STDOUT_FILENO, json_pack("{ss}", "event", "ready"));
    proc_pace(PACE_STEADY);
    sup->go = loop_watch(sup->loop, STDOUT_FILENO, on_go, sup);
    sup->early = !sup->live && lab_starts_early(sup->scheme, sup->sc);
    if (sup->early)
        begin(sup);
}

static _Noreturn void on_death(struct child *c)
{
    char what[96];
    int status = 0;
    waitpid(c->pid, &status, 0);
    blame(c, WIFSIGNALED(status) ? format(what, sizeof what, "died of signal %d (%s).", WTERMSIG(status),
                                          strsignal(WTERMSIG(status)))
                                 : format(what, sizeof what, "exited with status %d.", WEXITSTATUS(status)));
}

static void on_gauges(struct child *c, const struct control *message)
{
    const struct gauges *g = &message->gauges;
    if (!c->gauges)
        c->gauges = json_array();
    json_array_append_new(c->gauges, json_pack("{si si si si si}", "bindings", (int)g->bindings, "memory_kb",
                                               (int)g->memory_kb, "descriptors", (int)g->descriptors,
                                               "transactions", (int)g->transactions, "sas", (int)g->sas));
    if (message->number != DO_FINISH)
        return;
    c->awaited = false;
    conclude_if_answered(c->sup);
}

static void on_control(void *arg)
{
    struct child *c = arg;
    struct control message;
    char what[256];
    ssize_t got = recv(c->fd, &message, sizeof message, 0);
    if (got < 0 && errno == EAGAIN)
        return;
    if (got != sizeof message)
        on_death(c);
    c->silent = 0;
    if (message.kind == SAY_FAILED) {
        blame(c, format(what, sizeof what, "failed: %s.", message.text));
    } else if (message.kind == SAY_READY) {
        c->ready = true;
        advance_start(c->sup);
    } else if (message.kind == SAY_STALLED) {
        wire_note_stall(c->sup->wire, message.at);
    } else if (message.kind == SAY_GAUGES) {
        on_gauges(c, &message);
    } else if (message.kind == SAY_LISTENING && !c->sup->finishing) {
        script_listening(c->sup);
    } else if (message.kind == SAY_DONE && c->awaited && !c->sup->finishing) {
        c->awaited = false;
        script_heard(c->sup);
    }
}

static void on_heartbeat(void *arg)
{
    struct supervisor *sup = arg;
    bool overdue = time_mono() - sup->began > 30 * SEC + 64 * sc_time(sup->sc, "sip.t1");
    int i = sup->beats++ % sup->topo->node_count;
    struct child *c = &sup->children[i];
    if (c->started && !c->stopped) {
        if (++c->silent > (c->ready ? SILENT_LIMIT : STARTING_LIMIT))
            blame(c, c->ready ? "hangs: it has not answered for 3 s." : "hangs in its start.");
        if (!c->ready && overdue)
            blame(c, "never became ready.");
        supervisor_tell(sup, i, (struct control){DO_PING});
    }
    if (!i || sup->live || sup->watched)
        supervisor_flush(sup);
    timer_start(sup->clock, &sup->heartbeat, HEARTBEAT / sup->topo->node_count, on_heartbeat, sup);
}

/* A role is a fork with no exec, which saves each one the time and the memory of loading the libraries. */
static _Noreturn void become_role(struct supervisor *sup, int index, int control)
{
    const struct topo_node *self = &sup->topo->nodes[index];
    struct node node = {sup->sc,           sup->topo, sup->scheme, index, .role = role_of(self->kind),
                        .control = control};
    struct control go;
    char text[64];
    int log = open(format(text, sizeof text, "logs/%s.log", self->name), O_WRONLY | O_CREAT | O_APPEND, 0666);
    if (log < 0 || dup2(log, STDOUT_FILENO) < 0 || dup2(log, STDERR_FILENO) < 0 ||
        net_enter(&sup->net, index))
        _exit(1);
    proc_close_others(control);
    proc_title(format(text, sizeof text, "role %s", self->name));
    if (recv(control, &go, sizeof go, 0) != sizeof go)
        _exit(1);
    proc_pace(PACE_PROMPT);
    node_run(&node);
}

static void fork_roles(struct supervisor *sup)
{
    struct error err;
    for (int i = 0; i < sup->topo->node_count; i++) {
        int pair[2];
        pid_t pid = socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair) ? -1 : fork();
        if (pid < 0) {
            sandbox_refusal("starting a role", &err);
            blame_host(sup, &err);
        }
        if (!pid)
            become_role(sup, i, pair[1]);
        close(pair[1]);
        sup->children[i] = (struct child){sup, pid, pair[0], .cpu = ANY_CPU};
    }
}

void supervisor_run(struct supervisor *sup)
{
    struct error err;
    const char *backend = sc_is(sup->sc, "link.backend", "netem")  ? "netem"
                          : sc_is(sup->sc, "link.backend", "auto") ? "auto"
                                                                   : "delayline";
    proc_title("supervisor");
    sup->outcome = json_object();
    if (net_build(&sup->net, sup->topo, backend, &err))
        blame_host(sup, &err);
    json_object_set_new(sup->outcome, "link_backend", json_string(sup->net.netem ? "netem" : "delayline"));
    roles_preload(sup->scheme, sup->sc);
    fork_roles(sup);
    sup->loop = loop_new();
    sup->clock = loop_clock(sup->loop);
    sup->events_fd = open("events.jsonl", O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    sup->capture = capture_open(sup->topo, sc_is(sup->sc, "capture", "all"), &err);
    if (!sup->capture)
        supervisor_fail(sup, "%s", err.text);
    sup->wire = wire_start(&sup->net, sup->loop, sup->capture, sup->sc, &err);
    if (!sup->wire)
        blame_host(sup, &err);
    sup->loaded = sc_load(sup->sc) > 0;
    sup->heralds = !sup->loaded && !sup->net.netem && sc_int(sup->sc, "users") == 1;
    if (sup->heralds)
        wire_herald(sup->wire, supervisor_herald, sup);
    for (int i = 0; i < sup->topo->node_count; i++)
        sup->children[i].watch = loop_watch(sup->loop, sup->children[i].fd, on_control, &sup->children[i]);

    advance_start(sup);
    timer_start(sup->clock, &sup->heartbeat, 0, on_heartbeat, sup);
    loop_run(sup->loop);
    _exit(1);
}
