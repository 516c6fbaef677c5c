#include "topo/capture.h"

#include <fcntl.h>
#include <net/ethernet.h>

#include "core/base/file.h"
#include "topo/pcapng.h"

enum { FLUSH_BYTES = 64 << 10, LIMIT_GIB = 8 };

struct sink {
    int fd;
    struct buf pending;
};

struct capture {
    const struct topo *topo;
    struct sink nodes, lost, links;
    uint64_t bytes;
    int failure; /* errno */
    bool ended;
};

static void drain(struct capture *c, struct sink *s)
{
    if (s->pending.len && !fd_write(s->fd, s->pending.data, s->pending.len))
        c->failure = errno;
    c->bytes += s->pending.len;
    s->pending.len = 0;
}

static void open_sink(struct capture *c, struct sink *s, const char *name)
{
    const struct topo *t = c->topo;
    char port[40];
    s->fd = open(name, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    pcapng_header(&s->pending);
    for (int i = 0; i < (s == &c->links ? t->port_count : t->node_count); i++)
        pcapng_interface(&s->pending, s == &c->links
                                          ? format(port, sizeof port, "%s/%s",
                                                   t->nodes[t->ports[i].node].name, t->ports[i].name)
                                          : t->nodes[i].name);
    if (s->fd < 0)
        c->failure = errno;
    else
        drain(c, s);
}

struct capture *capture_open(const struct topo *topo, bool all_links, struct error *err)
{
    struct capture *c = xalloc(sizeof *c);
    c->topo = topo;
    open_sink(c, &c->nodes, "capture.pcapng");
    open_sink(c, &c->lost, "lost.pcapng");
    if (all_links)
        open_sink(c, &c->links, "links.pcapng");
    if (!capture_flush(c, err))
        return c;
    free(c);
    return NULL;
}

static void record(struct capture *c, struct sink *s, int interface, nsec at, const uint8_t *frame,
                   size_t len, int direction)
{
    if (s->fd <= 0 || c->ended)
        return;
    pcapng_packet(&s->pending, interface, at, frame, len, direction);
    if (s->pending.len > FLUSH_BYTES)
        drain(c, s);
}

int capture_addressee(const struct topo *t, int port, const uint8_t *frame, size_t len)
{
    const struct topo_link *link = &t->links[t->ports[port].link];
    struct in6_addr dst;
    if (len >= ETHER_LEN + 40 && get16(frame + 12) == ETHERTYPE_IPV6) {
        memcpy(&dst, frame + ETHER_LEN + 24, sizeof dst);
        if (!addr_link_scope(&dst))
            return topo_owner(t, &dst);
        if (frame[ETHER_LEN + 6] == IPPROTO_HOPOPTS)
            return -1;
    }
    return port % 2 ? link->b : link->a;
}

void capture_arrived(struct capture *c, int port, nsec at, const uint8_t *frame, size_t len)
{
    int node = c->topo->ports[port].node;
    if (capture_addressee(c->topo, port, frame, len) == node)
        record(c, &c->nodes, node, at, frame, len, 0);
    record(c, &c->links, port, at, frame, len, 1);
}

void capture_left(struct capture *c, int port, nsec at, const uint8_t *frame, size_t len)
{
    record(c, &c->links, port, at, frame, len, 2);
}

void capture_lost(struct capture *c, int port, nsec at, const uint8_t *frame, size_t len)
{
    int node = capture_addressee(c->topo, port ^ 1, frame, len);
    if (node >= 0)
        record(c, &c->lost, node, at, frame, len, 0);
}

int capture_flush(struct capture *c, struct error *err)
{
    drain(c, &c->nodes);
    drain(c, &c->lost);
    drain(c, &c->links);
    if (c->bytes >> 30 >= LIMIT_GIB)
        return fail(err, "the capture is past its limit of %d GiB", LIMIT_GIB);
    return c->failure ? fail(err, "cannot write the capture: %s", strerror(c->failure)) : 0;
}

void capture_end(struct capture *c)
{
    c->ended = true;
}
