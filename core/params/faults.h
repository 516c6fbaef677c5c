/* What the parameter faults does to a run's signalling messages, which it names by their numbers. */
#pragma once

#include "core/params/scenario.h"

enum { MAX_FAULTS = 64, MAX_FAULT_DELAY_MS = 3600000 };

enum fault_kind { FAULT_DROP, FAULT_DUPLICATE, FAULT_DELAY, FAULT_STOP };

struct fault {
    enum fault_kind kind;
    uint32_t number;
    double ms;     /* of a delay */
    char node[16]; /* that stops */
};

struct faults {
    int count;
    struct fault list[MAX_FAULTS];
};

/* Reads faults that ';', ',' or line ends separate. */
int faults_parse(struct faults *f, const char *text, struct error *err);
/* Appends them as faults_parse reads them. */
void faults_format(const struct fault *list, int count, struct buf *out);
