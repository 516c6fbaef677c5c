/* A run's packet captures. capture.pcapng and lost.pcapng have an interface for each node, in the graph's
 * order; links.pcapng has one for each port. */
#pragma once

#include "core/base/files.h"
#include "topo/pcapng.h"

struct capture;

/* It borrows its arguments, and lasts as long as the process. */
struct capture *capture_open(const struct topo *topo, struct files *files, bool all_links);
/* A frame has reached, or left, the node that owns port. Times are since the epoch. */
void capture_arrived(struct capture *c, int port, nsec at, const uint8_t *frame, size_t len,
                     const struct origin *origin);
void capture_left(struct capture *c, int port, nsec at, const uint8_t *frame, size_t len,
                  const struct origin *origin);
/* A link lost a frame that had left by port. */
void capture_lost(struct capture *c, int port, nsec at, const uint8_t *frame, size_t len,
                  const struct origin *origin);
