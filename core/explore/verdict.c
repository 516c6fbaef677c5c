#include "core/explore/verdict.h"

const struct rule_text rules[RULES] = {
    [RULE_RESTORED] = {"restored", "The call comes back, and voice flows both ways"},
    [RULE_BYE] = {"bye", "The far end's hang-up reaches the phone"},
    [RULE_LEFTOVER] = {"leftover", "One binding and one set of SAs remain, and nothing else"},
    [RULE_SECRECY] = {"secrecy", "No key crosses a radio link in clear"},
    [RULE_PROTECTION] = {"protection", "No request is accepted outside its SA"},
    [RULE_CRASH] = {"crash", "No node crashes or hangs"},
    [RULE_WORKS] = {"works", "Undisturbed, the scheme completes each move itself"},
    [RULE_AUTHENTIC] = {"authentic", "No intruder moves the phone's registration, SAs or voice"},
    [RULE_DOWNGRADE] = {"downgrade", "No intruder gets weaker algorithms agreed"},
    [RULE_KEYS] = {"keys", "The keys in use depend on the card's secret"},
    [RULE_MEMORY] = {"memory", "No memory leaks, or is used after it is freed"},
};

void verdict_break(struct verdict *v, enum rule rule, uint32_t witness, const char *fmt, ...)
{
    va_list args;
    if (*v->broken[rule])
        return;
    va_start(args, fmt);
    vsnprintf(v->broken[rule], sizeof v->broken[rule], fmt, args);
    va_end(args);
    v->witness[rule] = witness;
}
