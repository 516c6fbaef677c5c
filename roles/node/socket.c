#include "roles/node/socket.h"

#include <net/ethernet.h>

#include "roles/node/host.h"

struct socket *socket_open(struct node *node, uint16_t port, datagram_fn *fn, void *arg)
{
    struct socket *s = xmemdup(&(struct socket){node, port, fn, arg}, sizeof *s);
    node->host->open_socket(s);
    return s;
}

void socket_send(struct socket *s, const struct endpoint *to, const void *data, size_t len)
{
    s->node->host->send(s, to, data, len);
}

struct arrival {
    struct sip_stack *stack;
    struct sip_msg *msg;
    struct sip_peer from;
    const struct node *node;
};

/* RFC 3261, 11: it may go no further, or it names this node and no user. */
static bool asks_this_hop(struct sip_msg *m, const struct node *node)
{
    struct endpoint named;
    return !m->status && sip_is(m, "OPTIONS") &&
           (str_eq(sip_get(m, "Max-Forwards"), "0") ||
            (!strchr(m->uri, '@') && !sip_header_param(m, "To", "tag") &&
             strcasecmp(m->uri, "sip:" HOME_DOMAIN) != 0 &&
             sip_endpoint(m, sip_printf(m, "<%s>", m->uri), &named) &&
             addr_eq(&named.addr, &node->self->addr)));
}

static void on_served(void *item)
{
    struct arrival *a = item;
    struct sip_msg *m = a->msg;
    if (asks_this_hop(m, a->node)) {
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
    if (!m && len <= 4) /* a keep-alive */
        return;
    if (!m)
        log_line("dropped %zu bytes from %s: %s", len, ADDR(&from->at.addr),
                 full ? "the queue is full" : "not valid SIP");
    else if (check && !check(arg, m))
        sip_free(m);
    else
        node_serve(node, on_served,
                   xmemdup(&(struct arrival){stack, m, *from, node}, sizeof(struct arrival)));
}

bool sip_port_send(void *arg, const struct sip_peer *to, const char *data, size_t len)
{
    struct sip_port *port = arg;
    if (to->tcp)
        return port->node->host->send_stream(&port->listener, &to->at, to->listening, data, len);
    socket_send(port->socket, &to->at, data, len);
    return true;
}

/* A phone keeps its connection alive with two line ends, and gets one back (RFC 5626, 4.4.1). */
static void on_stream(void *arg, const struct endpoint *from, const uint8_t *data, size_t len)
{
    struct sip_port *port = arg;
    struct sip_peer peer = {*from, .tcp = true};
    if (*data != '\r' && *data != '\n')
        sip_receive(port->node, port->stack, data, len, &peer, NULL, NULL);
    else if (len >= 4)
        sip_port_send(port, &peer, "\r\n", 2);
}

static void on_sip(void *arg, const struct endpoint *from, const uint8_t *data, size_t len)
{
    struct sip_port *port = arg;
    sip_receive(port->node, port->stack, data, len, &(struct sip_peer){.at = *from}, NULL, NULL);
}

void sip_port_open(struct sip_port *port, struct node *node, struct sip_handlers handlers)
{
    if (!handlers.send)
        handlers.send = sip_port_send;
    port->node = node;
    port->self = (struct endpoint){node->self->addr, SIP_PORT};
    port->stack = sip_stack_new(node->clock, sc_time(node->sc, "sip.t1"), &handlers, port);
    port->socket = socket_open(node, SIP_PORT, on_sip, port);
    port->listener = (struct socket){node, SIP_PORT, on_stream, port};
    if (node->host->listen)
        node->host->listen(&port->listener, sip_frame);
}

void sip_port_gauges(void *port, struct gauges *gauges)
{
    gauges->transactions = (long)sip_stack_transactions(((struct sip_port *)port)->stack);
}

void link_receive(struct link *link, int port, const uint8_t *frame, size_t len)
{
    struct ip6_packet p;
    if (link->on_packet && frame_is_ip6(frame, len)) {
        if (ip6_parse(frame + ETHER_LEN, len - ETHER_LEN, &link->fragments, &p))
            link->on_packet(link->arg, port, &p);
    } else if (link->on_frame) {
        link->on_frame(link->arg, port, frame, len);
    }
}

void link_open(struct link *link, struct node *node)
{
    link->node = node;
    node->host->open_link(link);
}

void link_send_frame(struct link *link, int port, const uint8_t *frame, size_t len)
{
    link->node->host->send_frame(link->node, port, frame, len);
}

struct egress {
    struct link *link;
    int port;
};

static void emit(void *arg, const uint8_t *packet, size_t len)
{
    const struct egress *out = arg;
    uint8_t frame[ETHER_LEN + LINK_MTU];
    memcpy(frame + ETHER_LEN, packet, len);
    frame_address(frame, out->port);
    link_send_frame(out->link, out->port, frame, ETHER_LEN + len);
}

void link_send(struct link *link, int port, const struct ip6_packet *p)
{
    struct egress out = {link, port >= 0 ? port : topo_route(link->node->topo, link->node->index, &p->dst)};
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
