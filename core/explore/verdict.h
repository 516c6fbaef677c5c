/* What one try of a search comes to. */
#pragma once

#include "core/base/base.h"

enum rule { RULE_RESTORED, RULE_BYE, RULE_LEFTOVER, RULE_SECRECY, RULE_PROTECTION, RULE_CRASH, RULES };

struct verdict {
    char broken[RULES][240]; /* how each rule was broken first, or empty */
    double signalling_ms;    /* of all handovers together; NAN if the run failed */
    bool fell_back;
};

#define VERDICT_BREAK(v, rule, ...)                                                                          \
    (*(v)->broken[rule] ? NULL : format((v)->broken[rule], sizeof(v)->broken[rule], __VA_ARGS__))
