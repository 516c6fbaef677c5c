#include "roles/proto/ip6/nd.h"

enum { OPTION_PREFIX = 3, OPTION_SERVER = 25, LIFETIME_S = 9000 };

void nd_write(const struct nd *nd, struct ip6_packet *p, struct buf *space)
{
    uint8_t *m = buf_grow(space, nd->type == ND_SOLICIT ? 8 : 16 + 32 + 24);
    m[0] = (uint8_t)nd->type;
    if (nd->type == ND_ADVERT) {
        m[4] = 64;
        put16(m + 6, LIFETIME_S);
        put32(m + 16, OPTION_PREFIX << 24 | 4 << 16 | 64 << 8 | 0x40); /* autonomous, not on-link */
        put32(m + 20, LIFETIME_S);
        put32(m + 24, LIFETIME_S);
        memcpy(m + 32, &nd->prefix, 16);
        put16(m + 48, OPTION_SERVER << 8 | 3);
        put32(m + 52, LIFETIME_S);
        memcpy(m + 56, &nd->pcscf, 16);
    }
    put16(m + 2, ip6_checksum(&p->src, &p->dst, IPPROTO_ICMPV6, m, space->len));
    p->protocol = IPPROTO_ICMPV6;
    p->hop_limit = 255;
    p->payload = m;
    p->len = space->len;
}

bool nd_parse(const struct ip6_packet *p, struct nd *out)
{
    const uint8_t *m = p->payload;
    if (p->protocol != IPPROTO_ICMPV6 || p->hop_limit != 255 || p->len < 8 ||
        ip6_checksum(&p->src, &p->dst, IPPROTO_ICMPV6, m, p->len))
        return false;
    *out = (struct nd){.type = m[0]};
    unsigned found = 0;
    for (size_t at = 16, size; out->type == ND_ADVERT && at + 8 <= p->len; at += size) {
        size = 8 * (size_t)m[at + 1];
        if (!size || at + size > p->len)
            return false;
        if (m[at] == OPTION_PREFIX && size == 32) {
            memcpy(&out->prefix, m + at + 16, 16);
            found |= 1;
        }
        if (m[at] == OPTION_SERVER && size >= 24) {
            memcpy(&out->pcscf, m + at + 8, 16);
            found |= 2;
        }
    }
    return out->type == ND_SOLICIT || found == 3;
}
