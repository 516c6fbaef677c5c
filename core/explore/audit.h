/* Looks in a capture for secrets on a radio link, and for requests that were accepted without protection. */
#pragma once

#include "core/analysis/decode.h"
#include "core/explore/verdict.h"
#include "core/lab/lab.h"

/* Start it as {lab, verdict}. */
struct audit {
    const struct lab *lab;
    struct verdict *verdict;
    struct buf secrets;
    struct map unprotected, protected; /* requests that crossed Gm */
};

void audit_message(struct audit *a, const struct message *m);
/* Reads the radio's frames, now that every secret is known, and frees the audit. */
void audit_finish(struct audit *a);
