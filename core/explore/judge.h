/* Judges a run that had time to settle, from its capture and its nodes' gauges. */
#pragma once

#include "core/explore/verdict.h"
#include "core/lab/lab.h"
#include "core/params/faults.h"

/* Where an undisturbed move must be completed by the scheme itself. */
enum claim {
    CLAIMS_NOTHING,
    CLAIMS_AS_PREDICTED, /* with a call, unless its own prediction is that of the fall-back */
    CLAIMS_ALWAYS,       /* with a call */
};

struct hearing {
    const struct scenario *sc; /* as it was at the start */
    const struct fault *faults;
    int fault_count;
    enum claim claim;
    const struct verdict *plain; /* of the run without faults */
};

void judge(const struct lab *lab, const struct hearing *h, struct verdict *v);
