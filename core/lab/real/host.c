/* A node's host in its own process: the kernel's sockets, and a socket to the supervisor. */
#include "roles/node/host.h"

#include <dirent.h>
#include <errno.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

#include "core/base/file.h"
#include "core/lab/crash.h"
#include "core/lab/real/private.h"
#include "topo/kernel/frames.h"

static struct {
    struct node node;
    struct loop *loop;
    int control, frames;
    struct gate *gate;
    bool *admitted; /* by station */
    struct files files;
    volatile sig_atomic_t unanswered; /* seconds of the CPU's time since the last command */
} host = {.files = {"."}};

static void need(bool ok, const char *what)
{
    if (!ok)
        fatal("cannot %s: %s", what, strerror(errno));
}

static void note_wait(nsec stamp)
{
    node_note_wait(&host.node, stamp ? MAX(time_wall() - stamp, 0) : 0);
}

static void on_datagrams(void *arg)
{
    struct socket *s = arg;
    struct datagram batch[DATAGRAM_BATCH];
    for (const struct datagram *d = batch, *end = batch + datagrams_read(s->handle, batch); d < end; d++) {
        note_wait(d->at);
        s->fn(s->arg, &(struct endpoint){d->from.ip.sin6_addr, ntohs(d->from.ip.sin6_port)}, d->data, d->len);
    }
    note_wait(0);
}

static void open_socket(struct socket *s)
{
    struct sockaddr_in6 self = {
        .sin6_family = AF_INET6, .sin6_addr = s->node->self->addr, .sin6_port = htons(s->port)};
    int fd = s->handle =
        socket(AF_INET6, (s->port ? SOCK_DGRAM : SOCK_RAW) | SOCK_CLOEXEC, s->port ? 0 : IPPROTO_ESP);
    /* The kernel takes a new address into use from a worker, a moment after it is added. */
    need(fd >= 0 && !setsockopt(fd, IPPROTO_IPV6, IPV6_FREEBIND, &(int){1}, sizeof(int)) &&
             !bind(fd, (struct sockaddr *)&self, sizeof self),
         "open a socket");
    if (!s->fn)
        return;
    socket_widen(fd);
    socket_stamp(fd);
    loop_watch(host.loop, fd, on_datagrams, s);
}

static void send_datagram(struct socket *s, const struct endpoint *to, const void *data, size_t len)
{
    struct sockaddr_in6 peer = {.sin6_family = AF_INET6, .sin6_addr = to->addr, .sin6_port = htons(to->port)};
    if (sendto(s->handle, data, len, 0, (struct sockaddr *)&peer, sizeof peer) < 0)
        log_line("cannot send to %s: %s", ADDR(&to->addr), strerror(errno));
}

static void open_listener(struct socket *s, frame_fn *frame)
{
    need(streams_listen(host.loop, s, frame), "listen for TCP");
}

static void on_frames(void *link)
{
    const struct topo *t = host.node.topo;
    struct datagram batch[DATAGRAM_BATCH];
    for (const struct datagram *d = batch, *end = batch + datagrams_read(host.frames, batch); d < end; d++) {
        int port = d->from.link.sll_ifindex - topo_ifindex(0);
        if (port < 0 || port >= t->port_count || t->ports[port].node != host.node.index || d->len < ETHER_LEN)
            continue;
        note_wait(frame_is_voice(d->data, d->len) ? 0 : d->at);
        link_receive(link, port, d->data, d->len);
    }
    note_wait(0);
}

static void open_link(struct link *link)
{
    host.frames = frames_open(link->local ? FRAMES_LINK_SCOPE : 0);
    need(host.frames >= 0, "open a packet socket");
    loop_watch(host.loop, host.frames, on_frames, link);
}

static void send_frame(struct node *node, int port, const uint8_t *frame, size_t len)
{
    frames_send(host.frames, topo_ifindex(port), frame, len);
}

/* While a user keeps the radio's interface down it takes no route, and DO_RESTORE makes up for that. */
static void gate(struct node *node, int station, bool open)
{
    int access = node->self->number;
    if (!host.gate) {
        host.gate = gate_close(access, topo_router_port(node->topo, access));
        host.admitted = xalloc(sc_int(node->sc, "users") + 2);
        need(host.gate, "close the access network");
    }
    host.admitted[station] = open;
    if (gate_set(host.gate, addr_user(access, station), open))
        log_line("cannot change the route of station %d", station);
}

static void open_diameter(struct node *node)
{
    diameter_start(host.loop, &node->diameter);
}

static void measure_process(struct gauges *g)
{
    struct buf statm = {0};
    DIR *fds = opendir("/proc/self/fd");
    while (fds && readdir(fds))
        g->descriptors++;
    if (fds)
        closedir(fds);
    if (!file_read("/proc/self/statm", 256, &statm, NULL))
        g->memory_kb = strtol(statm.data + strcspn(statm.data, " "), NULL, 10) * (getpagesize() / 1024);
    buf_free(&statm);
}

static void say(struct node *node, const struct control *message)
{
    struct control copy = *message;
    if (copy.kind == SAY_GAUGES)
        measure_process(&copy.gauges);
    if (!fd_write(host.control, &copy, sizeof copy))
        _exit(1);
}

static void record(struct node *node, const char *file, const void *data, size_t len)
{
    struct error err;
    buf_add(files_get(&host.files, file), data, len);
    if (files_flush(&host.files, &err))
        node_fail(node, "%s", err.text);
}

static void on_control(void *arg)
{
    struct node *node = arg;
    struct control command;
    ssize_t got = recv(host.control, &command, sizeof command, 0);
    if (got < 0 && errno == EAGAIN)
        return;
    if (got != sizeof command)
        _exit(1);
    host.unanswered = 0;
    if (command.kind == DO_PING)
        node_say(node, SAY_PONG);
    else if (command.kind != DO_RESTORE)
        node_command(node, &command);
    for (int station = 1; command.kind == DO_RESTORE && host.gate && station <= sc_int(node->sc, "users") + 1;
         station++)
        if (host.admitted[station])
            gate(node, station, true);
}

/* The timer of the CPU's time fires each second. A role that is well has answered a ping meanwhile. */
static void on_crash(int number)
{
    struct control last = {SAY_CRASHED, number};
    if (number == SIGVTALRM && host.unanswered++ < 1)
        return;
    crash_site(last.text);
    say(&host.node, &last);
    _exit(1);
}

void host_run(struct node node, int control)
{
    static const struct host functions = {open_socket, send_datagram, open_listener, streams_send, open_link,
                                          send_frame,  gate,          open_diameter, say,          record};
    host.node = node;
    host.control = control;
    host.loop = loop_new();
    host.node.host = &functions;
    host.node.clock = loop_clock(host.loop);
    if (crash_knows_a_library()) {
        crash_catch(on_crash);
        setitimer(ITIMER_VIRTUAL, &(struct itimerval){{1}, {1}}, NULL);
    }
    loop_watch(host.loop, control, on_control, &host.node);
    loop_run(host.loop);
    _exit(0);
}
