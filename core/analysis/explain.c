/* A line on what each kind of message is for. */
#include "core/analysis/flow.h"

/* The first row wins whose label starts the message's, and whose context is in its label or its phase. */
static const struct {
    const char *label, *context, *text;
} rows[] = {
    {"Router Solicitation", "", "The phone asks the new network for an address."},
    {"Router Advertisement", "", "The access router gives its prefix and names the P-CSCF."},
    {"EAPOL-Start", "", "The phone asks the access router to authenticate it."},
    {"EAP Success", "", "The access router now lets the phone's packets through."},
    {"EAP", "Identity", "The access router learns which home network to ask."},
    {"EAP", "AKA", "A challenge and its answer, from the key on the phone's card."},
    {"EAP", "", "Part of a TLS handshake, in which both ends show a certificate."},
    {"DE", "", "The access router relays EAP to the authentication server in the home network."},
    {"TALM Proof", "", "The phone shows that it holds the ticket's session key."},
    {"TALM Collect", "", "The new router gets the ticket's key from the previous one, not from home."},
    {"TALM Present", "", "The phone shows the ticket that it already has."},
    {"TALM Refused", "", "The access router does not admit this station."},
    {"TALM Admitted", "", "The access router now lets the phone's packets through."},
    {"TALM Challenge", "", "A ticket can be copied, so the router asks for proof of its key."},
    {"TALM", "", "The authentication server makes a ticket and a session key."},
    {"Location Update", "", "The phone's new address goes round the ring to the routers that keep it."},
    {"Location Gone", "", "A router has stopped answering, and the ring closes over it."},
    {"Location Joined", "", "News of the new router spreads, and the bindings that now belong to it follow."},
    {"Location Join", "", "A new router's request goes round the ring to its successor."},
    {"Location Welcome", "", "The successor tells the new router who is in the ring."},
    {"Location Refused", "", "The update is not the subscriber's own, or not its latest."},
    {"Location", "", "The far end's search goes from router to router, and its answer returns the same way."},
    {"REGISTER", "deregistration", "The phone ends its registration."},
    {"REGISTER", "",
     "The phone asks to be reachable at this address. A REGISTER after a 401 answers the challenge."},
    {"UAR", "", "The I-CSCF asks the HSS which S-CSCF serves this user."},
    {"UAA", "", "The HSS names the S-CSCF, or leaves the choice to the I-CSCF."},
    {"MAR", "", "The S-CSCF asks the HSS for an authentication vector."},
    {"MAA", "", "The HSS returns the challenge, the expected answer, and the keys CK and IK."},
    {"SAR", "", "The S-CSCF tells the HSS whether it serves this user."},
    {"SAA", "", "The HSS confirms, and for a registration returns the user's profile."},
    {"LIR", "", "The I-CSCF asks the HSS where the called user is served."},
    {"LIA", "", "The HSS names the S-CSCF of the called user."},
    {"401", "",
     "The challenge. The P-CSCF keeps CK and IK from it; the phone works them out from its own key."},
    {"200", "deregistration", "The end of the registration is acknowledged."},
    {"200", "(REGISTER)", "The registration stands, and names the route for calls."},
    {"INVITE", "", "A new call, with an offer of where voice should go."},
    {"re-INVITE", "", "The call stays, and the far end learns the new address for voice."},
    {"100", "", "The next hop has the INVITE, so it need not be sent again."},
    {"180", "", "The far end rings, and answers at once."},
    {"183", "", "The far end answers the offer, and waits until resources are reserved."},
    {"PRACK", "", "The 183 is acknowledged."},
    {"UPDATE", "", "The caller's resources are reserved, so the call may be answered."},
    {"200", "(INVITE)", "The far end accepts, and sends voice to the address offered."},
    {"ACK", "", "The caller confirms. When this reaches the far end, the handover is over."},
    {"BYE", "", "The call ends. Toward the phone it follows the present binding."},
    {"SUBSCRIBE", "", "The phone or its P-CSCF asks to be told if the registration ends."},
    {"NOTIFY", "deregistration", "The S-CSCF says that the registration has ended."},
    {"NOTIFY", "", "The S-CSCF says that the registration stands."},
    {"MESSAGE", "", "The old P-CSCF tells the S-CSCF that the phone's link is lost."},
    {"Accounting-Off", "", "The old access router reports that the radio link is lost."},
    {"Accounting-Response", "", "The P-CSCF has the report."},
    {"Binding Update", "", "The phone tells the home agent, or the far end, its new care-of address."},
    {"Binding Ack", "", "The new care-of address is in use."},
    {"Home Test", "", "Return routability: the phone shows that it is reachable through its home agent."},
    {"Care-of Test", "", "Return routability: the phone shows that it is reachable at its new address."},
    {"ESP", "", "A protected packet that fails its check. The receiver drops it without an answer."},
    {"fragment", "", "Part of a message that is longer than a frame."},
    {"OPTIONS", "", "A request that the next hop answers itself."},
    {"2", "", "The request succeeded."},
    {"4", "", "The request is refused, for the reason in the first line."},
    {"5", "", "A server could not complete the request."},
};

static const char *own_explanation(const struct record *r, const struct rung *rung)
{
    return r->scheme->explain && *rung->label != '4' && *rung->label != '5'
               ? r->scheme->explain(rung->label, r->topo->nodes[rung->from].name,
                                    r->topo->nodes[rung->to].name)
               : NULL;
}

static char *key_of(const char *label, const char *from, const char *to, char out[128])
{
    return format(out, 128, "%s, %s to %s", label, from, to);
}

json_t *flow_own_explanations(const struct record *r)
{
    json_t *all = json_object();
    char key[128];
    for (const struct rung *m = r->ladder.rungs; m && m < r->ladder.rungs + r->ladder.count; m++)
        if (own_explanation(r, m))
            json_object_set_new(
                all, key_of(m->label, r->topo->nodes[m->from].name, r->topo->nodes[m->to].name, key),
                json_lossy(own_explanation(r, m)));
    return all;
}

void flow_use_explanations(json_t *flow, const json_t *explanations)
{
    char key[128];
    size_t i;
    json_t *m;
    json_array_foreach (json_at(flow, "messages"), i, m) {
        json_t *own = json_object_get(
            explanations, key_of(json_text(m, "label"), json_text(m, "from"), json_text(m, "to"), key));
        if (json_is_string(own))
            json_object_set(m, "purpose", own);
    }
}

const char *flow_explain(const struct record *r, const struct rung *rung)
{
    const char *label = rung->label, *own = own_explanation(r, rung);
    for (int i = 0; !own && i < ARRAY_LEN(rows); i++)
        if (str_starts(label, rows[i].label) &&
            (strstr(label, rows[i].context) || str_eq(phase_names[rung->phase], rows[i].context)))
            return rows[i].text;
    return own ? own : rung->request && *rung->method ? "A request of the scheme's own." : "";
}
