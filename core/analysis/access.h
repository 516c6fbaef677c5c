/* Access authentication, location management and attacks, as the capture shows them. */
#pragma once

#include "core/analysis/decode.h"
#include "core/base/stats.h"

/* Subscriber 1 on one attachment. Start it as {0}. Times are of arrival. */
struct admission_trace {
    nsec advertised, authenticated, proved, located;
    bool collected;
    int home_round_trips, location_hops;
};

void admission_trace_add(struct admission_trace *a, const struct topo *t, const struct message *m);
/* Adds access_auth_ms, access_proof_ms, home_round_trips and location to a row. */
void admission_trace_json(const struct admission_trace *a, json_t *row);

/* The CN's searches. Start it as {0}. */
struct search_trace {
    struct map open;
    struct samples hops, lookup_ms, query_ms;
    int asked, from_backup;
};

void search_trace_add(struct search_trace *s, const struct topo *t, const struct message *m);
/* A new object, or null without searches. */
json_t *search_trace_json(struct search_trace *s);
void search_trace_free(struct search_trace *s);

/* What the network said to the first attack. Start it as {0}, and set staged at the attack's event. */
struct attack_trace {
    bool staged, accepted;
    char answer[96];
};

void attack_trace_add(struct attack_trace *a, const struct topo *t, int users, const struct message *m);
/* A new object with accepted and answer, or null. */
json_t *attack_trace_json(const struct attack_trace *a);
