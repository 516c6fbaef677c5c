/* Questions about a graph: who is where, and how far. */
#include "topo/topo.h"

#include "core/base/text.h"

int topo_node(const struct topo *t, enum node_kind kind, int number)
{
    for (int i = 0; i < t->node_count; i++)
        if (t->nodes[i].kind == kind && t->nodes[i].number == number)
            return i;
    return -1;
}

int topo_named(const struct topo *t, const char *name)
{
    for (int i = 0; i < t->node_count; i++)
        if (text_alike(t->nodes[i].name, name))
            return i;
    return -1;
}

int topo_lookup(const struct topo *t, const char *name, struct error *err)
{
    int node = topo_named(t, name);
    if (node >= 0)
        return node;
    struct guess guess = {.typed = name};
    struct buf names = {0};
    for (int i = 0; i < t->node_count; i++) {
        guess_offer(&guess, t->nodes[i].name);
        buf_printf(&names, "%s%s", i ? ", " : "", t->nodes[i].name);
    }
    fail(err, "this lab has no node '%.40s'.%s Allowed: %s.", name, guess.hint, names.data);
    buf_free(&names);
    return -1;
}

int topo_owner(const struct topo *t, const struct in6_addr *addr)
{
    int network = addr_network(addr);
    if (network == NET_HOME)
        return topo_node(t, t->relayed ? NODE_SCSCF : NODE_HA, 1);
    if (network > 0 || addr_user_of(addr))
        return topo_node(t, NODE_UE, 1);
    for (int i = 0; i < t->node_count; i++)
        if (addr_eq(addr, &t->nodes[i].addr) || addr_eq(addr, &t->nodes[i].stack))
            return i;
    return -1;
}

int topo_pcscf(const struct topo *t, int access)
{
    return topo_node(t, NODE_PCSCF, t->same_pcscf ? 1 : access);
}

int topo_gateway(const struct topo *t, const struct in6_addr *addr)
{
    int network = addr_network(addr);
    return network > 0 ? topo_node(t, NODE_AR, network) : topo_owner(t, addr);
}

static const struct topo_link *radio(const struct topo *t, int access)
{
    const struct topo_link *link = t->links;
    while (link->access != access)
        link++;
    return link;
}

int topo_radio_port(const struct topo *t, int access)
{
    return radio(t, access)->first_port;
}

int topo_router_port(const struct topo *t, int access)
{
    return topo_radio_port(t, access) + 2 * radio(t, access)->segments - 1;
}

int topo_route(const struct topo *t, int node, const struct in6_addr *to)
{
    int network = addr_network(to), gateway = topo_gateway(t, to);
    if (network > 0 && network <= t->access_count) /* along the radio link, toward the UE */
        for (int port = topo_radio_port(t, network) + 1; port <= topo_router_port(t, network); port += 2)
            if (t->ports[port].node == node)
                return port;
    return gateway < 0 ? -1 : t->toward[node][gateway];
}

void topo_mac(int port, uint8_t mac[6])
{
    put16(mac, 0x0200);
    put32(mac + 2, port + 1);
}

int topo_mac_port(const struct topo *t, const uint8_t mac[6])
{
    uint32_t port = get32(mac + 2) - 1;
    return get16(mac) == 0x0200 && port < (uint32_t)t->port_count ? (int)port : -1;
}

/* The I-CSCF stands 1 ms before the S-CSCF, or nearer if a core link is shorter than that. */
static double home_ms(const struct topo *t, const struct scenario *sc)
{
    double ms = 1;
    for (int i = 0; i < t->link_count; i++)
        if (str_starts(t->links[i].name, "core"))
            ms = MIN(ms, sc_of(sc, "delay", t->links[i].name));
    return ms;
}

/* Voice takes as long from an access router, or the packet gateway, to the home network as SIP does from
 * there. */
static double media_ms(const struct topo *t, const struct scenario *sc, int ar)
{
    int pcscf = topo_pcscf(t, t->nodes[ar].number);
    return topo_path_ms(t, sc, ar, pcscf, 0) + topo_path_ms(t, sc, pcscf, topo_node(t, NODE_SCSCF, 1), 0);
}

static double first_segment_ms(const struct topo *t, const struct scenario *sc, const struct topo_link *l)
{
    if (str_eq(l->name, "home"))
        return home_ms(t, sc);
    if (str_eq(l->name, "ring"))
        return sc_num(sc, "delay.ar_ar") / 2;
    if (str_starts(l->name, "media") || str_starts(l->name, "relay"))
        return media_ms(t, sc, l->a) + (t->nodes[l->b].kind == NODE_SCSCF ? 0 : sc_num(sc, "delay.internet"));
    return sc_of(sc, "delay", l->name) - (t->nodes[l->b].kind == NODE_ICSCF ? home_ms(t, sc) : 0);
}

struct shape topo_shape(const struct topo *t, const struct scenario *sc, int port)
{
    const struct topo_link *l = &t->links[t->ports[port].link];
    if (port - l->first_port > 1)
        return (struct shape){.delay = sc_time(sc, "delay.hop")};
    const char *name = str_starts(l->name, "media") ? "internet"
                       : str_eq(l->name, "ring") && port % 2
                           ? "ar_ar"
                           : l->name; /* once on the way through the backbone */
    return (struct shape){from_ms(first_segment_ms(t, sc, l)), from_ms(sc_of(sc, "jitter", name)),
                          sc_of(sc, "loss", name) / 100, sc_of(sc, "rate", name)};
}

double topo_link_ms(const struct topo *t, const struct scenario *sc, int link)
{
    return first_segment_ms(t, sc, &t->links[link]) + (t->links[link].segments - 1) * sc_num(sc, "delay.hop");
}

double topo_path_ms(const struct topo *t, const struct scenario *sc, int from, int to, int access)
{
    if (from == to)
        return 0;
    if (t->nodes[to].kind == NODE_UE)
        return topo_path_ms(t, sc, to, from, access);
    int port = t->nodes[from].kind == NODE_UE ? topo_radio_port(t, access) : t->toward[from][to];
    if (port < 0)
        return 0;
    const struct topo_link *l = &t->links[t->ports[port].link];
    return topo_link_ms(t, sc, t->ports[port].link) + topo_path_ms(t, sc, port % 2 ? l->a : l->b, to, access);
}

json_t *topo_json(const struct topo *t, const struct scenario *sc)
{
    json_t *nodes = json_array(), *links = json_array();
    for (int i = 0; i < t->node_count; i++)
        if (t->nodes[i].kind != NODE_ROUTER)
            json_array_append_new(
                nodes, json_pack("{ss ss}", "name", t->nodes[i].name, "address", ADDR(&t->nodes[i].addr)));
    for (int i = 0; i < t->link_count; i++) {
        const struct topo_link *l = &t->links[i];
        json_array_append_new(links, json_pack("{ss ss ss si so}", "name", l->name, "a", t->nodes[l->a].name,
                                               "b", t->nodes[l->b].name, "hops", l->segments, "delay_ms",
                                               json_round(topo_link_ms(t, sc, i), 6)));
    }
    return json_pack("{so so}", "nodes", nodes, "links", links);
}
