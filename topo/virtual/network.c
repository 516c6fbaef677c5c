#include "topo/virtual/network.h"

#include "topo/frame.h"

enum { HOP_LIMIT_AT = ETHER_LEN + 7 };

static bool shut_out(const struct network *n, int port, const struct in6_addr *dst)
{
    int access = addr_network(dst), station = addr_user_of(dst);
    return station && access > 0 && n->admitted[access] && port == topo_router_port(n->links->topo, access) &&
           (station > sc_int(n->links->sc, "users") + 1 || !n->admitted[access][station]);
}

int network_route(const struct network *n, int node, uint8_t *frame)
{
    struct in6_addr dst = frame_destination(frame);
    int port = addr_link_scope(&dst) ? -1 : topo_route(n->links->topo, node, &dst);
    if (port >= 0)
        frame_address(frame, port);
    return port;
}

static void forward(struct network *n, int node, uint8_t *frame, size_t len, const struct origin *origin)
{
    struct in6_addr dst = frame_destination(frame);
    int port = network_route(n, node, frame);
    if (port >= 0 && !shut_out(n, port, &dst))
        links_send(n->links, port, 0, frame, len, origin);
    else if (port >= 0 && origin->number)
        capture_lost(n->links->capture, port, clock_date(n->links->clock), frame, len, origin);
}

static void on_arrival(void *arg, int port, uint8_t *frame, size_t len, const struct origin *origin,
                       nsec late)
{
    struct network *n = arg;
    const struct topo *t = n->links->topo;
    int node = t->ports[port].node;
    cause_now = (struct cause){origin->number, clock_now(n->links->clock)};
    n->receive(n->arg, port, frame, len);
    if (topo_forwards(&t->nodes[node]) && frame_is_ip6(frame, len) && frame[HOP_LIMIT_AT]-- > 1)
        forward(n, node, frame, len, origin);
}

void network_start(struct network *n)
{
    n->links->arrive = on_arrival;
    n->links->arg = n;
    links_start(n->links);
}

void network_gate(struct network *n, int access, int station, bool open)
{
    if (!n->admitted[access])
        n->admitted[access] = xalloc(sc_int(n->links->sc, "users") + 2);
    n->admitted[access][station] = open;
}
