/* The caller stays outside the lab's PID namespace. Process 1 inside builds the network, runs the links and
 * watches the roles. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/base/proc.h"
#include "core/lab/real/private.h"
#include "core/lab/supervisor.h"
#include "roles/schemes/assign.h"
#include "topo/kernel/sandbox.h"

/* Silence is counted in pings, not in time, so a host that stalls everything blames no role. */
#define HEARTBEAT SEC /* for each role; they take turns, so that no burst of wake-ups delays a packet */
#define FLUSH_EVERY (50 * MS)

enum { SILENT_LIMIT = 3, STARTING_LIMIT = 8, MEANWHILE_MS = 60 };

struct child {
    pid_t pid;
    int fd;
    int interfaces; /* in a live lab, the descriptor that tells of changes to them */
    struct watch *watch;
    int silent; /* pings since it last spoke */
};

/* A process has one lab. */
static struct {
    struct lab *lab;
    pid_t init;
    int outcome_fd;
    nsec began;
    struct net net;
    struct loop *loop;
    struct wire *wire;
    struct child children[MAX_NODES];
    struct timer heartbeat, flush;
    int beats;
} real;

/* A program that is the phone has the first subscriber's address. Those in a live lab have one beside it. */
static void switch_radio(const struct lab *lab, int access, bool up)
{
    if ((lab->live || lab->phone_dir) &&
        net_ue_radio(&real.net, access, lab->phone_dir ? addr_user(access, 1) : addr_host(access), up))
        log_line("cannot change the UE's interface to access%d: %s", access, strerror(errno));
}

static void tell(struct lab *lab, int node, const struct control *command)
{
    send(real.children[node].fd, command, sizeof *command, MSG_DONTWAIT | MSG_NOSIGNAL);
    if (command->kind >= DO_LINK_UP && command->kind <= DO_LINK_DOWN &&
        lab->topo->nodes[node].kind == NODE_UE)
        switch_radio(lab, command->number, command->kind != DO_LINK_DOWN);
    if (command->kind == DO_CALL && command->number && lab->phone_dir)
        phone_start(lab, &real.net, real.loop);
    if (command->kind == DO_BEGIN && !node)
        json_object_set_new(lab->outcome, "ready_ms", json_round(to_ms(time_mono() - real.began), 1));
}

static void stop(struct lab *lab, int node)
{
    loop_unwatch(real.children[node].watch);
    kill(real.children[node].pid, SIGKILL);
}

static void flush(struct lab *lab)
{
    wire_settle(real.wire);
    lab_flush(lab);
}

static void idle(struct lab *lab, const char *failure)
{
    flush(lab);
    live_idle(lab, &real.net, real.loop, failure);
}

/* With process 1 the kernel ends every other. */
static void end(struct lab *lab)
{
    struct error err;
    if (real.wire) {
        wire_settle(real.wire);
        json_object_set_new(lab->outcome, "timing", wire_timing(real.wire));
    }
    if (files_flush(lab->files, &err) && !json_object_get(lab->outcome, "error"))
        json_object_set_new(lab->outcome, "error", json_lossy(err.text));
    json_send(real.outcome_fd, lab->outcome);
    _exit(0);
}

static _Noreturn void blame_host(const struct error *err)
{
    json_object_set_new(real.lab->outcome, "host", json_true());
    lab_fail(real.lab, "%s", err->text);
}

static void on_death(int node)
{
    char what[48];
    int status = 0;
    lab_stop_node(real.lab, node);
    waitpid(real.children[node].pid, &status, 0);
    if (WIFSIGNALED(status))
        supervisor_blame_signal(real.lab, node, WTERMSIG(status), "");
    else
        supervisor_blame(real.lab, node,
                         format(what, sizeof what, "exited with status %d.", WEXITSTATUS(status)));
}

static void on_control(void *arg)
{
    struct child *c = arg;
    struct control message;
    int node = (int)(c - real.children);
    ssize_t got = recv(c->fd, &message, sizeof message, 0);
    if (got < 0 && errno == EAGAIN)
        return;
    c->silent = 0;
    if (got != sizeof message)
        on_death(node);
    else if (message.kind == SAY_STALLED)
        wire_note_stall(real.wire, message.at);
    else
        supervisor_hear(real.lab, node, &message);
}

static void on_heartbeat(void *arg)
{
    struct lab *lab = arg;
    int node = real.beats++ % lab->topo->node_count;
    const struct member *m = &lab->members[node];
    timer_start(lab->clock, &real.heartbeat, HEARTBEAT / lab->topo->node_count, on_heartbeat, lab);
    if (!m->started || m->stopped)
        return;
    /* A user's scheme that loops is asked where it is, in case a busy host has kept its own timer from
     * firing. */
    bool asks = lab->scheme->file && m->ready;
    if (++real.children[node].silent >= SILENT_LIMIT && asks)
        kill(real.children[node].pid, SIGVTALRM);
    if (real.children[node].silent == 1 + asks + (m->ready ? SILENT_LIMIT : STARTING_LIMIT) ||
        (lab->finishing && real.children[node].silent > SILENT_LIMIT))
        supervisor_blame(lab, node, m->ready ? "hangs: it has not answered for 3 s." : "hangs in its start.");
    if (!m->ready && time_mono() - real.began > 60 * SEC)
        supervisor_blame(lab, node, "never became ready.");
    lab_tell(lab, node, (struct control){DO_PING});
}

static void on_flush(void *lab)
{
    timer_start(real.lab->clock, &real.flush, FLUSH_EVERY, on_flush, lab);
    flush(lab);
}

