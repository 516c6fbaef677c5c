/* Packet sockets, and reading any datagram socket in batches. */
#pragma once

#include <linux/if_packet.h>
#include <netinet/in.h>

#include "core/base/base.h"

struct datagram {
    uint8_t *data; /* valid until the next read; the reader may change it */
    size_t len;
    nsec at; /* the kernel's receive time since the epoch, if the socket is stamped */
    union {
        struct sockaddr_ll link;
        struct sockaddr_in6 ip;
    } from;
};

enum {
    FRAMES_OUTGOING = 1,   /* what the node sends, too */
    FRAMES_LINK_SCOPE = 2, /* leaves out the IPv6 packets that a router would forward */
    DATAGRAM_BATCH = 32,
};

/* A socket for the Ethernet frames of every interface in this namespace, or -1. One serves all, because
 * closing one takes the kernel 12 ms. */
int frames_open(unsigned flags);
bool frames_send(int fd, int ifindex, const uint8_t *frame, size_t len);
/* Gives a socket the largest buffers that the host allows. */
void socket_widen(int fd);
/* Has the kernel note when each datagram comes, as it does on the sockets of frames_open. */
void socket_stamp(int fd);
/* Reads what is waiting, up to DATAGRAM_BATCH datagrams, and returns how many. */
int datagrams_read(int fd, struct datagram out[DATAGRAM_BATCH]);
