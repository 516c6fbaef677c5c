/* What one try of a search comes to. docs/check.md has the rules. */
#pragma once

#include "core/base/base.h"

enum rule {
    RULE_RESTORED,
    RULE_BYE,
    RULE_LEFTOVER,
    RULE_SECRECY,
    RULE_PROTECTION,
    RULE_CRASH,
    RULE_WORKS,
    RULE_AUTHENTIC,
    RULE_DOWNGRADE,
    RULE_KEYS,
    RULE_MEMORY,
    RULES
};

struct rule_text {
    const char *name, *meaning;
};
extern const struct rule_text rules[RULES];

enum { KEYS_KEPT = 8 };

struct verdict {
    char broken[RULES][280]; /* how each rule was broken first, or empty */
    uint32_t witness[RULES]; /* the number of the message that shows it, or 0 */

    /* Of all handovers together; NAN if the run failed. */
    double signalling_ms, predicted_ms;
    double gap_ms; /* the longest silence, either way */
    int messages;  /* of registration */
    bool fell_back;
    char key_holders[48]; /* the P-CSCFs that have held the keys in use after the last move */
    bool old_pcscf_has_keys;
    char algorithms[32];      /* of the SAs that were in use last */
    uint64_t keys[KEYS_KEPT]; /* hashes of the first different CKs and IKs in use */
    long blocks;              /* of memory that the nodes have in use at the end, if they were counted */
};

void verdict_break(struct verdict *v, enum rule rule, uint32_t witness, const char *fmt, ...) PRINTF(4, 5);
