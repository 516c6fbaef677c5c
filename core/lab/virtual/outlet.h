/* Where every frame leaves its node. Signalling messages get their numbers here, and meet their faults. */
#pragma once

#include "core/lab/virtual/host.h"

/* It lasts as long as the process. */
struct outlet *outlet_new(struct lab *lab);
void outlet_frame(struct vhost *h, int port, const uint8_t *frame, size_t len);
/* Sends an IPv6 packet on the node's routes. It is for ip6_emit, with the host as its argument. */
void outlet_packet(void *host, const uint8_t *packet, size_t len);
/* Fails if a fault names a message that has not been sent. */
int outlet_check(const struct outlet *o, struct error *err);
