/* The links between the namespaces: netem, or the link model as a delay line. It measures its timing error.
 */
#pragma once

#include "core/base/loop.h"
#include "topo/kernel/net.h"
#include "topo/links.h"

struct wire;

/* Starts the links, whose first four fields are set, or returns NULL. While *timed is true, lateness counts
 * toward the worst case of a handover. It borrows its arguments, and lasts as long as the process. */
struct wire *wire_start(struct net *net, struct links *links, struct loop *loop, const bool *timed,
                        struct error *err);
/* A role waited this long for a CPU, with a message in its socket. */
void wire_note_stall(struct wire *w, nsec stall);
/* Hands the capture every frame that has arrived. */
void wire_settle(struct wire *w);
/* A new object: how late frames were released, or on netem how late a probing timer fired. */
json_t *wire_timing(struct wire *w);
