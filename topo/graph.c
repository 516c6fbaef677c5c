/* Which nodes and links a scenario has, and the routes between them. */
#include "topo/topo.h"

static int add_node(struct topo *t, enum node_kind kind, const char *name, int id)
{
    struct topo_node *n = &t->nodes[t->node_count];
    *n = (struct topo_node){.kind = kind, .number = 1, .addr = addr_node(id), .stack = addr_stack(id)};
    for (int i = 0; i < t->node_count; i++)
        n->number += t->nodes[i].kind == kind;
    if (kind == NODE_AR || kind == NODE_PCSCF || kind == NODE_ROUTER)
        format(n->name, sizeof n->name, "%s%d", name, n->number);
    else
        COPY(n->name, name);
    return t->node_count++;
}

/* A number ends the name, and on a radio link is the access network. */
static void add_link(struct topo *t, const char *name, int number, int a, int b, int hops)
{
    struct topo_link *link = &t->links[t->link_count];
    *link = (struct topo_link){.a = a, .b = b, .first_port = t->port_count, .segments = hops};
    format(link->name, sizeof link->name, "%s%.0d", name, number);
    link->access = t->nodes[a].kind == NODE_UE ? number : 0;
    for (int hop = 1, from = a; hop <= hops; hop++) {
        int to = hop == hops ? b : add_node(t, NODE_ROUTER, "hop", 0x1000 + t->node_count);
        for (int end = 0; end < 2; end++) {
            struct topo_port *port = &t->ports[t->port_count++];
            *port = (struct topo_port){.node = end ? to : from, .link = t->link_count};
            format(port->name, sizeof port->name, "to-%s", t->nodes[end ? a : b].name);
        }
        from = to;
    }
    t->link_count++;
}

/* The fewest links wins, whatever their delays, and only access routers carry other nodes' packets. */
static void route_to(struct topo *t, int goal)
{
    int queue[MAX_NODES] = {goal}, tail = 1, distance[MAX_NODES] = {0};
    distance[goal] = 1;
    for (int head = 0; head < tail; head++) {
        int at = queue[head];
        for (int i = 0; (at == goal || t->nodes[at].kind == NODE_AR || t->nodes[at].kind == NODE_BACKBONE) &&
                        i < t->link_count;
             i++) {
            const struct topo_link *l = &t->links[i];
            int other = l->a == at ? l->b : l->b == at ? l->a : at;
            if (distance[other])
                continue;
            distance[other] = distance[at] + 1;
            queue[tail++] = other;
            for (int s = 0; s < l->segments; s++) {
                int port = l->first_port + 2 * s + (l->a == at);
                t->toward[t->ports[port].node][goal] = (int16_t)port;
            }
        }
    }
}

/* A router that no path to the goal crosses still needs a route, for the errors that traceroute reads. */
static void route_spare_hops(struct topo *t, int goal)
{
    for (int port = 0; port < t->port_count; port++) {
        const struct topo_link *l = &t->links[t->ports[port].link];
        int node = t->ports[port].node;
        bool toward_b = l->access || t->toward[l->a][goal] < 0;
        if (t->nodes[node].kind == NODE_ROUTER && node != goal && t->toward[node][goal] < 0 &&
            port % 2 != toward_b)
            t->toward[node][goal] = (int16_t)port;
    }
}

static void add_load(struct topo *t, const struct scenario *sc)
{
    for (int i = 0, count = t->node_count, load = -1; i < count; i++) {
        if (sc_of(sc, "load", t->nodes[i].name) + sc_of(sc, "other_load", t->nodes[i].name) == 0)
            continue;
        if (load < 0)
            load = add_node(t, NODE_LOAD, "load", 0x7);
        add_link(t, "load", 0, load, i, 1);
    }
}

static void add_authentication(struct topo *t, unsigned extras, int hss)
{
    int server = extras & TOPO_AUTH_SERVER ? add_node(t, NODE_AUTH, "auth", 0x8)
                 : extras & TOPO_PROOFS    ? hss
                                           : -1;
    for (int k = 1; server >= 0 && k <= t->access_count; k++)
        add_link(t, "auth", 0, topo_node(t, NODE_AR, k), server, 1);
    if (extras & TOPO_PROOFS && server != hss)
        add_link(t, "hss", 0, server, hss, 1);
}

