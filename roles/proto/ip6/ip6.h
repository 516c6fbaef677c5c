/* IPv6 and UDP in user space, for packets that a kernel will not make or take (RFC 8200, RFC 6275). */
#pragma once

#include "core/base/buf.h"
#include "core/base/map.h"
#include "topo/addr.h"

enum { UDP_HEADER = 8 };

struct endpoint {
    struct in6_addr addr;
    uint16_t port;
};

struct ip6_packet {
    struct in6_addr src, dst; /* as on the wire */
    struct in6_addr home;
    bool home_src;                     /* a Home Address option: home is the sender */
    bool home_dst;                     /* a type 2 routing header: home is the receiver */
    uint8_t protocol, dscp, hop_limit; /* a hop limit of 0 is sent as 64 */
    const uint8_t *payload;
    size_t len;
};

/* Pieces of packets that are not yet whole. Start it as {0}. It holds 1,024 at most, and forgets the oldest.
 */
struct ip6_fragments {
    struct map pending;
    uint64_t started;
    struct buf whole;
};

/* Reads a packet; payload points into data, or into fragments until the next call. False for anything
 * malformed, and for a fragment that does not complete its packet. fragments may be NULL. */
bool ip6_parse(const uint8_t *data, size_t len, struct ip6_fragments *fragments, struct ip6_packet *out);
void ip6_fragments_free(struct ip6_fragments *fragments);
void ip6_write(const struct ip6_packet *p, struct buf *out);
/* Gives emit the packet, in fragments if it is longer than mtu. */
void ip6_emit(const struct ip6_packet *p, size_t mtu,
              void (*emit)(void *arg, const uint8_t *data, size_t len), void *arg);

/* The addresses that upper layers see. */
static inline const struct in6_addr *ip6_sender(const struct ip6_packet *p)
{
    return p->home_src ? &p->home : &p->src;
}
static inline const struct in6_addr *ip6_receiver(const struct ip6_packet *p)
{
    return p->home_dst ? &p->home : &p->dst;
}
/* With the pseudo-header. It is 0 over data that holds a correct checksum. */
uint16_t ip6_checksum(const struct in6_addr *src, const struct in6_addr *dst, uint8_t protocol,
                      const uint8_t *data, size_t len);

struct udp {
    struct endpoint src, dst;
    const uint8_t *data;
    size_t len;
};

void udp_write(const struct udp *u, struct buf *out);
/* Checks the length and the checksum; out->data points into the payload. */
bool udp_parse(const struct ip6_packet *p, struct udp *out);
