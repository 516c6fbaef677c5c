/* REGISTER at the P-CSCF, with security agreement (TS 33.203, 7.2). */
#include "roles/pcscf/private.h"

void pcscf_add_path(const struct pcscf *p, struct sip_msg *request, const struct in6_addr *pcscf)
{
    char name[USER_NAME_MAX];
    int user = provision_header(p->sip.node->sc, request, "To");
    sip_push(request, "Path", "<sip:%s@[%s];lr;ob>",
             user < 0 ? "term" : provision_name(p->sip.node->sc, user, name), ADDR(pcscf));
    if (sip_is(request, "REGISTER"))
        sip_add(request, "Require", "path");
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

/* The lifetime that a 200 gives a contact. */
static nsec granted(struct sip_msg *ok, const char *contact)
{
    const char *listed;
    for (int i = 0; (listed = sip_nth(ok, "Contact", i)); i++)
        if (sip_same_uri(ok, sip_uri(ok, listed), contact))
            return sip_contact_lifetime(ok, listed, 0) * SEC;
    return 0;
}

/* What has ended is retired, not deleted: this 200 has yet to pass through it. A 200 may be late, and says
 * nothing of a contact that was registered after its request came. */
static void on_registered(struct pcscf *p, int user, struct sip_server *server, struct sip_msg *ok)
{
    const struct sip_peer *peer = sip_server_peer(server);
    struct sip_msg *request = sip_server_request(server);
    struct context *c, *own = pcscf_find(p, peer->sa);
    const char *contact;
    bool used = false;
    LIST_FOREACH (c, &p->own->users[user], entry)
        if (c->state == CONTEXT_ACTIVE && c->since <= sip_server_since(server) && !granted(ok, c->contact) &&
            (sip_lists(request, "Contact", "*") || c->secure == !!peer->sa))
            pcscf_retire(c);
    for (int i = 0; (contact = sip_uri(request, sip_nth(request, "Contact", i))); i++) {
        if (!granted(ok, contact) || (peer->sa && (!own || used)))
            continue;
        c = peer->sa ? own : context_new(p, user, request, NULL);
        c->ue = peer->sa ? c->ue : peer->at;
        c->tcp = peer->tcp;
        used = true;
        pcscf_activate(c, contact, granted(ok, contact));
    }
    if (!own || used || own->state != CONTEXT_PENDING)
        return;
    /* After a query, or the removal of another contact, the new SAs take over from the device's present ones.
     */
    LIST_FOREACH (c, &p->own->users[user], entry)
        if (c->state == CONTEXT_ACTIVE && c->secure && c->device == own->device)
            break;
    if (c)
        pcscf_activate(own, c->contact, granted(ok, c->contact));
    else
        pcscf_retire(own);
}

static void note_identities(struct account *a, struct sip_msg *ok)
{
    struct buf list = {0};
    const char *uri;
    for (int i = 0; (uri = sip_uri(ok, sip_nth(ok, "P-Associated-URI", i))); i++)
        buf_printf(&list, "%s ", uri);
    str_set(&a->identities, list.data);
    buf_free(&list);
}

static void on_response(void *arg, struct sip_server *server, struct sip_msg *response)
{
    struct pcscf *p = arg;
    struct sip_msg *request = sip_server_request(server);
    int user = provision_header(p->sip.node->sc, request, "To");
    sip_remove(response, "P-Charging-Vector");
    if (response->status == 401 && !provision_has_password(p->sip.node->sc, user))
        pcscf_challenge(p, server, response);
    if (user >= 0 && response->status >= 200 && sip_lifetime(request, 1))
        p->own->accounts[user].registering_until =
            response->status == 401 ? clock_now(p->sip.node->clock) + 2 * sip_t1(p->sip.stack) : 0;
    early_wake(p, user);
    if (sip_ok(response) && user >= 0) {
        note_identities(&p->own->accounts[user], response);
        on_registered(p, user, server, response);
    }
}

bool register_refuse(const struct pcscf_request *r, int status, const char *reason)
{
    static const char *const offers[] = {"sha-1-96;ealg=aes-cbc", "sha-1-96;ealg=null", "md5-96;ealg=aes-cbc",
                                         "md5-96;ealg=null"};
    if (!r->server)
        return false;
    struct sip_msg *response = sip_response(r->msg, status, reason);
    log_line("%s refused: %s", r->msg->method, reason);
    sip_add(response, "Require", "sec-agree");
    for (int i = 0; i < ARRAY_LEN(offers); i++)
        sip_add(response, "Security-Server", "ipsec-3gpp;q=0.%d;alg=hmac-%s", 9 - i, offers[i]);
    sip_server_send(r->server, response);
    return false;
}

bool pcscf_check_security(const struct pcscf_request *r)
{
    struct context *c = r->context;
    bool required =
        sip_lists(r->msg, "Require", "sec-agree") || sip_lists(r->msg, "Proxy-Require", "sec-agree");
    if (provision_has_password(r->pcscf->sip.node->sc, r->user))
        return true;
    if (!sip_get(r->msg, "Security-Client"))
        return (!r->pcscf->own->require_esp && !required) ||
               register_refuse(r, required || sip_lists(r->msg, "Supported", "sec-agree") ? 494 : 421,
                               "Security Agreement Required");
    if (!sa_choose(r->msg, "Security-Client", true, &(struct sa_end){0}, &(struct esp_keys){0}))
        return register_refuse(r, 494, "No Algorithm in Common");
    /* Both offers are repeated under the new SAs, which shows any change to the unprotected ones. */
    if (!c || c->state != CONTEXT_PENDING ||
        (c->security_client == sa_offer_meaning(r->msg, "Security-Client") &&
         c->security_server == sa_offer_meaning(r->msg, "Security-Verify")))
        return true;
    return register_refuse(r, 494, "Security Agreement Was Altered");
}

void register_request(const struct pcscf_request *r)
{
    const struct sip_port *sip = &r->pcscf->sip;
    if (r->user >= 0 && sip_lifetime(r->msg, 1))
        r->pcscf->own->accounts[r->user].registering_until =
            clock_now(sip->node->clock) + 8 * sip_t1(sip->stack);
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
