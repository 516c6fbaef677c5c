/* DHCPv6 (RFC 8415) for one address: asked for with rapid commit, or asked for again on another link. */
#pragma once

#include "roles/proto/ip6/ip6.h"

enum { DHCP_CLIENT_PORT = 546, DHCP_SERVER_PORT = 547 };

enum dhcp_type { DHCP_SOLICIT = 1, DHCP_REBIND = 6, DHCP_REPLY = 7 };

struct dhcp {
    enum dhcp_type type;
    uint32_t id; /* 24 bits */
    int client;
    struct in6_addr address; /* not in DHCP_SOLICIT */
};

void dhcp_write(const struct dhcp *m, struct buf *out);
bool dhcp_parse(const uint8_t *data, size_t len, struct dhcp *out);
const char *dhcp_name(const struct dhcp *m);
