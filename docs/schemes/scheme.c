/* A handover scheme to start from: it registers again in full, keeps the call, and sends a re-INVITE.
 *
 *     imslab run --engine virtual --scheme fim,./mine.c
 *     imslab check --scheme ./mine.c
 *
 * docs/schemes/adding.md grows it step by step, and docs/schemes/reference.md lists all that it may call. */
#include "roles/schemes/scheme.h"

/* The phone has an address on the new network. When it has registered, ue_resume_call restores the call. */
static void moved(struct ue *ue)
{
    ue_register(ue, ue_resume_call);
}

/* The time that the delays alone should give, in ms: finding the router, registering, and three messages
 * between the phone and the far end. The lab shows it beside what it measures. */
static double predict(const struct paths *p)
{
    return 2 * p->a + path_registration(p) + (p->call ? 3 * p->C : 0);
}

const struct scheme scheme_mine = {
    .name = "mine",
    .title = "Mine",
    .summary = "Registers in full, then re-INVITEs.",
    .predict = predict,
    .ue.moved = moved,
};
