/* A node's host in virtual time: the little of a kernel that its role needs. */
#pragma once

#include "core/base/scope.h"
#include "core/lab/lab.h"
#include "topo/virtual/network.h"

enum { HOST_SOCKETS = 8 };

struct vhost {
    struct node node; /* first, so that a node is its host */
    struct scope scope;
    struct lab *lab;
    struct network *network;
    struct egress *egress;
    struct socket *sockets[HOST_SOCKETS];
    struct link *link;
    struct ip6_fragments fragments;
    struct tcp *connections;
    /* Takes a connection that a peer opens. NULL refuses it. */
    void (*accept)(struct vhost *h, struct tcp *connection);
    struct peer *peer; /* the Diameter connection that it opened */
};
