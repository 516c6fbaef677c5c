#include "topo/capture.h"

struct capture {
    const struct topo *topo;
    struct buf *nodes, *lost, *links; /* the last may be NULL */
};

static struct buf *open_file(const struct topo *t, struct files *files, const char *name, bool by_port)
{
    struct buf *out = files_get(files, name);
    char port[40];
    pcapng_header(out);
    for (int i = 0; i < (by_port ? t->port_count : t->node_count); i++)
        pcapng_interface(out, by_port ? format(port, sizeof port, "%s/%s", t->nodes[t->ports[i].node].name,
                                               t->ports[i].name)
                                      : t->nodes[i].name);
    return out;
}

struct capture *capture_open(const struct topo *topo, struct files *files, bool all_links)
{
    struct capture c = {topo, open_file(topo, files, "capture.pcapng", false),
                        open_file(topo, files, "lost.pcapng", false),
                        all_links ? open_file(topo, files, "links.pcapng", true) : NULL};
    return xmemdup(&c, sizeof c);
}

/* The node that a frame is for, as it travels toward port; -1 for the kernels' multicast reports. */
static int addressee(const struct topo *t, int port, const uint8_t *frame, size_t len)
{
    const struct topo_link *link = &t->links[t->ports[port].link];
    if (frame_is_ip6(frame, len)) {
        struct in6_addr dst = frame_destination(frame);
        if (!addr_link_scope(&dst))
            return topo_owner(t, &dst);
        if (frame[ETHER_LEN + 6] == IPPROTO_HOPOPTS)
            return -1;
    }
    return port % 2 ? link->b : link->a;
}

void capture_arrived(struct capture *c, int port, nsec at, const uint8_t *frame, size_t len,
                     const struct origin *origin)
{
    int node = c->topo->ports[port].node;
    if (addressee(c->topo, port, frame, len) == node)
        pcapng_packet(c->nodes, &(struct pcapng_packet){node, at, frame, len, *origin}, 0);
    if (c->links)
        pcapng_packet(c->links, &(struct pcapng_packet){port, at, frame, len, *origin}, 1);
}

void capture_left(struct capture *c, int port, nsec at, const uint8_t *frame, size_t len,
                  const struct origin *origin)
{
    if (c->links)
        pcapng_packet(c->links, &(struct pcapng_packet){port, at, frame, len, *origin}, 2);
}

void capture_lost(struct capture *c, int port, nsec at, const uint8_t *frame, size_t len,
                  const struct origin *origin)
{
    int node = addressee(c->topo, port ^ 1, frame, len);
    if (node >= 0)
        pcapng_packet(c->lost, &(struct pcapng_packet){node, at, frame, len, *origin}, 0);
}
