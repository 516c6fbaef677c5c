/* As much TCP (RFC 9293) as Diameter needs: a handshake, ordered delivery, retransmission and reset. It has
 * no congestion control. A segment is sent again after the path's round trip and 200 ms, Linux's least. */
#pragma once

#include "core/lab/virtual/host.h"

enum { TCP_PUSH = 8 }; /* the flag of a write's last segment */

struct tcp;

struct tcp_owner {
    void (*opened)(void *arg);
    /* Takes what it can off the front of the stream. */
    void (*received)(void *arg, struct buf *stream);
    void (*closed)(void *arg);
};

/* A connection lasts as long as the lab. */
struct tcp *tcp_connect(struct vhost *h, const struct endpoint *to);
void tcp_own(struct tcp *c, const struct tcp_owner *owner, void *arg);
/* Does nothing on a connection that is closed. */
void tcp_write(struct tcp *c, const void *data, size_t len);
void tcp_input(struct vhost *h, const struct ip6_packet *p);
/* Resets every connection of a node, as its kernel does when the process dies. */
void tcp_reset_all(struct vhost *h);
