/* The messages of a run in order of time, for ladders. */
#pragma once

#include "core/analysis/decode.h"
#include "roles/schemes/scheme.h"

enum { FLOW_MAX_MESSAGES = 5000, FLOW_MAX_VOICE = 20000 };

struct flow_filter {
    int user;     /* the subscriber to follow */
    int handover; /* from 1: only from this one's start to the next one's. 0 is the whole run */
    bool text;    /* with each whole message */
};

/* A new object with engine, nodes, events, messages, voice and truncated. Times are in ms from the link going
 * down: in the chosen handover, or else in the first. */
json_t *flow_build(const struct files *files, const struct scheme *scheme, const struct scenario *sc,
                   const struct flow_filter *filter);
/* One line on what a message is for. */
const char *flow_explain(const struct scheme *scheme, const char *label, const char *phase, const char *from,
                         const char *to);

/* Follows subscriber 1 in a capture that is still being written. It lasts as long as the process. */
struct follower *follower_new(const struct files *files, const struct topo *t, const struct scenario *sc);
/* Gives fn each new message, a new object with times in ms since the epoch. */
void follower_read(struct follower *f, void (*fn)(void *arg, json_t *message), void *arg);
