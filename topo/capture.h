/* A run's packet captures. capture.pcapng and lost.pcapng have an interface for each node, in the graph's
 * order; links.pcapng has one for each port. */
#pragma once

#include "topo/topo.h"

struct capture;

/* Makes the files in the current folder, or returns NULL. It lasts as long as the process. */
struct capture *capture_open(const struct topo *topo, bool all_links, struct error *err);
/* A frame has reached, or left, the node that owns port. Times are since the epoch. */
void capture_arrived(struct capture *c, int port, nsec at, const uint8_t *frame, size_t len);
void capture_left(struct capture *c, int port, nsec at, const uint8_t *frame, size_t len);
/* A link lost a frame that had left by port. */
void capture_lost(struct capture *c, int port, nsec at, const uint8_t *frame, size_t len);
/* Later frames are not recorded. */
void capture_end(struct capture *c);
/* Writes what is buffered. Fails if any write has, or past the limit of size. */
int capture_flush(struct capture *c, struct error *err);
/* The node that a frame is for, as it travels toward port; -1 for the kernels' multicast reports. */
int capture_addressee(const struct topo *t, int port, const uint8_t *frame, size_t len);
