/* The graph without a kernel: frames cross the link model, and routers forward them on the static routes. */
#pragma once

#include "topo/links.h"

struct network {
    struct links *links;
    /* A frame has reached a node, which may then forward it too. */
    void (*receive)(void *arg, int port, const uint8_t *frame, size_t len);
    void *arg;
    bool *admitted[MAX_ACCESS + 1]; /* by station, on a network whose gate is closed */
};

/* Set the first three fields, and the links' first four. It lasts as long as the process. */
void network_start(struct network *n);
/* The port by which a node sends a frame's IPv6 packet, or -1. It writes the frame's header for that port. */
int network_route(const struct network *n, int node, uint8_t *frame);
/* Lets an access router pass packets to a station, or stops it. The first call shuts every station out. */
void network_gate(struct network *n, int access, int station, bool open);
