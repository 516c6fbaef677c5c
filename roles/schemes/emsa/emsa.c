/* EMSA (Tahira et al. 2019, section 4): new SAs with the new P-CSCF, from the old keys, in five messages. */
#include "roles/schemes/scheme.h"

/* Messages 2 and 4 may reach the new P-CSCF in either order; the first waits here for the other. */
struct meeting {
    struct pcscf *pcscf;
    char *key;
    struct sip_server *offer;
    struct sip_msg *answer;
    struct timer end;
};

static void ue_step5_resume(void *arg, struct sip_msg *response);

/* Steps 1 and 2: the same offer to the old P-CSCF inside the SA, and to the new one in the clear. */
static void ue_steps1_2_ask(struct ue *ue)
{
    ue_new_offer(ue, true);
    struct sip_msg *vouched = ue_move_request(ue, "EMSA-R", ue->access, &ue->discovered);
    ue_add_offer(ue, vouched);
    struct sip_msg *clear = sip_copy(vouched);
    sip_remove(clear, "Discovered-PCSCF");
    sip_remove(clear, "Authorization");
    sip_remove(clear, "Route");
    if (sc_is(ue->node->sc, "attack", "altered-security-client"))
        sip_pop(clear, "Security-Client");
    ue_send(ue, vouched, &ue->pcscf, &ue->sa, ue_step5_resume, 0);
    ue_send(ue, clear, &ue->discovered, NULL, ue_step5_resume, 1);
}

/* Step 3: the old P-CSCF forwards without state, with the new one in Via in its own place. */
static void p1_step3_forward(const struct pcscf_request *r)
{
    struct pcscf *p = r->pcscf;
    struct endpoint p2 = {.port = SIP_PORT};
    struct sip_peer scscf = sip_peer_at(node_addr(p->sip.node, NODE_SCSCF));
    if (!pcscf_admit_move(r, &p2.addr))
        return;
    sip_add_via(r->msg, &p2, sip_stateless_branch(r->msg));
    sip_append(r->msg, "Via", ";sa=%u", r->context->id);
    proxy_pop_route(r->msg, &p->sip.self.addr);
    sip_remove(r->msg, "Security-Verify");
    sip_send(p->sip.stack, r->msg, &scscf);
    sip_server_forget(r->server);
}

/* A refusal returns the way that the request came, so that it reaches the UE under the old SA. */
static void p1_relay_refusal(struct pcscf *p, struct sip_msg *response)
{
    struct sip_peer ue = {.sa = (uint32_t)str_int(sip_header_param(response, "Via", "sa"), 0)};
    sip_pop(response, "Via");
    if (ue.sa && sip_via_endpoint(response, &ue.at))
        sip_send(p->sip.stack, response, &ue);
}

/* Step 4: the S-CSCF checks RES, and sends the keys to the new P-CSCF with the offer that was vouched for. */
static bool s_step4_release_keys(struct scscf *s, struct sip_server *server, struct sip_msg *request)
{
    struct binding moved = {0};
    if (!sip_is(request, "EMSA-R"))
        return false;
    struct subscriber *u = scscf_admit_move(s, server);
    if (!u)
        return true;
    binding_read(&moved, request);
    *sip_server_peer(server) = sip_peer_at(&moved.pcscf);
    scscf_bind(u, &moved);
    struct sip_msg *ok = scscf_accept(u, request, "EMSA-OK");
    digest_challenge(ok, &u->digest.vector);
    sip_add_from(ok, "Security-Client", request);
    sip_server_send(server, ok);
    return true;
}

static void meeting_end(void *arg)
{
    struct meeting *m = arg;
    map_set(m->pcscf->scheme_state, m->key, NULL);
    sip_reply(m->offer, 504, NULL);
    sip_free(m->answer);
    timer_stop(&m->end);
    free(m->key);
    free(m);
}

/* NULL past the limit, which only a flood of unprotected offers can reach. */
static struct meeting *meeting_for(struct pcscf *p, struct sip_msg *msg)
{
    if (!p->scheme_state)
        p->scheme_state = xalloc(sizeof(struct map));
    struct map *meetings = p->scheme_state;
    const char *key = sip_printf(msg, "%u %s", msg->cseq, sip_get(msg, "Call-ID"));
    struct meeting *m = map_find(meetings, key);
    if (m || (!msg->status && meetings->count >= 2 * (size_t)MAX_USERS))
        return m;
    m = xmemdup(&(struct meeting){p, xstrdup(key)}, sizeof *m);
    map_set(meetings, key, m);
    timer_start(p->sip.node->clock, &m->end, 64 * sip_t1(p->sip.stack), meeting_end, m);
    return m;
}

