/* A graph made real: a network namespace for each node, veths, addresses and routes. */
#pragma once

#include "topo/topo.h"

struct nl_sock;

struct net {
    const struct topo *topo;
    bool netem; /* else every segment passes through the hub, where the delay line runs */
    int hub;    /* descriptors of namespaces */
    int ns[MAX_NODES];
    bool was_down[MAX_PORTS];
    int ue_access; /* where the UE's default route leads */
    struct nl_sock *netlink[MAX_NODES];
};

/* The hub's end of a port. The indices differ from the nodes', or the kernel takes 1 s to see a carrier. */
enum { HUB_IFINDEX = 10000 };

/* Builds it, inside the sandbox, whose own network namespace becomes the hub. backend is a choice of
 * link.backend. It lasts as long as the process. On failure err names the remedy. */
int net_build(struct net *net, const struct topo *topo, const char *backend, struct error *err);
/* Moves the calling thread into a node's namespace, or with -1 back to the hub. */
int net_enter(const struct net *net, int node);
/* Gives one of the UE's interfaces its carrier, this address and the default route, or takes them away. Only
 * programs that are run inside the lab use them. */
int net_ue_radio(struct net *net, int access, struct in6_addr addr, bool up);
/* The kernel forgets an interface's routes and neighbours when a user sets it down. This gives a descriptor
 * that is readable when one of a node's has changed, or -1. */
int net_watch(const struct net *net, int node);
/* Reads that descriptor, and restores the interfaces that have come up again. Returns whether any has. */
bool net_restore(struct net *net, int node, int watch);

/* For an access router's own process: its routes to the subscribers behind a port, which start closed. The
 * gate lasts as long as the process; it is NULL on failure. */
struct gate *gate_close(int access, int port);
int gate_set(struct gate *gate, struct in6_addr station, bool open);
