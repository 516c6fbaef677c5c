/* What the parameter faults does to a run's signalling messages, which it names by their numbers. */
#pragma once

#include "core/params/scenario.h"

enum { MAX_FAULTS = 64, MAX_FAULT_DELAY_MS = 3600000 };

enum fault_kind {
    FAULT_DROP,
    FAULT_DUPLICATE,
    FAULT_DELAY,
    /* Something happens as the message is sent. */
    FAULT_STOP,
    FAULT_MOVE,
    FAULT_HANGUP,
    FAULT_CALL,
    /* The intruder's moves, which docs/check.md explains. */
    FAULT_REPLAY,
    FAULT_FORGE,
    FAULT_ALTER,
    FAULT_IMPERSONATE,
    FAULT_STEAL,
    FAULT_REUSE,
};

struct fault {
    enum fault_kind kind;
    uint32_t number;
    double ms;      /* of a delay */
    char word[32];  /* the node that stops or hangs up, the header that is changed, or "spoofed" */
    uint32_t after; /* the later message at which the intruder acts; 0 is at once */
};

struct faults {
    int count;
    struct fault list[MAX_FAULTS];
};

static inline bool fault_is_intrusion(const struct fault *f)
{
    return f->kind >= FAULT_REPLAY;
}

/* Reads faults that ';', ',' or line ends separate. */
int faults_parse(struct faults *f, const char *text, struct error *err);
/* Appends them as faults_parse reads them. */
void faults_format(const struct fault *list, int count, struct buf *out);
