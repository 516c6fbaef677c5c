/* The lab's graph and its static routes, as plain data made from a scenario.
 *
 * A link joins two nodes through one segment, or through several with routers between them. Each segment
 * has two ports, numbered 2n and 2n + 1, the even one nearer to the link's node a. */
#pragma once

#include "core/params/scenario.h"
#include "topo/addr.h"

enum { MAX_NODES = 192, MAX_LINKS = 160, MAX_PORTS = 512, LINK_MTU = 1500 };

enum node_kind {
    NODE_UE,
    NODE_AR,
    NODE_PCSCF,
    NODE_ICSCF,
    NODE_SCSCF,
    NODE_HSS,
    NODE_CN,
    NODE_HA, /* or the packet gateway: it owns the home prefix */
    NODE_AUTH,
    NODE_LOAD,
    NODE_BACKBONE,
    NODE_ROUTER
};

struct topo_node {
    char name[16];
    enum node_kind kind;
    int number;            /* from 1, among its kind */
    struct in6_addr addr;  /* the kernel's */
    struct in6_addr stack; /* of the CN and the HA, for voice and Mobile IPv6 */
};

struct topo_link {
    char name[16]; /* as in delay.NAME */
    int a, b;
    int access; /* of a radio link, else 0 */
    int first_port, segments;
};

struct topo_port {
    int node, link;
    char name[16]; /* of the interface */
};

struct topo {
    struct topo_node nodes[MAX_NODES];
    struct topo_link links[MAX_LINKS];
    struct topo_port ports[MAX_PORTS];
    int node_count, link_count, port_count, access_count;
    int ring_size; /* access routers, of which the first access_count have a radio */
    bool same_pcscf;
    bool relayed;  /* voice passes the S-CSCF's node, which has an address in the home prefix for each
                      subscriber */
    bool anchored; /* a UE keeps its home address, and its packets pass the packet gateway */
    int16_t toward[MAX_NODES][MAX_NODES]; /* [from][to]: the port to leave by, or -1 */
};

/* What one direction of a segment does to frames. */
struct shape {
    nsec delay, jitter;
    double loss;      /* 0 to 1 */
    double rate_kbit; /* 0 is unlimited */
};

/* What only some runs have. TOPO_PROOFS links the HSS to whichever nodes end EAP tunnels. */
enum { TOPO_HOME_AGENT = 1, TOPO_AUTH_SERVER = 2, TOPO_PROOFS = 4, TOPO_GATEWAY = 8, TOPO_RELAY = 16 };

/* The caller frees the result with free. */
struct topo *topo_new(const struct scenario *sc, unsigned extras);
/* Node indices; -1 if there is none. */
int topo_node(const struct topo *t, enum node_kind kind, int number);
int topo_named(const struct topo *t, const char *name);
/* The same, with a message that lists the nodes. */
int topo_lookup(const struct topo *t, const char *name, struct error *err);
int topo_owner(const struct topo *t, const struct in6_addr *addr);
int topo_pcscf(const struct topo *t, int access); /* the one that serves an access network */
/* The node that routes lead to for an address: for a subscriber's, the access router. */
int topo_gateway(const struct topo *t, const struct in6_addr *addr);
/* The ports of a radio link, at the UE and at the access router. */
int topo_radio_port(const struct topo *t, int access);
int topo_router_port(const struct topo *t, int access);
/* The port by which a node other than the UE sends to an address, or -1. */
int topo_route(const struct topo *t, int node, const struct in6_addr *to);
/* Whether a node passes other nodes' packets on. */
static inline bool topo_forwards(const struct topo_node *n)
{
    return n->kind == NODE_AR || n->kind >= NODE_BACKBONE;
}

static inline int topo_ifindex(int port)
{
    return port + 2;
}
void topo_mac(int port, uint8_t mac[6]);
int topo_mac_port(const struct topo *t, const uint8_t mac[6]); /* or -1 */

struct shape topo_shape(const struct topo *t, const struct scenario *sc, int port);
/* One-way delays in ms. The UE, as either end, is on the given access network. */
double topo_link_ms(const struct topo *t, const struct scenario *sc, int link);
double topo_path_ms(const struct topo *t, const struct scenario *sc, int from, int to, int access);
/* A new object with the nodes, without the added routers, and the links. */
json_t *topo_json(const struct topo *t, const struct scenario *sc);