static void add_gateway(struct topo *t, int hops_cn)
{
    int gateway = add_node(t, NODE_HA, "pgw", 0x6);
    for (int k = 1; k <= t->access_count; k++)
        add_link(t, "pgw", 0, topo_node(t, NODE_AR, k), gateway, 1);
    add_link(t, "pgw_pcscf", 0, gateway, topo_pcscf(t, 1), 1);
    add_link(t, "media", 0, gateway, topo_node(t, NODE_CN, 1), hops_cn);
}

/* A full mesh of 64 would have 2,016 links. A router in the middle gives any two the same delay.ar_ar. */
static void add_ring(struct topo *t, const struct scenario *sc)
{
    t->ring_size = MAX(t->access_count, sc_is(sc, "location", "none") ? 0 : sc_int(sc, "location.nodes"));
    if (t->ring_size == t->access_count)
        return;
    int backbone = add_node(t, NODE_BACKBONE, "backbone", 0x9);
    for (int k = 1; k <= t->ring_size; k++)
        add_link(t, "ring", 0,
                 k <= t->access_count ? topo_node(t, NODE_AR, k) : add_node(t, NODE_AR, "ar", 0xa00 + k),
                 backbone, 1);
}

struct topo *topo_new(const struct scenario *sc, unsigned extras)
{
    struct topo *t = xalloc(sizeof *t);
    int ar[MAX_ACCESS + 1] = {0}, pcscf[MAX_ACCESS + 1] = {0}, networks = sc_int(sc, "access_networks"),
                        hops_cn = sc_int(sc, "hops.cn");
    t->access_count = networks;
    t->anchored = extras & TOPO_GATEWAY;
    t->relayed = extras & TOPO_RELAY && !(extras & (TOPO_HOME_AGENT | TOPO_GATEWAY));
    t->same_pcscf = t->anchored || sc_is(sc, "case", "sp");

    int ue = add_node(t, NODE_UE, "ue", 0x1);
    for (int k = 1; k <= networks; k++)
        ar[k] = add_node(t, NODE_AR, "ar", 0xa00 + k);
    for (int k = 1; k <= networks; k++)
        pcscf[k] = add_node(t, NODE_PCSCF, "pcscf", ID_PCSCF + k);
    int icscf = add_node(t, NODE_ICSCF, "icscf", ID_ICSCF),
        scscf = add_node(t, NODE_SCSCF, "scscf", ID_SCSCF);
    int hss = add_node(t, NODE_HSS, "hss", 0x4), cn = add_node(t, NODE_CN, "cn", ID_CN);
    int ha = extras & TOPO_HOME_AGENT ? add_node(t, NODE_HA, "ha", 0x6) : -1;

    for (int k = 1; k <= networks; k++) {
        add_link(t, "access", k, ue, ar[k], sc_int(sc, "hops.access"));
        add_link(t, "backhaul", k, ar[k], pcscf[k], 1);
        add_link(t, "core", k, pcscf[k], scscf, 1);
        add_link(t, "core", k, pcscf[k], icscf, 1);
        add_link(t, "media", k, ar[k], cn, hops_cn);
        if (t->relayed)
            add_link(t, "relay", k, ar[k], scscf, 1);
        if (ha >= 0)
            add_link(t, "ha", 0, ar[k], ha, 1);
        for (int other = 1; other < k; other++) {
            add_link(t, "ar_ar", 0, ar[other], ar[k], 1);
            add_link(t, "pcscf_pcscf", 0, pcscf[other], pcscf[k], 1);
        }
    }
    add_link(t, "home", 0, icscf, scscf, 1);
    add_link(t, "hss", 0, icscf, hss, 1);
    add_link(t, "hss", 0, scscf, hss, 1);
    add_link(t, "internet", 0, scscf, cn, hops_cn);
    add_link(t, "internet", 0, icscf, cn, 1); /* the CN's calls enter here */
    if (ha >= 0)
        add_link(t, "ha_cn", 0, ha, cn, 1);
    if (t->anchored)
        add_gateway(t, hops_cn);
    add_authentication(t, extras, hss);
    add_ring(t, sc);
    add_load(t, sc);

    memset(t->toward, 0xff, sizeof t->toward);
    for (int goal = 0; goal < t->node_count; goal++) {
        if (goal == ue || t->nodes[goal].kind == NODE_ROUTER)
            continue;
        route_to(t, goal);
        route_spare_hops(t, goal);
    }
    return t;
}
