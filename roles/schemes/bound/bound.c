/* The steps of the UE and the P-CSCF. Steps 1 and 2, the EAP-TLS tunnel, have run when the UE moves on. */
#include "roles/schemes/bound/bound.h"

#include <time.h>

#include "core/base/crypto.h"
#include "roles/access/method.h"

struct resumption {
    bool enrolled;
    uint8_t key[32];
    struct proofs proofs, earlier;
};

static void ue_on_enrolled(void *arg, struct sip_msg *response)
{
    struct ue *ue = arg;
    if (response->status < 200)
        return;
    ((struct resumption *)ue->state)->enrolled = sip_ok(response);
    ue_registered_only(ue);
}

/* Beforehand: the resumption key is enrolled under the SAs of the first registration. */
static void ue_enrol(struct ue *ue)
{
    struct resumption *r = ue->state;
    uint8_t public_key[PUBLIC_KEY];
    char text[48];
    crypto_random(r->key, sizeof r->key);
    bound_public_key(r->key, public_key);
    bound_proofs(ue_tunnel(ue), ue->access, &r->proofs);
    ue_new_offer(ue, false);
    struct sip_msg *m = ue_request(ue, "REGISTER", ue->access);
    ue_add_offer(ue, m);
    digest_sign(m, ue->name, &ue->digest, NULL);
    sip_add(m, "Resumption-Key", "%s", base64_encode(public_key, sizeof public_key, text));
    ue_send(ue, m, &ue->pcscf, &ue->sa, ue_on_enrolled, 0);
}

static void ue_on_verified(void *arg, struct sip_msg *response)
{
    struct ue *ue = arg;
    if (sip_ok(response))
        ue_registered(ue, response, ue_resume_call);
    else if (response->status >= 300)
        ue_fall_back_after(ue, response);
}

/* Steps 8 and 9: check AUTN, derive the SA keys, and repeat the agreement under them. */
static void ue_steps8_9_confirm(void *arg, struct sip_msg *response)
{
    struct ue *ue = arg;
    struct resumption *r = ue->state;
    if (!sip_ok(response)) {
        ue_continue_register(ue, response, ue_resume_call);
        return;
    }
    ue->challenge = (struct digest){0};
    bool genuine =
        digest_read_nonce(sip_header_param(response, "Bound-Challenge", "nonce"), &ue->challenge.vector) &&
        aka_answer(&ue->card, &ue->challenge.vector, (uint8_t[AKA_AUTS]){0}) == AKA_OK;
    struct aka_vector v = ue->challenge.vector;
    bound_derive(v.ck, &r->proofs);
    bound_derive(v.ik, &r->proofs);
    if (!genuine || !ue_agree(ue, response, v.ck, v.ik)) {
        ue_fall_back(ue, "the network did not prove itself");
        return;
    }
    struct sip_msg *m = ue_request(ue, "REGISTER", ue->access);
    ue_add_offer(ue, m);
    sip_add(m, "Bound-Proof", "done");
    ue_send(ue, m, &ue->discovered, &ue->offered, ue_on_verified, 0);
}

/* P_N and the date, signed. */
static void ue_vouch(struct ue *ue, struct sip_msg *m)
{
    const struct scenario *sc = ue->node->sc;
    struct resumption *r = ue->state;
    uint8_t signature[SIGNATURE];
    char text[96];
    time_t now = clock_date(ue->node->clock) / SEC -
                 (sc_is(sc, "bound.fault", "stale-date") ? 10 * DATE_TOLERANCE_S : 0);
    strftime(text, sizeof text, "%a, %d %b %Y %H:%M:%S GMT", gmtime_r(&now, &(struct tm){0}));
    sip_add(m, "Date", "%s", text);
    sip_add(m, "Bound-Proof", "ed25519;pn=%s",
            hex_encode((sc_is(sc, "bound.fault", "other-tunnel") ? &r->earlier : &r->proofs)->network, PROOF,
                       text));
    bound_sign(m, r->key, signature);
    signature[0] ^= sc_is(sc, "bound.fault", "bad-signature");
    sip_append(m, "Bound-Proof", ";signature=\"%s\"", base64_encode(signature, sizeof signature, text));
}

/* Step 3: one REGISTER with the proof of this tunnel. */
static void ue_step3_register(struct ue *ue)
{
    struct resumption *r = ue->state;
    r->earlier = r->proofs;
    if (!r->enrolled || !bound_proofs(ue_tunnel(ue), ue->access, &r->proofs)) {
        ue_fall_back(ue, r->enrolled ? "it needs a TLS tunnel, which this access.auth does not make"
                                     : "the network refused its resumption key");
        return;
    }
    ue_new_offer(ue, true);
    struct sip_msg *m = ue_request(ue, "REGISTER", ue->access);
    ue_add_offer(ue, m);
    digest_blank(m, ue->name, NULL);
    ue_vouch(ue, m);
    ue_send(ue, m, &ue->discovered, NULL, ue_steps8_9_confirm, 0);
}

