/* The home network's steps: the tunnel's end, the HSS and the S-CSCF. */
#include <time.h>

#include "core/base/crypto.h"
#include "roles/schemes/bound/bound.h"

/* Step 3: whoever ends the tunnel sends both proofs to the HSS, while the UE's REGISTER is on its way. */
void bound_tunnel_done(struct node *node, int user, int access, struct eap *tunnel)
{
    struct proofs proofs;
    char name[USER_NAME_MAX];
    if (!bound_proofs(tunnel, access, &proofs))
        return;
    struct msg *m = dia_request(&node->diameter, DIA_MAR, NULL);
    dia_add_text(m, AVP_USER_NAME, "%s@" HOME_DOMAIN, provision_name(node->sc, user, name));
    void *item = dia_add_group(m, AVP_AUTH_ITEM);
    dia_add_text(item, AVP_AUTH_SCHEME, SCHEME_PROOFS);
    dia_add(item, AVP_AUTHORIZATION, &proofs, sizeof proofs);
    dia_send(&node->diameter, m, NULL, NULL);
}

static struct proofs asked_in(struct msg *request)
{
    struct proofs asked = {0};
    dia_copy(dia_group(request, AVP_AUTH_ITEM), AVP_AUTHORIZATION, &asked, sizeof asked);
    return asked;
}

static bool proofs_match(const struct bound_entry *e, struct msg *request)
{
    struct proofs asked = asked_in(request);
    return e->proofs.access && asked.access == e->proofs.access &&
           crypto_equal(asked.network, e->proofs.network, PROOF);
}

/* Step 5: a vector, and beside it the resumption key and the proofs if P_N is this tunnel's. They serve once.
 */
static void hss_step5_answer(void *arg)
{
    struct bound_entry *e = arg;
    bool match = e->enrolled && proofs_match(e, e->waiting);
    struct msg *answer = hss_answer(e->hss, DIA_MAR, e->waiting);
    if (match) {
        dia_add(answer, AVP_AUTHENTICATE, e->key, sizeof e->key);
        dia_add(answer, AVP_AUTHORIZATION, &e->proofs, sizeof e->proofs);
        e->proofs.access = 0;
    }
    dia_send_answer(&hss_node(e->hss)->diameter, answer);
    e->waiting = NULL;
    timer_stop(&e->patience);
}

bool bound_hss_request(struct hss *h, struct msg *request)
{
    struct node *node = hss_node(h);
    void *item = dia_group(request, AVP_AUTH_ITEM);
    char kind[32], name[64];
    int user = provision_user(node->sc, dia_text(request, AVP_USER_NAME, name, sizeof name));
    if (user < 0 || !str_starts(dia_text(item, AVP_AUTH_SCHEME, kind, sizeof kind), "Bound-"))
        return false;
    struct bound_entry *e = hss_state(h, user);
    e->hss = h;
    if (str_eq(kind, SCHEME_ENROL))
        e->enrolled = dia_copy(item, AVP_AUTHORIZATION, e->key, sizeof e->key);
    if (str_eq(kind, SCHEME_PROOFS))
        dia_copy(item, AVP_AUTHORIZATION, &e->proofs, sizeof e->proofs);
    /* Proofs from the network before may still be on their way, and settle nothing. */
    if (e->waiting && (str_eq(kind, SCHEME_REGISTER) || e->proofs.access == asked_in(e->waiting).access))
        hss_step5_answer(e);
    if (!str_eq(kind, SCHEME_REGISTER)) {
        dia_send_answer(&node->diameter, dia_answer(request, DIA_SUCCESS));
        return true;
    }
    e->waiting = request; /* the REGISTER may outrun the proofs */
    if (proofs_match(e, request))
        hss_step5_answer(e);
    else
        timer_start(node->clock, timer_named(&e->patience, "the HSS's wait for the proofs"),
                    sc_time(node->sc, "delay.auth") + sc_time(node->sc, "sip.t1"), hss_step5_answer, e);
    return true;
}

struct waiting {
    struct subscriber *user;
    struct sip_server *server;
    struct digest digest;
    struct proofs proofs;
};

