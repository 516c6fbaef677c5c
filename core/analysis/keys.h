/* Who has held the keys that subscriber 1 uses, as the capture shows them pass. */
#pragma once

#include "core/analysis/decode.h"

/* Start it as {0}. */
struct key_trace {
    struct map by_ik;
    const struct key_history *in_use; /* of the UE's last protected request */
};

void key_trace_add(struct key_trace *k, const struct topo *t, const struct message *m);
struct key_holders {
    bool nodes[MAX_NODES]; /* other than the UE */
    double age_ms;         /* since the first of them had the keys; NAN if none are in use */
};

/* Of the keys in use now. */
struct key_holders key_trace_holders(const struct key_trace *k, const struct topo *t, nsec now);
void key_trace_free(struct key_trace *k);
