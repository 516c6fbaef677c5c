/* What a search can aim at in the run without faults. */
#pragma once

#include "core/base/files.h"
#include "core/params/faults.h"
#include "roles/schemes/scheme.h"

enum { MAX_TARGETS = 2000, MAX_INTRUSIONS = 1000 };

/* One of subscriber 1's messages, from the first warning or move until the call's end. */
struct target {
    uint32_t number;
    char from[16], to[16], label[64];
};

struct targets {
    int count, intrusion_count;
    bool in_call; /* at the first of them */
    struct target list[MAX_TARGETS];
    struct fault intrusions[MAX_INTRUSIONS]; /* each move that the intruder can make with them */
};

void targets_find(struct targets *t, const struct files *files, const struct scheme *scheme,
                  const struct scenario *sc);