static void on_interfaces(void *arg)
{
    struct child *c = arg;
    int node = (int)(c - real.children);
    if (net_restore(&real.net, node, c->interfaces))
        lab_tell(real.lab, node, (struct control){DO_RESTORE});
}

/* A role is a fork with no exec, which saves each one the time and the memory of loading the libraries. */
static _Noreturn void become_role(const struct lab *lab, int index, int control)
{
    const char *name = lab->topo->nodes[index].name;
    char text[64];
    int log = open(format(text, sizeof text, "logs/%s.log", name), O_WRONLY | O_CREAT | O_APPEND, 0666);
    if (log < 0 || dup2(log, STDOUT_FILENO) < 0 || dup2(log, STDERR_FILENO) < 0 ||
        net_enter(&real.net, index))
        _exit(1);
    proc_close_others(control);
    proc_title(format(text, sizeof text, "role %s", name));
    host_run(role_assign(lab->scheme, lab->sc, lab->topo, index), control);
}

static void fork_roles(const struct lab *lab)
{
    struct error err;
    for (int i = 0; i < lab->topo->node_count; i++) {
        int pair[2];
        pid_t pid = socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair) ? -1 : fork();
        if (pid < 0) {
            sandbox_refusal("starting a role", &err);
            blame_host(&err);
        }
        if (!pid)
            become_role(lab, i, pair[1]);
        close(pair[1]);
        real.children[i] = (struct child){pid, pair[0]};
    }
}

/* For the programs that a user runs in a live lab. The domain itself leads to the I-CSCF, as in DNS it would.
 */
static void name_nodes(struct lab *lab)
{
    struct buf *out = files_get(lab->files, "hosts");
    char own[HOST_NAME_MAX + 1] = "";
    gethostname(own, sizeof own);
    buf_printf(out, "127.0.0.1 localhost\n::1 localhost %s\n", own);
    for (const struct topo_node *n = lab->topo->nodes; n < lab->topo->nodes + lab->topo->node_count; n++) {
        struct in6_addr addr = n->kind == NODE_UE ? addr_host(1) : n->addr;
        buf_printf(out, "%s %s." HOME_DOMAIN " %s%s\n", ADDR(&addr), n->name, n->name,
                   n->kind == NODE_ICSCF ? " " HOME_DOMAIN : "");
    }
}

static _Noreturn void supervise(struct lab *lab)
{
    static const struct engine engine = {tell, stop, idle, end};
    struct error err;
    proc_title("supervisor");
    lab->engine = &engine;
    lab->outcome = json_object();
    if (net_build(&real.net, lab->topo,
                  sc_is(lab->sc, "link.backend", "netem")  ? "netem"
                  : sc_is(lab->sc, "link.backend", "auto") ? "auto"
                                                           : "delayline",
                  &err))
        blame_host(&err);
    if (lab->live || lab->phone_dir)
        sandbox_use_hosts("hosts");
    for (int access = 2; access <= lab->topo->access_count; access++)
        switch_radio(lab, access, false);
    json_object_set_new(lab->outcome, "link_backend", json_string(real.net.netem ? "netem" : "delayline"));
    roles_preload();
    roles_provision(lab->scheme, lab->sc, time_wall());
    fork_roles(lab);
    real.loop = loop_new();
    lab->clock = loop_clock(real.loop);
    lab_prepare_links(lab);
    if (!(real.wire = wire_start(&real.net, &lab->links, real.loop, &lab->timed, &err)))
        blame_host(&err);
    for (int i = 0; i < lab->topo->node_count; i++) {
        struct child *c = &real.children[i];
        c->watch = loop_watch(real.loop, c->fd, on_control, c);
        if (lab->live && (c->interfaces = net_watch(&real.net, i)) >= 0)
            loop_watch(real.loop, c->interfaces, on_interfaces, c);
    }
    supervisor_start(lab);
    on_flush(lab);
    on_heartbeat(lab);
    loop_run(real.loop);
    _exit(1);
}

/* The wait ends only when the kernel has removed every process of the lab. */
static void on_dismissal(int number)
{
    if (real.init) {
        kill(real.init, SIGKILL);
        waitpid(real.init, NULL, 0);
    }
    _exit(0);
}

json_t *real_run(struct lab *lab, void (*meanwhile)(void *arg), void *arg)
{
    struct error err;
    int outcome[2] = {-1, -1};
    real.lab = lab;
    real.began = time_mono();
    if (lab->live || lab->phone_dir)
        name_nodes(lab);
    if (files_flush(lab->files, &err))
        return json_pack("{so}", "error", json_lossy(err.text));
    if (sandbox_enter(&err) || (pipe(outcome) && sandbox_refusal("making a pipe", &err)) ||
        (real.init = sandbox_fork(&err)) < 0)
        return json_pack("{so sb}", "error", json_lossy(err.text), "host", true);
    real.outcome_fd = outcome[1];
    if (!real.init)
        supervise(lab);
    signal(SIGTERM, on_dismissal);
    close(outcome[1]);
    if (lab->live)
        close(LAB_LIVE_FD);
    while (meanwhile && !poll(&(struct pollfd){.fd = outcome[0], .events = POLLIN}, 1, MEANWHILE_MS))
        meanwhile(arg);
    FILE *stream = fdopen(outcome[0], "r");
    json_t *result = stream ? json_loadf(stream, JSON_DISABLE_EOF_CHECK, NULL) : NULL;
    waitid(P_PID, real.init, &(siginfo_t){0}, WEXITED | WNOWAIT); /* so that its number stays its own */
    return result ? result : json_pack("{ss}", "error", "the supervisor died.");
}
