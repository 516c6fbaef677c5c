#include "roles/node/node.h"

#include <dirent.h>
#include <sys/socket.h>

#include "core/base/file.h"
#include "roles/node/warm.h"

#define STALL (2 * MS)

struct work {
    STAILQ_ENTRY(work) entry;
    nsec done_at;
    void (*fn)(void *item);
    void *item;
};

static void say(struct node *node, const struct control *message)
{
    if (!fd_write(node->control, message, sizeof *message))
        _exit(1);
}

void node_say(struct node *node, enum control_kind kind)
{
    say(node, &(struct control){.kind = kind});
}

void node_note_lateness(struct node *node, nsec late)
{
    if (late > STALL && sc_int(node->sc, "users") == 1) /* a crowd waits for itself */
        say(node, &(struct control){SAY_STALLED, .at = late});
}

void node_note_arrival(struct node *node, nsec at)
{
    node->queue.waited = at ? MAX(time_wall() - at, 0) : 0;
    node_note_lateness(node, node->queue.waited);
}

void node_ready(void *node)
{
    log_line("%s is ready", ((struct node *)node)->self->name);
    node_say(node, SAY_READY);
}

void node_fail(struct node *node, const char *fmt, ...)
{
    struct control message = {.kind = SAY_FAILED};
    va_list args;
    va_start(args, fmt);
    vsnprintf(message.text, sizeof message.text, fmt, args);
    va_end(args);
    log_line("%s", message.text);
    say(node, &message);
}

static void say_gauges(struct node *node, enum control_kind asked)
{
    struct control message = {SAY_GAUGES, asked};
    struct buf statm = {0};
    struct error ignored;
    DIR *fds = opendir("/proc/self/fd");
    while (fds && readdir(fds))
        message.gauges.descriptors++;
    if (fds)
        closedir(fds);
    if (!file_read("/proc/self/statm", 256, &statm, &ignored))
        message.gauges.memory_kb =
            strtol(statm.data + strcspn(statm.data, " "), NULL, 10) * (getpagesize() / 1024);
    buf_free(&statm);
    if (node->role->gauges)
        node->role->gauges(node->state, &message.gauges);
    say(node, &message);
}

static void on_control(void *arg)
{
    struct node *node = arg;
    struct control command;
    ssize_t got = recv(node->control, &command, sizeof command, 0);
    if (got < 0 && errno == EAGAIN)
        return;
    if (got != sizeof command)
        _exit(1);
    if (command.kind == DO_PING)
        node_say(node, SAY_PONG);
    else if (node->role->command)
        node->role->command(node->state, &command);
    if (command.kind == DO_WARM)
        warm_again(node, &command);
    if (command.kind == DO_AWAIT_CALL || command.kind == DO_AWAIT_HANGUP ||
        command.kind == DO_AWAIT_DEREGISTER)
        node_say(node, SAY_LISTENING);
    if (command.kind == DO_GAUGES || command.kind == DO_FINISH)
        say_gauges(node, command.kind);
}

static void on_served(void *arg)
{
    struct node *node = arg;
    struct work *w = STAILQ_FIRST(&node->queue.items);
    STAILQ_REMOVE_HEAD(&node->queue.items, entry);
    node_note_lateness(node, clock_now(node->clock) - w->done_at);
    if (--node->queue.length)
        timer_at(node->clock, &node->queue.timer, STAILQ_FIRST(&node->queue.items)->done_at, on_served, node);
    w->fn(w->item);
    free(w);
}

void node_serve(void *arg, void (*work)(void *item), void *item)
{
    struct node *node = arg;
    if (!node->queue.mean) {
        work(item);
        return;
    }
    /* Service starts when the message reached the node or the one before left it, so that a process which
     * wakes late does not slow the server. */
    nsec service = node->queue.exponential ? (nsec)rng_exponential(&node->queue.rng, (double)node->queue.mean)
                                           : node->queue.mean;
    node->queue.free_at = MAX(node->queue.free_at, clock_now(node->clock) - node->queue.waited) + service;
    struct work *w =
        xmemdup(&(struct work){.done_at = node->queue.free_at, .fn = work, .item = item}, sizeof *w);
    STAILQ_INSERT_TAIL(&node->queue.items, w, entry);
    if (!node->queue.length++)
        timer_at(node->clock, &node->queue.timer, w->done_at, on_served, node);
}

void node_run(struct node *node)
{
    node->self = &node->topo->nodes[node->index];
    node->loop = loop_new();
    node->clock = loop_clock(node->loop);
    STAILQ_INIT(&node->queue.items);
    node->queue.mean = from_ms(sc_of(node->sc, "service", node->self->name));
    node->queue.exponential = sc_is(node->sc, "service.time", "exponential");
    node->queue.rng = rng_new(node->sc->seed, node->self->name);
    loop_watch(node->loop, node->control, on_control, node);
    warm_start(node);
    node->state = node->role->start(node);
    loop_run(node->loop);
    _exit(0);
}

const struct in6_addr *node_addr(const struct node *node, enum node_kind kind)
{
    return &node->topo->nodes[topo_node(node->topo, kind, 1)].addr;
}

int node_kind_of(const struct node *node, const struct in6_addr *addr)
{
    int owner = topo_owner(node->topo, addr);
    return owner < 0 ? -1 : (int)node->topo->nodes[owner].kind;
}

struct dia_config node_diameter(struct node *node, enum node_kind peer)
{
    const struct topo_node *other = &node->topo->nodes[topo_node(node->topo, peer, 1)];
    struct dia_config config = {.self = {node->self->name, node->self->addr},
                                .timeout = 48 * sc_time(node->sc, "sip.t1"),
                                .serve = node_serve,
                                .server = node,
                                .ready = node_ready,
                                .arg = node};
    if (other != node->self)
        config.peers[0] = (struct dia_peer){other->name, other->addr};
    return config;
}
