/* Ethernet frames on the graph's links. */
#pragma once

#include "topo/topo.h"

enum { FRAME_MAX = 1600, ETHER_LEN = 14, ETHER_IPV6 = 0x86dd, DSCP_VOICE = 46 };

static inline bool frame_is_ip6(const uint8_t *frame, size_t len)
{
    return len >= ETHER_LEN + IP6_HEADER && get16(frame + 12) == ETHER_IPV6;
}

/* Voice is marked Expedited Forwarding. */
static inline bool frame_is_voice(const uint8_t *frame, size_t len)
{
    return frame_is_ip6(frame, len) && (get16(frame + ETHER_LEN) >> 6 & 0x3f) == DSCP_VOICE;
}

static inline struct in6_addr frame_destination(const uint8_t *frame)
{
    struct in6_addr dst;
    memcpy(&dst, frame + ETHER_LEN + 24, sizeof dst);
    return dst;
}

/* Writes the header of a frame that holds an IPv6 packet and leaves by port. */
static inline void frame_address(uint8_t *frame, int port)
{
    topo_mac(port ^ 1, frame);
    if (frame[ETHER_LEN + 24] == 0xff) { /* multicast (RFC 2464, 7) */
        put16(frame, 0x3333);
        memcpy(frame + 2, frame + ETHER_LEN + 36, 4);
    }
    topo_mac(port, frame + 6);
    put16(frame + 12, ETHER_IPV6);
}
