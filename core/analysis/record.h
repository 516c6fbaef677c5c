/* All that a run's captures and events show, read in one pass. The metrics, the ladder and the judge of a
 * search are made from it. */
#pragma once

#include "core/analysis/intrusion.h"
#include "core/analysis/ladder.h"
#include "core/analysis/quality.h"
#include "core/analysis/queues.h"

/* What to keep beside the handovers. Start it as {0}. */
struct record_options {
    int user;     /* the subscriber whose ladder is kept; 0 keeps none */
    int handover; /* from 1: the ladder only from this one's start to the next one's. 0 is the whole run */
    bool text;    /* with each whole message */
    message_fn *watcher; /* sees every message that arrives; may be NULL */
    void *arg;
};

struct record {
    const struct scheme *scheme;
    const struct scenario *sc; /* as it was at the start */
    struct topo *topo;
    struct events events;
    struct handover *handovers;
    int handover_count;
    int shown; /* the handover that the ladder is of, from 1; or 0 for the whole run */
    struct ladder ladder;

    struct admission_trace first_attach;
    struct search_trace searches;
    struct attack_trace attack;
    struct intrusion intrusion;
    bool registered; /* a 200 to a REGISTER has reached the UE */
    struct listener listener;
    struct queues queues;
};

/* It borrows the scheme and the scenario. */
struct record *record_read(const struct files *files, const struct scheme *scheme, const struct scenario *sc,
                           const struct record_options *options);
void record_free(struct record *r);
