/* Access transfer by IMS service continuity (TS 24.237). The anchor, the SCC AS, is in the S-CSCF's node. */
#include "roles/schemes/scheme.h"

/* Steps 1 and 2: a second registration beside the first, and an INVITE with Replaces under it. */
static void ue_steps1_2_register(struct ue *ue)
{
    ue_register_beside(ue, ue_replace_call);
}

/* Step 3: the anchor joins the new leg to the far one, and ends the old. */
static bool s_step3_join(struct scscf *s, struct sip_server *server, struct sip_msg *request)
{
    if (!sip_is(request, "INVITE") || !sip_get(request, "Replaces"))
        return false;
    scscf_replace_leg(s, server);
    return true;
}

static const char *explain(const char *label, const char *from, const char *to)
{
    if (str_eq(label, "INVITE"))
        return "A new call leg. With Replaces it names the old leg, whose place it takes.";
    return str_eq(label, "re-INVITE")
               ? "The anchor gives the far end the new address, in the dialog that it knows."
               : NULL;
}

const struct scheme scheme_transfer = {
    .name = "transfer",
    .title = "Transfer",
    .summary = "Registers a second time over the new radio, and has an anchor move the call to a new leg.",
    .extra = true,
    .lead = "warning",
    .two_radios = true,
    .predict = path_fall_back,
    .explain = explain,
    .ue.moved = ue_steps1_2_register,
    .scscf.request = s_step3_join,
};
