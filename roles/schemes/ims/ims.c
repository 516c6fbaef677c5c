/* Standard IMS (Tahira's thesis, 3.3): register in full through the new P-CSCF, then call again. */
#include "roles/schemes/scheme.h"

static void register_and_call(struct ue *ue)
{
    ue_register(ue, ue_call_again);
}

/* The call takes 8 messages, but the 200s to UPDATE and to INVITE travel together. */
static double predict(const struct paths *p)
{
    return 2 * p->a + path_registration(p) + (p->call ? 7 * p->C : 0);
}

static double equation_12(const struct paths *p)
{
    return 2 * p->a + 4 * p->p2 + 4 * p->c2 + 6 * p->h + 8 * p->C;
}

const struct scheme scheme_ims = {
    .name = "ims",
    .title = "IMS",
    .summary = "Registers again from nothing, then sets up a whole new call.",
    .predict = predict,
    .equation = equation_12,
    .ue.moved = register_and_call,
};
