#include "core/lab/virtual/tcp.h"

#include <sys/queue.h>

#include "core/base/crypto.h"
#include "core/lab/virtual/egress.h"

#define LEAST_PATIENCE (200 * MS)
#define ACK_DELAY (40 * MS)

enum { SYN = 2, RST = 4, ACK = 16 };
enum {
    HEADER = 20,
    SYN_OPTIONS = 8,
    MSS = LINK_MTU - IP6_HEADER - HEADER,
    FIRST_PORT = 49152,
    MAX_DOUBLINGS = 6
};

/* One that waits for its acknowledgement. */
struct segment {
    STAILQ_ENTRY(segment) entry;
    struct tcp *tcp;
    struct timer resend;
    uint32_t sequence;
    int flags, tries;
    size_t len;
    uint8_t data[];
};

struct tcp {
    struct tcp *next;
    struct vhost *host;
    uint16_t port;
    struct endpoint remote;
    bool synchronised, open, closed;
    uint32_t sent, received; /* the next sequence number in each direction */
    STAILQ_HEAD(, segment) unacknowledged;
    struct map early; /* what came past a hole, by sequence number */
    struct buf stream;
    struct timer acknowledge;
    const struct tcp_owner *owner;
    void *arg;
};

static void transmit(struct tcp *c, uint32_t sequence, int flags, const uint8_t *data, size_t len)
{
    uint8_t out[HEADER + SYN_OPTIONS + MSS] = {0};
    size_t header = HEADER + (flags & SYN ? SYN_OPTIONS : 0);
    const struct in6_addr *self = &c->host->node.self->addr;
    put32(out, (uint32_t)c->port << 16 | c->remote.port);
    put32(out + 4, sequence);
    put32(out + 8, c->synchronised ? c->received : 0);
    put32(out + 12, (uint32_t)(header / 4 << 28 | (flags | (c->synchronised ? ACK : 0)) << 16 | UINT16_MAX));
    if (flags & SYN) /* the segment size, and the largest window scale */
        put64(out + HEADER, 0x0204ULL << 48 | (uint64_t)MSS << 32 | 0x0103030e);
    if (len)
        memcpy(out + header, data, len);
    put16(out + 16, ip6_checksum(self, &c->remote.addr, IPPROTO_TCP, out, header + len));
    timer_stop(&c->acknowledge);
    ip6_emit(&(struct ip6_packet){.src = *self,
                                  .dst = c->remote.addr,
                                  .protocol = IPPROTO_TCP,
                                  .payload = out,
                                  .len = header + len},
             LINK_MTU, egress_packet, c->host);
}

static nsec patience(const struct tcp *c)
{
    const struct node *node = &c->host->node;
    const struct shape *s =
        &c->host->lab->links.lanes[topo_route(node->topo, node->index, &c->remote.addr)].shape;
    return LEAST_PATIENCE + 2 * (s->delay + s->jitter); /* Diameter's peers are one link apart */
}

static void send_segment(void *arg)
{
    struct segment *s = arg;
    timer_start(s->tcp->host->node.clock, timer_named(&s->resend, "TCP's retransmission timer"),
                patience(s->tcp) << MIN(s->tries, MAX_DOUBLINGS), send_segment, s);
    s->tries++;
    transmit(s->tcp, s->sequence, s->flags, s->data, s->len);
}

static void queue(struct tcp *c, int flags, const void *data, size_t len)
{
    struct segment *s = xalloc(sizeof *s + len);
    *s = (struct segment){.tcp = c, .sequence = c->sent, .flags = flags, .len = len};
    memcpy(s->data, data, len);
    c->sent += len + !!(flags & SYN);
    STAILQ_INSERT_TAIL(&c->unacknowledged, s, entry);
    send_segment(s);
}

static struct tcp *connection_new(struct vhost *h, uint16_t port, const struct endpoint *remote)
{
    struct tcp *c = xalloc(sizeof *c);
    *c = (struct tcp){h->connections, h, port, *remote, .sent = crypto_random32()};
    STAILQ_INIT(&c->unacknowledged);
    return h->connections = c;
}