/* Step 6, second half. The paper's 401 and 200 are one 200, with the challenge in a header of its own. */
static void s_step6_accept(void *arg, struct msg *answer)
{
    struct waiting *w = arg;
    struct sip_msg *request = sip_server_request(w->server);
    struct aka_vector v = w->digest.vector;
    char nonce[NONCE_TEXT], ck[33], ik[33];
    if (dia_result(answer) == DIA_SUCCESS) {
        scscf_register(w->user, request, &w->digest);
        struct sip_msg *ok = scscf_accept(w->user, request, NULL);
        bound_derive(v.ck, &w->proofs);
        bound_derive(v.ik, &w->proofs);
        sip_add(ok, "Bound-Challenge", "AKAv1;nonce=\"%s\";ck=%s;ik=%s", digest_nonce(&v, nonce),
                hex_encode(v.ck, AKA_KEY, ck), hex_encode(v.ik, AKA_KEY, ik));
        sip_server_send(w->server, ok);
    } else {
        sip_reply(w->server, 504, NULL);
    }
    free(w);
}

static bool fresh(const char *date, const struct clock *clock)
{
    struct tm when = {0};
    return date && strptime(date, "%a, %d %b %Y %H:%M:%S GMT", &when) &&
           llabs(timegm(&when) - clock_date(clock) / SEC) <= DATE_TOLERANCE_S;
}

/* Step 6: the date, P_N and the signature. If any fails, the vector serves for the standard challenge. */
static void s_step6_verify(void *arg, struct msg *answer)
{
    struct waiting *w = arg;
    struct sip_msg *request = sip_server_request(w->server);
    uint8_t key[PUBLIC_KEY];
    const char *refusal = NULL;
    if (!scscf_read_vector(answer, &w->digest.vector)) {
        sip_reply(w->server, 504, NULL);
        free(w);
        return;
    }
    if (!fresh(sip_get(request, "Date"), w->user->scscf->sip.node->clock))
        refusal = "Stale Date";
    else if (!dia_copy(answer, AVP_AUTHENTICATE, key, sizeof key) ||
             !dia_copy(answer, AVP_AUTHORIZATION, &w->proofs, sizeof w->proofs))
        refusal = "Proof of Another Tunnel";
    else if (!bound_verify(request, key))
        refusal = "Bad Signature";
    if (!refusal) {
        scscf_assign(w->user, CX_REGISTRATION, s_step6_accept, w);
        return;
    }
    scscf_challenge(w->user, w->server, &w->digest.vector, refusal);
    free(w);
}

static void s_on_enrolled(void *arg, struct msg *answer)
{
    struct waiting *w = arg;
    if (dia_result(answer) == DIA_SUCCESS)
        sip_server_send(w->server, scscf_accept(w->user, sip_server_request(w->server), NULL));
    else
        sip_reply(w->server, 504, NULL);
    free(w);
}

/* The enrolment comes under the SAs of a standard registration, and step 4 with no protection at all. */
bool bound_scscf_request(struct scscf *s, struct sip_server *server, struct sip_msg *request)
{
    struct subscriber *u = scscf_subscriber(s, request, "To");
    struct proofs asked = {0};
    struct endpoint contact;
    uint8_t key[PUBLIC_KEY];
    void *item;
    if (!u || !sip_is(request, "REGISTER") || !sip_endpoint(request, sip_get(request, "Contact"), &contact))
        return false;
    bool enrolling = base64_decode(sip_get(request, "Resumption-Key"), key, sizeof key);
    if (!enrolling && !hex_decode(sip_header_param(request, "Bound-Proof", "pn"), asked.network, PROOF))
        return false;
    if (enrolling && !(u->binding.contact && digest_marked(request) && digest_verify(request, &u->digest))) {
        sip_reply(server, 403, "Wrong or Replayed Credentials");
        return true;
    }
    asked.access = (uint8_t)addr_network(&contact.addr);
    struct msg *m = scscf_vector_request(u, enrolling ? SCHEME_ENROL : SCHEME_REGISTER, &item);
    dia_add(item, AVP_AUTHORIZATION, enrolling ? (void *)key : &asked, enrolling ? sizeof key : sizeof asked);
    dia_send(&s->sip.node->diameter, m, enrolling ? s_on_enrolled : s_step6_verify,
             xmemdup(&(struct waiting){u, server}, sizeof(struct waiting)));
    return true;
}
