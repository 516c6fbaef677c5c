/* The links of a running lab, on either back end: shaping, radio state, capture and timing error. */
#pragma once

#include "core/base/loop.h"
#include "topo/capture.h"
#include "topo/net.h"

enum { WIRE_QUEUE_FRAMES = 100000 }; /* in flight on one direction of a link; more are lost */

struct wire;
/* A message will reach node from its neighbour at a monotonic time. */
typedef void herald_fn(void *arg, int node, int neighbour, nsec due);

/* Starts the links, with every radio link down, or returns NULL. It borrows its arguments, and lasts as long
 * as the process. */
struct wire *wire_start(struct net *net, struct loop *loop, struct capture *capture,
                        const struct scenario *sc, struct error *err);
/* Applies the scenario's present delays, jitters, losses and rates to frames sent from now on. */
int wire_reshape(struct wire *w);
/* A radio link that goes down loses the frames in flight on it. */
int wire_radio(struct wire *w, int access, bool up);
/* While on, lateness counts toward the worst case of a handover. */
void wire_watch(struct wire *w, bool on);
/* A role waited this long for a CPU, with a message in its socket. */
void wire_note_stall(struct wire *w, nsec stall);
/* While watching, the delay line calls fn a moment before signalling reaches its addressee, and stays on
 * the present CPU until it has delivered it. */
void wire_herald(struct wire *w, herald_fn *fn, void *arg);
/* Hands the capture every frame that has arrived. */
void wire_settle(struct wire *w);
void wire_forget_timing(struct wire *w);
/* A new object: how late frames were released, or on netem how late a probing timer fired. */
json_t *wire_timing(struct wire *w);
