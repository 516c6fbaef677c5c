/* The address-preserving handover of Wi-Fi calling (TS 23.402): what the UE, the access gateways and the
 * packet gateway share. On the radio, DHCPv6 and IPv6 in IPv6 stand for NAS or IKEv2 and their bearer. */
#pragma once

#include "roles/proto/dhcp/dhcp.h"
#include "roles/proto/gtp/gtp.h"
#include "roles/schemes/scheme.h"

/* On a radio link, between link-local addresses. */
void anchor_wrap(const struct ip6_packet *p, struct ip6_packet *outer, struct buf *space);
/* GTP from one of a node's addresses. It empties data. */
void anchor_send(struct link *link, const struct in6_addr *from, const struct in6_addr *to, uint16_t port,
                 uint8_t dscp, struct buf *data);

void *access_gateway_start(struct link *link, int radio);
void access_gateway_input(void *gateway, int station, const struct ip6_packet *p);

extern const struct role packet_gateway_role;
