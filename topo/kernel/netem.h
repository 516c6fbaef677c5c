/* The kernel's link emulator. */
#pragma once

#include "topo/kernel/net.h"

/* Shapes what leaves an interface. The handle that is there keeps the frames in flight; another drops them.
 * Kernels before 6.6 ignore the seed. Returns 0, or a negative libnl error. */
int netem_set(struct nl_sock *netlink, int ifindex, unsigned handle, const struct shape *shape,
              uint64_t seed);