/* Step 7: the P-CSCF keeps the derived keys, and the registration's lifetime until step 9. */
static void p_step7_agree(void *arg, struct sip_server *server, struct sip_msg *response)
{
    uint8_t ck[AKA_KEY], ik[AKA_KEY];
    bool keyed = hex_decode(sip_header_param(response, "Bound-Challenge", "ck"), ck, AKA_KEY) &&
                 hex_decode(sip_header_param(response, "Bound-Challenge", "ik"), ik, AKA_KEY);
    sip_remove_param(response, "Bound-Challenge", "ck");
    sip_remove_param(response, "Bound-Challenge", "ik");
    if (response->status == 401)
        pcscf_challenge(arg, server, response);
    struct context *c = keyed ? pcscf_negotiate(arg, server, ck, ik, response) : NULL;
    if (!c)
        return;
    str_set(&c->contact, sip_uri(response, sip_get(response, "Contact")));
    c->granted = sip_lifetime(response, 0) * SEC;
}

/* Step 9: the last REGISTER ends here. That it came under the new SAs authenticates the UE to the P-CSCF. */
static void p_step9_activate(const struct pcscf_request *r)
{
    struct context *c = r->context;
    if (!c || c->state != CONTEXT_PENDING || !c->granted) {
        sip_reply(r->server, 403, "Wrong or Replayed Credentials");
        return;
    }
    struct sip_msg *ok = sip_response(r->msg, 200, NULL);
    sip_add(ok, "Contact", "<%s>;expires=%lld", c->contact, (long long)(c->granted / SEC));
    sip_add(ok, "Service-Route", "<sip:orig@[%s];lr>", ADDR(node_addr(r->pcscf->sip.node, NODE_SCSCF)));
    pcscf_activate(c, c->contact, c->granted);
    sip_server_send(r->server, ok);
}

static bool pcscf_request(const struct pcscf_request *r)
{
    if (!r->from_ue || !sip_is(r->msg, "REGISTER"))
        return false;
    /* A fall-back without SAs would be bound to nothing, whatever gm.security allows other clients. */
    if (!sip_get(r->msg, "Security-Client") && provision_is_ue(r->pcscf->sip.node->sc, r->user)) {
        sip_reply(r->server, 403, "Bound Neither to the Tunnel nor to SAs");
        return true;
    }
    if (!sip_get(r->msg, "Bound-Proof"))
        return false;
    if (!pcscf_check_security(r))
        return true;
    if (str_eq(sip_get(r->msg, "Bound-Proof"), "done"))
        p_step9_activate(r);
    else
        pcscf_register(r, p_step7_agree);
    return true;
}

static bool tunnel_is_local(const struct scenario *sc)
{
    return sc_is(sc, "bound.tunnel", "nas");
}

/* The HSS answers when it has both the S-CSCF's request and the proofs, which left before the UE's Success.
 */
static double predict(const struct paths *p)
{
    enum access_method method = access_method(scheme_find("bound", NEVER_FAILS), p->sc);
    double auth = sc_num(p->sc, "delay.auth"),
           proofs = method == ACCESS_LOCAL_TLS ? auth - p->a : p->h - auth - p->a;
    if ((method != ACCESS_LOCAL_TLS && method != ACCESS_EAP_TLS) || !sc_is(p->sc, "bound.fault", "none"))
        return path_fall_back(p);
    return 2 * p->a + MAX(p->p2 + p->c2 + 3 * p->h, proofs) + 3 * p->h + p->c2 + p->p2 +
           (p->call ? 2 * p->p2 + 3 * p->C : 0);
}

static const char *explain(const char *label, const char *from, const char *to)
{
    if (str_eq(label, "MAR") && !str_eq(from, "scscf"))
        return "The tunnel's end gives the HSS both proofs, at the same time as the phone registers.";
    return str_eq(label, "REGISTER") ? "A signed REGISTER with the tunnel's proof needs no challenge; a "
                                       "protected one repeats the agreement."
                                     : NULL;
}

static const struct param params[] = {
    {"bound.tunnel", PARAM_CHOICE, .choices = "nas|home",
     .help = "Where the EAP-TLS tunnel of the scheme bound ends"},
    {"bound.fault", PARAM_CHOICE, .choices = "none|other-tunnel|stale-date|bad-signature",
     .help = "A flaw to put into the signed REGISTER"},
    {0},
};

/* The last REGISTER proves only that its sender has the new keys. */
static const struct weakness weaknesses[] = {
    {"authentic", "put SAs in use for the victim at the intruder's word"}, {NULL}};

const struct scheme scheme_bound = {
    .name = "bound",
    .title = "Bound",
    .summary = "Ties the registration to the access network's TLS tunnel, so one signed REGISTER is enough.",
    .params = params,
    .topology = TOPO_PROOFS,
    .extra = true,
    .skips_challenge = true,
    .known = weaknesses,
    .predict = predict,
    .explain = explain,
    .ue.state_size = sizeof(struct resumption),
    .ue.enrolled = ue_enrol,
    .ue.moved = ue_step3_register,
    .ue.vouch = ue_vouch,
    .pcscf.request = pcscf_request,
    .scscf.request = bound_scscf_request,
    .tunnel_is_local = tunnel_is_local,
    .access.tunnel_done = bound_tunnel_done,
    .hss.state_size = sizeof(struct bound_entry),
    .hss.request = bound_hss_request,
};