/* Step 5: the new P-CSCF keeps the keys, and answers the UE with Security-Server. */
static void p2_step5_agree(struct meeting *m)
{
    struct sip_msg *request = sip_server_request(m->offer), *ok = sip_response(request, 200, "EMSA-OK");
    uint8_t ck[AKA_KEY], ik[AKA_KEY];
    bool same =
        sa_offer_meaning(request, "Security-Client") == sa_offer_meaning(m->answer, "Security-Client") &&
        str_eq(sip_user(request, sip_get(request, "To")), sip_user(request, sip_get(m->answer, "To")));
    const char *contact = sip_uri(ok, sip_get(m->answer, "Contact"));
    struct context *c = same && contact && digest_take_keys(m->answer, ck, ik)
                            ? pcscf_negotiate(m->pcscf, m->offer, ck, ik, ok)
                            : NULL;
    if (!c) { /* the S-CSCF's answer stays, in case the true offer is still on its way */
        sip_reply(m->offer, 494, "Security Agreement Was Altered");
        m->offer = NULL;
        sip_free(ok);
        return;
    }
    pcscf_activate(c, contact, sip_lifetime(m->answer, 0) * SEC);
    sip_add_from(ok, "Contact", m->answer);
    sip_add_from(ok, "Service-Route", m->answer);
    sip_server_send(m->offer, ok);
    m->offer = NULL;
    meeting_end(m);
}

static bool pcscf_request(const struct pcscf_request *r)
{
    if (!r->from_ue || !sip_is(r->msg, "EMSA-R"))
        return false;
    if (sip_get(r->msg, "Discovered-PCSCF")) {
        p1_step3_forward(r);
        return true;
    }
    struct meeting *m = meeting_for(r->pcscf, r->msg);
    if (!m || m->offer) {
        sip_reply(r->server, 503, NULL);
        return true;
    }
    m->offer = r->server;
    if (m->answer)
        p2_step5_agree(m);
    return true;
}

static void pcscf_stray(struct pcscf *p, struct sip_msg *response)
{
    if (!sip_is(response, "EMSA-R"))
        return;
    if (!sip_ok(response)) {
        p1_relay_refusal(p, response);
        return;
    }
    struct meeting *m = meeting_for(p, response);
    if (!m->answer)
        m->answer = sip_copy(response);
    if (m->offer)
        p2_step5_agree(m);
}

/* The one answer ends both of the UE's transactions. The re-INVITE carries Security-Verify. */
static void ue_step5_resume(void *arg, struct sip_msg *response)
{
    struct ue *ue = arg;
    if (response->status < 200)
        return;
    ue_abandon_requests(ue);
    if (!sip_ok(response) || !ue_agree(ue, response, ue->digest.vector.ck, ue->digest.vector.ik)) {
        ue_fall_back_after(ue, response);
        return;
    }
    ue_adopt(ue, response);
    ue_resume_call(ue);
}

static double predict(const struct paths *p)
{
    return 2 * p->a + MAX(p->p1 + p->c1 + p->c2, p->p2) + p->p2 + 3 * p->C;
}

static const char *explain(const char *label, const char *from, const char *to)
{
    if (str_starts(label, "200 EMSA-OK"))
        return str_eq(to, "ue")
                   ? "The new P-CSCF names its ports and SPIs. New SAs now stand."
                   : "The S-CSCF has checked the stored RES, and gives CK and IK straight to the new P-CSCF.";
    if (!str_starts(label, "EMSA-R"))
        return NULL;
    return str_eq(from, "ue")
               ? "The phone offers new SAs twice at once: under the old SA to the old P-CSCF, and in the "
                 "clear to the new."
               : "The old P-CSCF vouches for the phone, and asks that the answer go to the new one.";
}

const struct scheme scheme_emsa = {
    .name = "emsa",
    .title = "EMSA",
    .summary =
        "Keeps the registration, and agrees new SAs with the new P-CSCF from the old keys in five messages.",
    .keeps_registration = true,
    .method = "EMSA-R",
    .predict = predict,
    .explain = explain,
    .ue.moved = ue_steps1_2_ask,
    .pcscf.request = pcscf_request,
    .pcscf.stray = pcscf_stray,
    .scscf.request = s_step4_release_keys,
};
