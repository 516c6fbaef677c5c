/* Router discovery (RFC 4861). The advertisement names the P-CSCF as its recursive server (RFC 8106). */
#pragma once

#include "roles/proto/ip6/ip6.h"

enum { ND_SOLICIT = 133, ND_ADVERT = 134 };

struct nd {
    int type;
    struct in6_addr prefix, pcscf; /* of an advertisement */
};

/* Fills in p, whose addresses are set, with a payload that lives in space. */
void nd_write(const struct nd *nd, struct ip6_packet *p, struct buf *space);
bool nd_parse(const struct ip6_packet *p, struct nd *out);
