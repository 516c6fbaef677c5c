/* Where every frame leaves its node. Signalling messages get their numbers here, and meet their faults. */
#pragma once

#include "core/lab/virtual/host.h"
#include "core/params/faults.h"

/* It lasts as long as the process. */
struct egress *egress_new(struct lab *lab, struct vhost *hosts);
/* Replaces the faults of the scenario. */
void egress_set_faults(struct egress *o, const struct fault *list, int count);
void egress_frame(struct vhost *h, int port, const uint8_t *frame, size_t len);
/* Sends an IPv6 packet on the node's routes. It is for ip6_emit, with the host as its argument. */
void egress_packet(void *host, const uint8_t *packet, size_t len);
/* Fails if a fault names a message that has not been sent. */
int egress_check(const struct egress *o, struct error *err);
