#include "roles/node/socket.h"

#include <net/ethernet.h>

#include "topo/frames.h"
#include "topo/pcapng.h"

struct reader {
    struct node *node;
    int fd;
    datagram_fn *fn;
    void *arg;
};

static void need_socket(bool ok)
{
    if (!ok) {
        log_line("cannot open a socket: %s", strerror(errno));
        _exit(1);
    }
}

static void on_datagrams(void *arg)
{
    struct reader *r = arg;
    struct datagram batch[DATAGRAM_BATCH];
    for (int i = 0, count = datagrams_read(r->fd, batch); i < count; i++) {
        const struct datagram *d = &batch[i];
        if (!d->len)
            continue; /* the node's own rehearsal */
        node_note_arrival(r->node, d->at);
        r->fn(r->arg, &(struct endpoint){d->from.ip.sin6_addr, ntohs(d->from.ip.sin6_port)}, d->data, d->len);
    }
    node_note_arrival(r->node, 0);
}

int socket_open(struct node *node, uint16_t port, datagram_fn *fn, void *arg)
{
    struct sockaddr_in6 self = {
        .sin6_family = AF_INET6, .sin6_addr = node->self->addr, .sin6_port = htons(port)};
    int fd = socket(AF_INET6, (port ? SOCK_DGRAM : SOCK_RAW) | SOCK_CLOEXEC, port ? 0 : IPPROTO_ESP);
    /* The kernel takes a new address into use from a worker, a moment after it is added. */
    need_socket(fd >= 0 && !setsockopt(fd, IPPROTO_IPV6, IPV6_FREEBIND, &(int){1}, sizeof(int)) &&
                !bind(fd, (struct sockaddr *)&self, sizeof self));
    if (!fn)
        return fd;
    socket_widen(fd);
    socket_stamp(fd);
    if (port == SIP_PORT)
        node->sip_socket = fd;
    else if (!port)
        node->esp_socket = fd;
    loop_watch(node->loop, fd, on_datagrams,
               xmemdup(&(struct reader){node, fd, fn, arg}, sizeof(struct reader)));
    return fd;
}

void socket_send(int fd, const struct endpoint *to, const void *data, size_t len)
{
    struct sockaddr_in6 peer = {.sin6_family = AF_INET6, .sin6_addr = to->addr, .sin6_port = htons(to->port)};
    if (sendto(fd, data, len, 0, (struct sockaddr *)&peer, sizeof peer) < 0)
        log_line("cannot send to %s: %s", ADDR(&to->addr), strerror(errno));
}

struct arrival {
    struct sip_stack *stack;
    struct sip_msg *msg;
    struct sip_peer from;
};

static void on_served(void *item)
{
    struct arrival *a = item;
    struct sip_msg *m = a->msg;
    if (!m->status && sip_is(m, "OPTIONS") &&
        str_eq(sip_get(m, "Max-Forwards"), "0")) { /* for this hop: RFC 3261, 11 */
        struct sip_msg *ok = sip_response(m, 200, NULL);
        sip_append(ok, "To", ";tag=%s", sip_stateless_branch(m));
        sip_send(a->stack, ok, &a->from);
        sip_free(ok);
        sip_free(m);
    } else {
        sip_stack_input(a->stack, m, &a->from);
    }
    free(a);
}

void sip_receive(struct node *node, struct sip_stack *stack, const uint8_t *data, size_t len,
                 const struct sip_peer *from, bool (*check)(void *arg, struct sip_msg *m), void *arg)
{
    bool full = node->queue.length >= NODE_QUEUE_MAX;
    struct sip_msg *m = full ? NULL : sip_parse(data, len);
    if (!m)
        log_line("dropped %zu bytes from %s: %s", len, ADDR(&from->at.addr),
                 full ? "the queue is full" : "not valid SIP");
    else if (check && !check(arg, m))
        sip_free(m);
    else
        node_serve(node, on_served, xmemdup(&(struct arrival){stack, m, *from}, sizeof(struct arrival)));
}

static bool send_clear(void *arg, const struct sip_peer *to, const char *data, size_t len)
{
    socket_send(((struct sip_port *)arg)->fd, &to->at, data, len);
    return true;
}

static void on_sip(void *arg, const struct endpoint *from, const uint8_t *data, size_t len)
{
    struct sip_port *port = arg;
    sip_receive(port->node, port->stack, data, len, &(struct sip_peer){.at = *from}, NULL, NULL);
}

void sip_port_open(struct sip_port *port, struct node *node, struct sip_handlers handlers)
{
    if (!handlers.send)
        handlers.send = send_clear;
    port->node = node;
    port->self = (struct endpoint){node->self->addr, SIP_PORT};
    port->stack = sip_stack_new(node->clock, sc_time(node->sc, "sip.t1"), &handlers, port);
    port->fd = socket_open(node, SIP_PORT, on_sip, port);
}

void sip_port_gauges(void *port, struct gauges *gauges)
{
    gauges->transactions = (long)sip_stack_transactions(((struct sip_port *)port)->stack);
}

static void on_frames(void *arg)
{
    struct link *link = arg;
    const struct topo *t = link->node->topo;
    struct datagram batch[DATAGRAM_BATCH];
    for (int i = 0, count = datagrams_read(link->fd, batch); i < count; i++) {
        const struct datagram *d = &batch[i];
        struct ip6_packet p;
        int port = d->from.link.sll_ifindex - topo_ifindex(0);
        if (port < 0 || port >= t->port_count || t->ports[port].node != link->node->index ||
            d->len < ETHER_LEN)
            continue;
        node_note_arrival(link->node, frame_is_voice(d->data, d->len) ? 0 : d->at);
        if (link->on_packet && get16(d->data + 12) == ETHERTYPE_IPV6) {
            if (ip6_parse(d->data + ETHER_LEN, d->len - ETHER_LEN, &link->fragments, &p))
                link->on_packet(link->arg, port, &p);
        } else if (link->on_frame) {
            link->on_frame(link->arg, port, d->data, d->len);
        }
    }
    node_note_arrival(link->node, 0);
}

void link_open(struct link *link, struct node *node, unsigned flags)
{
    link->node = node;
    link->fd = frames_open(flags);
    need_socket(link->fd >= 0);
    loop_watch(node->loop, link->fd, on_frames, link);
}

struct outlet {
    int fd, port;
};

static void emit(void *arg, const uint8_t *packet, size_t len)
{
    const struct outlet *out = arg;
    uint8_t frame[ETHER_LEN + LINK_MTU];
    topo_mac(out->port ^ 1, frame);
    if (packet[24] == 0xff) { /* multicast (RFC 2464, 7) */
        put16(frame, 0x3333);
        memcpy(frame + 2, packet + 36, 4);
    }
    topo_mac(out->port, frame + 6);
    put16(frame + 12, ETHERTYPE_IPV6);
    memcpy(frame + ETHER_LEN, packet, len);
    frames_send(out->fd, topo_ifindex(out->port), frame, ETHER_LEN + len);
}

void link_send(struct link *link, int port, const struct ip6_packet *p)
{
    struct outlet out = {link->fd,
                         port >= 0 ? port : topo_route(link->node->topo, link->node->index, &p->dst)};
    if (out.port >= 0)
        ip6_emit(p, LINK_MTU, emit, &out);
}

void link_send_udp(struct link *link, int port, struct ip6_packet p, const struct udp *u)
{
    struct buf payload = {0};
    udp_write(u, &payload);
    p.protocol = IPPROTO_UDP;
    p.payload = buf_bytes(&payload);
    p.len = payload.len;
    link_send(link, port, &p);
    buf_free(&payload);
}
