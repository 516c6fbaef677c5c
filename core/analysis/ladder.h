/* The signalling messages of one subscriber, with their numbers, their causes and the critical path. */
#pragma once

#include "core/analysis/handover.h"

enum { LADDER_MAX_MESSAGES = 5000, LADDER_MAX_VOICE = 20000 };

/* One arrow. */
struct rung {
    nsec at;   /* its arrival, or when it would have arrived */
    nsec sent; /* the arrival less the path's configured delay, unless a fault shows the true time */
    uint32_t number;
    uint32_t cause; /* the number of the message that it follows from; 0 if none does, or the capture does not
                       say */
    char timer[48]; /* that it waited for after its cause, or "" */
    nsec waited;
    long frame; /* in capture.pcapng; 0 if it was lost */
    int from, to, access;
    enum protocol protocol;
    enum phase phase;
    enum kind kind;
    size_t bytes;
    uint64_t identity; /* as in struct message */
    bool request, secure, lost, repeated;
    bool resent;       /* it is the first copy after one that was lost */
    bool unrelated;    /* to the move: it belongs to a refresh, or to an earlier move */
    bool critical;     /* the handover's end follows from it */
    const char *fault; /* why ESP refuses it, or NULL */
    char label[64];
    char method[32]; /* of SIP, also in a response; else "" */
    char *text;      /* the whole message, if that was asked for */
};

/* Start it as {0}. */
struct ladder {
    struct rung *rungs; /* in order of arrival */
    int count;
    bool truncated;
    bool has_causes;       /* the capture records them; else the critical path is inferred */
    struct buf voice[2];   /* as nsec: when the subscriber's voice reached the UE, and the CN */
    struct buf departures; /* until it is finished */
};

/* Whether a message belongs on the ladder of this subscriber, of so many; or with 0, on that of any. */
bool ladder_concerns(const struct topo *t, const struct message *m, int user, int users);
/* When a message left, by the delays that the scenario has now. */
nsec ladder_departure(const struct topo *t, const struct scenario *sc, const struct message *m);
/* Takes every signalling message of the run. It returns the new rung of one that is shown, or else NULL. */
struct rung *ladder_add(struct ladder *l, const struct message *m, nsec sent, bool shown);
/* Whether two rungs are the same message, sent twice. */
bool rung_is_copy(const struct rung *a, const struct rung *b);
/* Numbers the messages, and marks those that were sent again. */
void ladder_finish(struct ladder *l, const struct events *events);
/* Marks the critical path of a handover, if its end is on the ladder. */
void ladder_mark_critical(struct ladder *l, const struct handover *h, const struct scenario *sc);
void ladder_free(struct ladder *l);
