/* A role's ways onto the network. Each lasts as long as the lab. */
#pragma once

#include "roles/node/node.h"
#include "roles/proto/sip/stack.h"
#include "topo/frame.h"

typedef void datagram_fn(void *arg, const struct endpoint *from, const uint8_t *data, size_t len);

/* The length of a stream's first message; 0 if more must come, and SIZE_MAX to close the connection. */
typedef size_t frame_fn(const uint8_t *data, size_t len);

struct socket {
    struct node *node;
    uint16_t port;
    datagram_fn *fn;
    void *arg;
    int handle; /* the host's */
};

/* On the node's address: UDP on a port, or with port 0 raw ESP. Without fn it only sends. */
struct socket *socket_open(struct node *node, uint16_t port, datagram_fn *fn, void *arg);
void socket_send(struct socket *s, const struct endpoint *to, const void *data, size_t len);

/* A SIP stack on port 5060 of the node's address, for UDP and TCP. */
struct sip_port {
    struct node *node;
    struct sip_stack *stack;
    struct endpoint self;
    struct socket *socket, listener;
};

/* The port must be the first member of the role's state, which the handlers get. send may be NULL. */
void sip_port_open(struct sip_port *port, struct node *node, struct sip_handlers handlers);
/* In the clear. It is the usual send. */
bool sip_port_send(void *port, const struct sip_peer *to, const char *data, size_t len);
void sip_port_gauges(void *port, struct gauges *gauges);
/* Parses a message and passes it through the node's queue to the stack. check, which may be NULL, can drop
 * it. */
void sip_receive(struct node *node, struct sip_stack *stack, const uint8_t *data, size_t len,
                 const struct sip_peer *from, bool (*check)(void *arg, struct sip_msg *m), void *arg);
static inline struct sip_peer sip_peer_at(const struct in6_addr *addr)
{
    return (struct sip_peer){.at = {*addr, SIP_PORT}};
}

/* Whole frames, and IPv6 in user space. */
struct link {
    struct node *node;
    bool local; /* it leaves out the IPv6 packets that a router would forward */
    struct ip6_fragments fragments;
    /* Either may be NULL. on_frame gets what on_packet does not, or everything if that is NULL. */
    void (*on_packet)(void *arg, int port, const struct ip6_packet *p);
    void (*on_frame)(void *arg, int port, const uint8_t *frame, size_t len);
    void *arg;
};

/* Set local and the callbacks first. A node has at most one. */
void link_open(struct link *link, struct node *node);
void link_send_frame(struct link *link, int port, const uint8_t *frame, size_t len);
/* With port -1 the route decides. */
void link_send(struct link *link, int port, const struct ip6_packet *p);
/* Sends u with the addresses and options of p. */
void link_send_udp(struct link *link, int port, struct ip6_packet p, const struct udp *u);
