/* Relay (ours, for section 5.2 of Tahira's thesis): the far end is never asked. The voice passes a relay in
 * the home network, as it does the access transfer gateway of TS 23.237, and FIM's one request turns that
 * too. */
#include "roles/schemes/scheme.h"

static void ue_step5_carry_on(void *arg, struct sip_msg *response);
static void p1_step4_release(void *arg, struct sip_server *server, struct sip_msg *response);

/* Step 1: the voice leaves from the new address at once, and RELAY goes to the old P-CSCF, inside the old SA.
 */
static void ue_step1_ask(struct ue *ue)
{
    struct sip_msg *m = ue_move_request(ue, "RELAY", ue->access, &ue->discovered);
    struct endpoint media = ue_move_voice(ue);
    sip_add(m, "Media-Address", "<sip:[%s]:%u>", ADDR(&media.addr), media.port);
    ue_send(ue, m, &ue->pcscf, &ue->sa, ue_step5_carry_on, 0);
}

/* Step 2: the old P-CSCF adds the new Path and the SAs. */
static void p1_step2_forward(const struct pcscf_request *r)
{
    struct in6_addr p2;
    if (!pcscf_admit_move(r, &p2))
        return;
    struct sip_msg *copy = sip_copy(r->msg);
    pcscf_add_path(r->pcscf, copy, &p2);
    pcscf_export(r->context, copy);
    pcscf_forward(r, copy, node_addr(r->pcscf->sip.node, NODE_SCSCF), p1_step4_release);
}

struct transfer {
    struct subscriber *user;
    struct sip_server *server;
};

static bool turn_voice(struct subscriber *u, struct sip_msg *request)
{
    struct endpoint media;
    return sip_endpoint(request, sip_get(request, "Media-Address"), &media) && scscf_turn_voice(u, &media);
}

/* Binding ends a call whose BYE is on its way to the old address. The phone learns of that by falling back.
 */
static void s_step4_accept(struct subscriber *u, struct sip_server *server)
{
    struct binding moved = {0};
    binding_read(&moved, sip_server_request(server));
    scscf_bind(u, &moved);
    if (scscf_has_call(u))
        sip_server_send(server, scscf_accept(u, sip_server_request(server), NULL));
    else
        sip_reply(server, 481, NULL);
}

/* The S-CSCF answers only now, or the phone's next request could reach the new P-CSCF before the SAs. */
static void s_on_transferred(void *arg, struct sip_msg *response)
{
    struct transfer *t = arg;
    if (response->status < 200)
        return;
    if (sip_ok(response) && t->user->binding.contact &&
        digest_matches(sip_server_request(t->server), &t->user->digest))
        s_step4_accept(t->user, t->server);
    else
        sip_reply(t->server, 500, "Transfer Failed");
    free(t);
}

/* Step 3: the S-CSCF checks RES and the protection mark, turns the relay, and sends the SAs to the new
 * P-CSCF. */
static bool s_step3_transfer(struct scscf *s, struct sip_server *server, struct sip_msg *request)
{
    static const char *const carried[] = {"From", "To", "Call-ID", "Contact", "T-IPSecSAs"};
    struct sip_peer p2 = {0};
    if (!sip_is(request, "RELAY"))
        return false;
    struct subscriber *u = scscf_admit_move(s, server);
    if (!u)
        return true;
    if (!turn_voice(u, request)) {
        sip_reply(server, 400, "No Media Address");
        return true;
    }
    if (!sip_endpoint(request, sip_get(request, "Path"), &p2.at) || addr_eq(&p2.at.addr, &u->binding.pcscf)) {
        s_step4_accept(u, server);
        return true;
    }
    struct sip_msg *m =
        sip_request("RELAY", sip_printf(request, "sip:[%s]", ADDR(&p2.at.addr)), request->cseq);
    for (int i = 0; i < ARRAY_LEN(carried); i++)
        sip_add_from(m, carried[i], request);
    sip_add_via(m, &s->sip.self, NULL);
    sip_client_start(s->sip.stack, m, &p2, s_on_transferred,
                     xmemdup(&(struct transfer){u, server}, sizeof(struct transfer)), NULL);
    return true;
}

static void p2_step3_install(const struct pcscf_request *r)
{
    struct context *c = pcscf_import(r->pcscf, r->msg);
    if (c)
        pcscf_activate(c, sip_uri(r->msg, sip_get(r->msg, "Contact")), 0);
    sip_reply(r->server, c ? 200 : 400, NULL);
}

/* Step 4: the old P-CSCF gives the SAs up, unless it is the new one too. */
static void p1_step4_release(void *arg, struct sip_server *server, struct sip_msg *response)
{
    struct pcscf *p = arg;
    struct sip_msg *request = sip_server_request(server);
    struct context *c = pcscf_find(p, sip_server_peer(server)->sa);
    struct endpoint p2;
    if (!c || !sip_ok(response) || !sip_endpoint(request, sip_get(request, "Discovered-PCSCF"), &p2))
        return;
    if (addr_eq(&p2.addr, &p->sip.self.addr))
        pcscf_activate(c, sip_uri(request, sip_get(request, "Contact")), 0);
    else
        pcscf_retire(c);
}

/* Step 5: the voice is back already, and there is nothing to tell the far end. */
static void ue_step5_carry_on(void *arg, struct sip_msg *response)
{
    struct ue *ue = arg;
    if (response->status >= 300)
        ue_fall_back_after(ue, response);
    if (!sip_ok(response))
        return;
    ue->pcscf = ue->discovered;
    ue_carry_on(ue);
}

static bool pcscf_request(const struct pcscf_request *r)
{
    if (!sip_is(r->msg, "RELAY"))
        return false;
    (r->from_ue ? p1_step2_forward : p2_step3_install)(r);
    return true;
}

static double predict(const struct paths *p)
{
    return 2 * p->a + 2 * p->p1 + 2 * p->c1 + (p->same_pcscf ? 0 : 2 * p->c2);
}

static const char *explain(const char *label, const char *from, const char *to)
{
    if (!strstr(label, "RELAY"))
        return NULL;
    if (!str_starts(label, "RELAY"))
        return "The move is confirmed. The voice has not waited for this.";
    if (str_eq(from, "ue"))
        return "Under the keys that it shares with the old P-CSCF, the phone names its new address for SIP "
               "and for voice.";
    return str_eq(to, "scscf") ? "The old P-CSCF vouches for the phone. When this arrives, the relay turns."
                               : "The S-CSCF gives the SAs to the new P-CSCF.";
}

const struct scheme scheme_relay = {
    .name = "relay",
    .title = "Relay",
    .summary = "Passes the voice through the home network, and turns it there with the request that moves "
               "the registration.",
    .extra = true,
    .keeps_registration = true,
    .without_reinvite = true,
    .method = "RELAY",
    .predict = predict,
    .explain = explain,
    .ue.moved = ue_step1_ask,
    .pcscf.request = pcscf_request,
    .scscf.request = s_step3_transfer,
    .scscf.relays_voice = true,
};
