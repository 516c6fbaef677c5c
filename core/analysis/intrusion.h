/* What an intruder has achieved against subscriber 1, from the nodes' state and the packets. What it was
 * answered does not count. */
#pragma once

#include "core/analysis/decode.h"
#include "core/analysis/events.h"

/* Start it as {topo, users}. */
struct intrusion {
    const struct topo *topo;
    int users;
    char achieved[200]; /* in words; empty if it achieved nothing */
    uint32_t witness;   /* the number of the message that shows it, or 0 */

    bool present;
    nsec staged_from, staged_until; /* the step attack */
    struct map its_messages;        /* by number: its own, and all that follow from them */
    struct hash_set protected;      /* ESP packets that have arrived */
    struct {
        int at; /* node */
        uint32_t number;
        char branch[64];
    } copy; /* the last of those that came again */
};

/* Call it first, with all of the run's events. */
void intrusion_expect(struct intrusion *in, const struct events *events);
/* Returns whether the message is the intruder's, or follows from one of those. */
bool intrusion_add(struct intrusion *in, const struct message *m);
/* Reads the nodes' state, and frees what it has kept. */
void intrusion_finish(struct intrusion *in, const struct files *files);
