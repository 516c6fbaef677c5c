/* How long background requests spend in each loaded node. */
#pragma once

#include "core/analysis/decode.h"
#include "core/base/stats.h"

/* Start it as {0}. */
struct queues {
    struct map waiting; /* arrival times, by exchange */
    struct samples sojourn_ms[MAX_NODES];
    nsec first[MAX_NODES], last[MAX_NODES];
};

void queues_add(struct queues *q, const struct topo *t, const struct message *m);
/* A new object with an entry for each loaded node. */
json_t *queues_json(const struct queues *q, const struct topo *t, const struct scenario *sc);
void queues_free(struct queues *q);
