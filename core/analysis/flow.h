/* A record's ladder as JSON. */
#pragma once

#include "core/analysis/record.h"

/* A new object with engine, nodes, events, messages, voice, truncated and inferred. Times are in ms from the
 * link going down: in the handover that is shown, or else in the first. */
json_t *flow_of(const struct record *r);
/* One line on what a message is for. */
const char *flow_explain(const struct record *r, const struct rung *rung);

/* Follows subscriber 1 in a capture that is still being written. It lasts as long as the process. */
struct follower *follower_new(const struct files *files, const struct topo *t, const struct scenario *sc);
/* Gives fn each new message, a new object with times in ms since the epoch. */
void follower_read(struct follower *f, void (*fn)(void *arg, json_t *message), void *arg);
/* A run keeps what its scheme file says of its messages, so that a flow needs none of its code. The first
 * returns a new object, and the second puts that into a flow. */
json_t *flow_own_explanations(const struct record *r);
void flow_use_explanations(json_t *flow, const json_t *explanations);
