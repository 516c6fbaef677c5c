/* A handover, as the capture shows it: when it starts and ends, how it comes out, and what it costs. */
#pragma once

#include "core/analysis/access.h"
#include "core/analysis/events.h"
#include "core/analysis/keys.h"

enum { STAGES = PHASE_CALL + 1 }; /* the phases that a handover waits for */

enum outcome {
    OUTCOME_UNKNOWN,   /* the capture stops before its end */
    OUTCOME_RESTORED,  /* completed by its own scheme */
    OUTCOME_FELL_BACK, /* completed by the full registration */
    OUTCOME_OVERTAKEN, /* still under way at the next move */
    OUTCOME_ENDED,     /* the call was hung up meanwhile */
    OUTCOME_DROPPED,   /* the call was lost */
};
extern const char *const outcome_names[];

/* Messages that one node has received. */
struct received {
    int all, registration, deregistration;
};

struct handover {
    nsec start; /* its first warning, or else the break */
    nsec down;  /* the break; 0 until then */
    nsec until; /* the start of the next, or INT64_MAX */
    struct move move;
    struct prediction prediction;
    enum outcome outcome;
    const char *fallback_cause; /* borrowed from the events; NULL unless a subscriber fell back */
    long end_frame;             /* of the message that ends it for the subscriber who is followed; or 0 */

    int completed, fell_back; /* subscribers */
    /* Their times from the break, in ms. All are NAN unless every subscriber has completed it. */
    double min_ms, median_ms, p95_ms, p99_ms, max_ms;
    double phase_ms[STAGES]; /* of the subscriber in the middle */

    long gm, mw, cx, by_phase[PHASE_VOICE], retransmissions, bytes;
    struct received received[MAX_NODES];
    nsec gap, uplink_gap; /* in the voice, at the UE and at the CN; 0 if it never came back */
    long lost, lost_bytes;
    struct admission_trace admission;
    struct key_holders keys;
    nsec rekeyed; /* when the fresh keys of the parameter rekey stood; or 0 */
};

static inline bool handover_is_complete(const struct handover *h)
{
    return h->outcome == OUTCOME_RESTORED || h->outcome == OUTCOME_FELL_BACK;
}

/* Finds a run's handovers in its events and messages, which it must get in order of time. */
struct tracker;

/* It borrows its arguments, and the scenario may change as the timeline does. followed is a subscriber. */
struct tracker *tracker_new(const struct scheme *scheme, const struct scenario *sc, const struct topo *t,
                            int followed);
void tracker_event(struct tracker *k, const struct event *e);
/* Returns false for a message of a refresh or of an earlier move, which the present move does not wait for.
 */
bool tracker_message(struct tracker *k, const struct message *m);
/* The number of the handover that has started last, from 1; or 0. */
int tracker_present(const struct tracker *k);
/* Frees the tracker, and returns an array that the caller frees. */
struct handover *tracker_finish(struct tracker *k, int *count);
