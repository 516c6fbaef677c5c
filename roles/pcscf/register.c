/* REGISTER at the P-CSCF, with security agreement (TS 33.203, 7.2). */
#include "roles/pcscf/private.h"

void pcscf_add_path(const struct pcscf *p, struct sip_msg *request, const struct in6_addr *pcscf)
{
    sip_push(request, "Path", "<sip:[%s];lr>", ADDR(pcscf));
    sip_add(request, "P-Visited-Network-ID", "access%d." HOME_DOMAIN, p->sip.node->self->number);
}

struct context *pcscf_challenge(struct pcscf *p, struct sip_server *server, struct sip_msg *response)
{
    uint8_t ck[AKA_KEY], ik[AKA_KEY];
    if (digest_take_keys(response, ck, ik))
        return pcscf_negotiate(p, server, ck, ik, response);
    response->status = 500;
    response->reason = "Challenge Without Keys";
    return NULL;
}

static void on_response(void *arg, struct sip_server *server, struct sip_msg *response)
{
    struct pcscf *p = arg;
    struct sip_msg *request = sip_server_request(server);
    const struct sip_peer *peer = sip_server_peer(server);
    const char *contact = sip_uri(request, sip_get(request, "Contact"));
    int user = provision_user(p->sip.node->sc, sip_user(request, sip_get(request, "To")));
    if (response->status == 401)
        pcscf_challenge(p, server, response);
    if (!sip_ok(response) || user < 0 || !contact)
        return;
    struct context *c = peer->sa ? pcscf_find(p, peer->sa) : context_new(p, user, request, NULL);
    nsec lifetime = sip_lifetime(response, 0) * SEC;
    if (c && !peer->sa)
        c->ue = peer->at;
    if (c && lifetime)
        pcscf_activate(c, contact, lifetime);
    else if (c)
        pcscf_retire(c); /* not deleted: this 200 has yet to pass through it */
}

static bool refuse(const struct pcscf_request *r, const char *reason)
{
    struct sip_msg *response = sip_response(r->msg, 494, reason);
    log_line("REGISTER refused: %s", reason);
    sip_add(response, "Security-Server", "ipsec-3gpp;alg=hmac-sha-1-96;ealg=aes-cbc");
    sip_add(response, "Security-Server", "ipsec-3gpp;alg=hmac-sha-1-96;ealg=null");
    sip_server_send(r->server, response);
    return false;
}

bool pcscf_check_security(const struct pcscf_request *r)
{
    struct context *c = r->context;
    struct sa_end offered;
    bool encrypt;
    if (!sip_get(r->msg, "Security-Client"))
        return !r->pcscf->own->require_esp || refuse(r, "Security Agreement Required");
    if (!sa_choose(r->msg, "Security-Client", true, &offered, &encrypt))
        return refuse(r, "No Algorithm in Common");
    /* Both offers are repeated under the new SAs, which shows any change to the unprotected ones. */
    if (!c || c->state != CONTEXT_PENDING ||
        (str_eq(c->security_client, sa_offer_text(r->msg, "Security-Client")) &&
         str_eq(c->security_server, sa_offer_text(r->msg, "Security-Verify"))))
        return true;
    return refuse(r, "Security Agreement Was Altered");
}

void register_request(const struct pcscf_request *r)
{
    if (pcscf_check_security(r))
        pcscf_register(r, on_response);
}

void pcscf_register(const struct pcscf_request *r, proxy_response_fn *then)
{
    struct pcscf *p = r->pcscf;
    struct sip_msg *copy = sip_copy(r->msg);
    sip_remove(copy, "Security-Client");
    sip_remove(copy, "Route");
    pcscf_add_path(p, copy, &p->sip.self.addr);
    pcscf_forward(r, copy, node_addr(p->sip.node, NODE_ICSCF), then);
}
