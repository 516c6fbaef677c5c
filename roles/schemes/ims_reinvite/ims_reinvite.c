/* The fair baseline: standard IMS that keeps its call, as the papers' own schemes do. */
#include "roles/schemes/scheme.h"

static void register_and_resume(struct ue *ue)
{
    ue_register(ue, ue_resume_call);
}

const struct scheme scheme_ims_reinvite = {
    .name = "ims-reinvite",
    .title = "IMS re-INVITE",
    .summary = "Registers again from nothing, but keeps the call and only re-INVITEs.",
    .extra = true,
    .predict = path_fall_back,
    .ue.moved = register_and_resume,
};
