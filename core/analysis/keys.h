/* Who has held the keys that subscriber 1 uses, as the capture shows them pass. */
#pragma once

#include "core/analysis/decode.h"

/* Start it as {0}. */
struct key_trace {
    struct map by_ik;
    const struct key_story *in_use; /* of the UE's last protected request */
};

void key_trace_add(struct key_trace *k, const struct topo *t, const struct message *m);
/* A new object with readers and age_ms, for the keys in use now. */
json_t *key_trace_json(const struct key_trace *k, const struct topo *t, nsec now);
void key_trace_free(struct key_trace *k);
