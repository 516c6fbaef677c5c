#include "roles/node/node.h"

#include <dirent.h>
#include <sys/socket.h>

#include "roles/node/host.h"

#define STALL (2 * MS)

struct work {
    STAILQ_ENTRY(work) entry;
    nsec arrived, service;
    void (*fn)(void *item);
    void *item;
    struct cause cause;
};

void node_say(struct node *node, enum control_kind kind)
{
    node_say_text(node, kind, "");
}

void node_say_text(struct node *node, enum control_kind kind, const char *text)
{
    struct control message = {kind};
    COPY(message.text, text);
    node->host->say(node, &message);
}

void node_record(struct node *node, const char *file, const void *data, size_t len)
{
    node->host->record(node, file, data, len);
}

void node_gate(struct node *node, int station, bool open)
{
    node->host->gate(node, station, open);
}

void node_note_lateness(struct node *node, nsec late)
{
    if (late > STALL && sc_int(node->sc, "users") == 1) /* a crowd waits for itself */
        node->host->say(node, &(struct control){SAY_STALLED, .at = late});
}

void node_note_wait(struct node *node, nsec waited)
{
    node->queue.waited = waited;
    node_note_lateness(node, waited);
}

void node_ready(void *node)
{
    log_line("%s is ready", ((struct node *)node)->self->name);
    node_say(node, SAY_READY);
}

static PRINTF(3, 0) void report(struct node *node, enum control_kind kind, const char *fmt, va_list args)
{
    struct control message = {kind};
    vsnprintf(message.text, sizeof message.text, fmt, args);
    log_line("%s", message.text);
    node->host->say(node, &message);
}

void node_report(struct node *node, enum control_kind kind, const char *fmt, ...)
{
    va_list args;
    va_start(args, fmt);
    report(node, kind, fmt, args);
    va_end(args);
}

void node_fail(struct node *node, const char *fmt, ...)
{
    va_list args;
    va_start(args, fmt);
    report(node, SAY_FAILED, fmt, args);
    va_end(args);
}

void node_say_done(struct node *node, int serial)
{
    node->host->say(node, &(struct control){SAY_DONE, serial});
}

static void say_gauges(struct node *node, enum control_kind asked)
{
    struct control message = {SAY_GAUGES, asked};
    if (node->role->gauges)
        node->role->gauges(node->state, &message.gauges);
    node->host->say(node, &message);
}

static void start(struct node *node)
{
    STAILQ_INIT(&node->queue.items);
    STAILQ_INIT(&node->queue.urgent);
    node->queue.mean = from_ms(sc_of(node->sc, "service", node->self->name));
    node->queue.exponential = sc_is(node->sc, "service.time", "exponential");
    node->queue.rng = rng_new(node->sc->seed, node->self->name);
    node->state = node->role->start(node);
}

void node_command(struct node *node, const struct control *command)
{
    enum control_kind kind = command->kind;
    if (kind == DO_START)
        start(node);
    else if (node->role->command)
        node->role->command(node->state, command);
    if (kind == DO_GAUGES || kind == DO_FINISH)
        say_gauges(node, kind);
}

static void on_served(void *arg);

/* Service starts when the message reached the node or the one before left it, so that a process which wakes
 * late does not slow the server. */
static void serve_next(struct node *node)
{
    struct works *line = STAILQ_EMPTY(&node->queue.urgent) ? &node->queue.items : &node->queue.urgent;
    struct work *w = node->queue.serving = STAILQ_FIRST(line);
    if (!w)
        return;
    STAILQ_REMOVE_HEAD(line, entry);
    node->queue.free_at = MAX(node->queue.free_at, w->arrived) + w->service;
    timer_at(node->clock, timer_named(&node->queue.timer, "the node's queue"), node->queue.free_at, on_served,
             node);
}

static void on_served(void *arg)
{
    struct node *node = arg;
    struct work *w = node->queue.serving;
    node_note_lateness(node, clock_now(node->clock) - node->queue.free_at);
    node->queue.length--;
    serve_next(node);
    cause_now = (struct cause){w->cause.message, w->cause.since, node->queue.timer.name};
    if (w->fn)
        w->fn(w->item);
    free(w);
}

static void line_up(struct node *node, struct works *line, void (*work)(void *item), void *item)
{
    nsec service = node->queue.exponential ? (nsec)rng_exponential(&node->queue.rng, (double)node->queue.mean)
                                           : node->queue.mean;
    struct work *w = xmemdup(&(struct work){.arrived = clock_now(node->clock) - node->queue.waited,
                                            .service = service,
                                            .fn = work,
                                            .item = item,
                                            .cause = cause_now},
                             sizeof *w);
    STAILQ_INSERT_TAIL(line, w, entry);
    if (!node->queue.length++)
        serve_next(node);
}

void node_serve(void *arg, void (*work)(void *item), void *item)
{
    struct node *node = arg;
    if (node->queue.mean)
        line_up(node, &node->queue.items, work, item);
    else
        work(item);
}

void node_serve_other(struct node *node)
{
    if (node->queue.mean && node->queue.length < NODE_QUEUE_MAX)
        line_up(node, &node->queue.urgent, NULL, NULL);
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

void node_start_diameter(struct node *node, enum node_kind peer,
                         void (*request)(void *node, enum dia_command command, struct msg *request))
{
    const struct topo_node *other = &node->topo->nodes[topo_node(node->topo, peer, 1)];
    node->diameter = (struct diameter){{node->self->name, node->self->addr},
                                       {other == node->self ? NULL : other->name, other->addr},
                                       48 * sc_time(node->sc, "sip.t1"),
                                       node_serve,
                                       node_ready,
                                       request,
                                       node};
    node->host->open_diameter(node);
}

void node_note_state(struct node *node, int user, const char *what, const char *text)
{
    char line[200];
    struct in6_addr addr = in6addr_any;
    if (user != 1)
        return;
    addr_parse(text && strchr(text, '[') ? strchr(text, '[') : text, &addr);
    format(line, sizeof line, "%lld %u %s %s %s\n", (long long)clock_date(node->clock), cause_now.message,
           node->self->name, what, ADDR(&addr));
    node_record(node, STATE_LOG, line, strlen(line));
}
