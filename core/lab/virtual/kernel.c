#include "core/lab/virtual/kernel.h"

#include "core/lab/supervisor.h"
#include "core/lab/virtual/diameter.h"
#include "core/lab/virtual/egress.h"
#include "core/lab/virtual/tcp.h"
#include "roles/node/host.h"
#include "roles/schemes/assign.h"

static struct vhost *host_of(struct node *node)
{
    return (struct vhost *)node;
}

static void open_socket(struct socket *s)
{
    struct vhost *h = host_of(s->node);
    for (int i = 0; i < HOST_SOCKETS; i++)
        if (!h->sockets[i]) {
            h->sockets[i] = s;
            return;
        }
    node_fail(s->node, "it opens more than the limit of %d sockets", HOST_SOCKETS);
}

static void deliver(struct vhost *h, uint16_t port, const struct endpoint *from, const uint8_t *data,
                    size_t len)
{
    for (int i = 0; i < HOST_SOCKETS && h->sockets[i]; i++)
        if (h->sockets[i]->port == port && h->sockets[i]->fn)
            h->sockets[i]->fn(h->sockets[i]->arg, from, data, len);
}

/* What crosses no link: a control message, or a datagram to the node itself. */
struct local_message {
    struct vhost *host;
    struct timer timer;
    uint16_t from, to;
    size_t len;
    _Alignas(struct control) uint8_t data[];
};

static struct local_message *post(struct vhost *h, struct scope *reader, timer_fn *fn, const void *data,
                                  size_t len)
{
    struct local_message *l = xalloc(sizeof *l + len);
    l->host = h;
    l->len = len;
    memcpy(l->data, data, len);
    timer_start(h->node.clock, &l->timer, 0, fn, l);
    l->timer.scope = reader;
    return l;
}

static void on_loopback(void *arg)
{
    struct local_message *l = arg;
    deliver(l->host, l->to, &(struct endpoint){l->host->node.self->addr, l->from}, l->data, l->len);
    free(l);
}

static void on_command(void *arg)
{
    struct local_message *l = arg;
    node_command(&l->host->node, (struct control *)l->data);
    free(l);
}

static void on_said(void *arg)
{
    struct local_message *l = arg;
    supervisor_hear(l->host->lab, l->host->node.index, (struct control *)l->data);
    free(l);
}

void kernel_tell(struct vhost *h, const struct control *command)
{
    post(h, &h->scope, on_command, command, sizeof *command)->timer.cause =
        (struct cause){0, clock_now(h->node.clock)};
}

static void say(struct node *node, const struct control *message)
{
    post(host_of(node), NULL, on_said, message, sizeof *message);
}

static void send_datagram(struct socket *s, const struct endpoint *to, const void *data, size_t len)
{
    struct vhost *h = host_of(s->node);
    struct ip6_packet p = {
        .src = s->node->self->addr, .dst = to->addr, .protocol = IPPROTO_ESP, .payload = data, .len = len};
    struct buf datagram = {0};
    if (addr_eq(&p.src, &p.dst)) {
        struct local_message *l = post(h, &h->scope, on_loopback, data, len);
        l->from = s->port;
        l->to = to->port;
        return;
    }
    if (s->port) {
        udp_write(&(struct udp){{p.src, s->port}, *to, data, len}, &datagram);
        p.protocol = IPPROTO_UDP;
        p.payload = buf_bytes(&datagram);
        p.len = datagram.len;
    }
    ip6_emit(&p, LINK_MTU, egress_packet, h);
    buf_free(&datagram);
}

static void open_link(struct link *link)
{
    host_of(link->node)->link = link;
}

static void send_frame(struct node *node, int port, const uint8_t *frame, size_t len)
{
    egress_frame(host_of(node), port, frame, len);
}

static void gate(struct node *node, int station, bool open)
{
    network_gate(host_of(node)->network, node->self->number, station, open);
}

static void record(struct node *node, const char *file, const void *data, size_t len)
{
    buf_add(files_get(host_of(node)->lab->files, file), data, len);
}

void kernel_start(struct vhost *h, int index)
{
    static const struct host functions = {open_socket, send_datagram, NULL,           NULL, open_link,
                                          send_frame,  gate,          vdiameter_open, say,  record};
    const struct lab *lab = h->lab;
    char name[40];
    h->node = role_assign(lab->scheme, lab->sc, lab->topo, index);
    h->node.host = &functions;
    h->node.clock = lab->clock;
    format(name, sizeof name, "logs/%s.log", h->node.self->name);
    h->scope = (struct scope){lab->clock, files_get(lab->files, name), rng_new(lab->sc->seed, name)};
}

static void take_packet(struct vhost *h, const uint8_t *packet, size_t len)
{
    struct ip6_packet p;
    struct udp u;
    if (!ip6_parse(packet, len, &h->fragments, &p))
        return;
    if (p.protocol == IPPROTO_TCP)
        tcp_input(h, &p);
    else if (h->scope.stopped)
        return;
    else if (p.protocol == IPPROTO_ESP)
        deliver(h, 0, &(struct endpoint){p.src}, p.payload, p.len);
    else if (udp_parse(&p, &u) && u.dst.port)
        deliver(h, u.dst.port, &u.src, u.data, u.len);
}

void kernel_receive(struct vhost *h, int port, const uint8_t *frame, size_t len)
{
    bool ip = frame_is_ip6(frame, len);
    struct in6_addr dst = ip ? frame_destination(frame) : in6addr_any;
    scope_now = &h->scope;
    if (addr_eq(&dst, &h->node.self->addr))
        take_packet(h, frame + ETHER_LEN, len - ETHER_LEN);
    else if (h->link && !h->scope.stopped && (!h->link->local || !ip || addr_link_scope(&dst)))
        link_receive(h->link, port, frame, len);
    scope_now = NULL;
}
