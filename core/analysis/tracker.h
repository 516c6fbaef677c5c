/* What handover.c and handover_cost.c share. */
#pragma once

#include "core/analysis/handover.h"
#include "core/analysis/voice.h"

/* One subscriber in the present handover. */
struct progress {
    nsec ended[STAGES]; /* when each phase's last answer reached the UE */
    nsec end;           /* 0 until it has completed the handover */
    uint64_t contact;   /* a hash of the Contact in its INVITE, or its answer, from the new network */
    uint64_t invite;    /* a hash of that transaction, as the far end knows it */
    bool challenged;
    bool answered; /* the 200 to that INVITE has reached the UE */
};

struct subscriber_trace {
    struct progress now;
    /* Hashes of the Contact in its last ordinary request and in its last request to move; and of the same
     * when the present handover started. */
    uint64_t contacts[2], contacts_before[2];
    uint64_t unrelated; /* a hash of its last transaction that is no part of a handover */
    bool cx_unrelated;
    struct stream_state down, up;
};

struct tracker {
    const struct scheme *scheme;
    const struct scenario *sc;
    const struct topo *topo;
    int ue, cn, users, followed;
    struct subscriber_trace *subscribers; /* from 1 */
    struct key_trace keys;
    bool in_call;
    int warned_of; /* the network of a warning that has to wait for the end of h; or 0 */

    bool open; /* h has started */
    struct handover h;
    bool voice_is_back; /* on the network that h leads to */
    bool keys_used;     /* since the end of a move without a call */
    struct handover *list;
    int count;
};

/* With two radios the move begins at its warning. */
static inline bool tracker_is_moving(const struct tracker *k)
{
    return k->open && (k->h.down || k->scheme->two_radios);
}

/* Each adds one message to the present handover. */
void cost_of_message(struct tracker *k, const struct message *m);
void cost_of_loss(struct tracker *k, const struct message *m);
void cost_of_voice(struct tracker *k, struct subscriber_trace *s, const struct message *m);
void follow_keys(struct tracker *k, const struct message *m);