struct tcp *tcp_connect(struct vhost *h, const struct endpoint *to)
{
    struct tcp *c = connection_new(h, FIRST_PORT + h->node.index, to);
    queue(c, SYN, "", 0);
    return c;
}

void tcp_own(struct tcp *c, const struct tcp_owner *owner, void *arg)
{
    c->owner = owner;
    c->arg = arg;
}

void tcp_write(struct tcp *c, const void *data, size_t len)
{
    for (size_t at = 0; !c->closed && at < len; at += MSS)
        queue(c, len - at <= MSS ? TCP_PUSH : 0, (const uint8_t *)data + at, MIN(len - at, MSS));
}

static void take_acknowledgement(struct tcp *c, uint32_t next)
{
    for (struct segment *s; (s = STAILQ_FIRST(&c->unacknowledged)) && (int32_t)(next - s->sequence) > 0;) {
        STAILQ_REMOVE_HEAD(&c->unacknowledged, entry);
        timer_stop(&s->resend);
        free(s);
    }
}

static void acknowledge(void *arg)
{
    struct tcp *c = arg;
    transmit(c, c->sent, 0, NULL, 0);
}

/* A segment is sent again as it was, so its start alone places it. */
static void take_data(struct tcp *c, uint32_t sequence, const uint8_t *data, size_t len)
{
    if (sequence != c->received) {
        if ((int32_t)(sequence - c->received) > 0 && !map_get(&c->early, &sequence, sizeof sequence)) {
            struct buf *kept = xalloc(sizeof *kept);
            buf_add(kept, data, len);
            map_put(&c->early, &sequence, sizeof sequence, kept);
        }
        acknowledge(c);
        return;
    }
    buf_add(&c->stream, data, len);
    c->received += len;
    for (struct buf *kept; (kept = map_get(&c->early, &c->received, sizeof c->received)); free(kept)) {
        map_put(&c->early, &c->received, sizeof c->received, NULL);
        buf_add(&c->stream, kept->data, kept->len);
        c->received += kept->len;
        buf_free(kept);
    }
    if (!timer_running(&c->acknowledge))
        timer_start(c->host->node.clock, &c->acknowledge, ACK_DELAY, acknowledge, c);
    c->owner->received(c->arg, &c->stream);
}

static void close_connection(struct tcp *c)
{
    c->closed = true;
    take_acknowledgement(c, c->sent);
    timer_stop(&c->acknowledge);
}

/* Only this file's segments come, and links do not change them. */
void tcp_input(struct vhost *h, const struct ip6_packet *p)
{
    const uint8_t *in = p->payload;
    struct endpoint from = {p->src, get16(in)};
    size_t header = (size_t)(in[12] >> 4) * 4;
    int flags = in[13];
    struct tcp *c = h->connections;
    while (c && !(c->remote.port == from.port && addr_eq(&c->remote.addr, &from.addr)))
        c = c->next;
    if (!c && flags == SYN && h->accept)
        h->accept(h, c = connection_new(h, get16(in + 2), &from));
    if (!c || c->closed) {
        if (c && !(flags & RST)) /* the first may have been lost */
            transmit(c, get32(in + 8), RST, NULL, 0);
        return;
    }
    if (flags & RST) {
        close_connection(c);
        c->owner->closed(c->arg);
        return;
    }
    if (flags & SYN && !c->synchronised) {
        c->synchronised = true;
        c->received = get32(in + 4) + 1;
        if (flags & ACK)
            acknowledge(c);
        else
            queue(c, SYN, "", 0);
    }
    if (!(flags & ACK))
        return;
    take_acknowledgement(c, get32(in + 8));
    if (!c->open) {
        c->open = true;
        c->owner->opened(c->arg);
    }
    if (p->len > header)
        take_data(c, get32(in + 4), in + header, p->len - header);
}

void tcp_reset_all(struct vhost *h)
{
    for (struct tcp *c = h->connections; c; c = c->next) {
        if (!c->closed)
            transmit(c, c->sent, RST, NULL, 0);
        close_connection(c);
    }
}
