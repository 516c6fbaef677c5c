/* Requests other than REGISTER, between a UE and the S-CSCF (TS 24.229, 5.2.6). */
#include "roles/pcscf/private.h"

/* Finds the one of the registered identities that a URI names. */
static bool is_among(const char *registered, struct sip_msg *m, const char *wanted, char uri[IDENTITY_MAX])
{
    char number[20];
    while (wanted && str_next_word(&registered, uri, IDENTITY_MAX))
        if (sip_same_uri(m, uri, wanted) ||
            (str_starts(uri, "tel:") && provision_dialled(wanted, number) && str_eq(number, uri + 4)))
            return true;
    return false;
}

/* TS 24.229, 5.2.6.3.1: the identity that the UE was called by, or prefers, if it is registered; else the
 * first. */
static void assert_identity(const struct pcscf *p, struct sip_msg *m, int user, const char *called)
{
    char name[USER_NAME_MAX], uri[IDENTITY_MAX];
    const char *registered = user < 0 ? NULL : p->own->accounts[user].identities, *preferred;
    bool found = is_among(registered, m, sip_uri(m, called), uri);
    for (int i = 0; !found && (preferred = sip_nth(m, "P-Preferred-Identity", i)); i++)
        found = is_among(registered, m, sip_uri(m, preferred), uri);
    if (!found && !str_next_word(&registered, uri, sizeof uri))
        format(uri, sizeof uri, "sip:%s@" HOME_DOMAIN, provision_name(p->sip.node->sc, user, name));
    sip_remove(m, "P-Preferred-Identity");
    sip_remove(m, "P-Asserted-Identity");
    sip_add(m, "P-Asserted-Identity", "<%s>", uri);
}

static void hide_network(struct sip_msg *m)
{
    const char *privacy = sip_get(m, "Privacy");
    sip_remove(m, "P-Charging-Vector");
    if (privacy && strcasestr(privacy, "id"))
        sip_remove(m, "P-Asserted-Identity");
}

/* It names the user, so that later requests find their way whatever To says. A UE sees the protected port. */
static const char *own_route(const struct pcscf *p, struct sip_msg *m, int user, const struct context *toward)
{
    char name[USER_NAME_MAX];
    return sip_printf(m, "<sip:%s@[%s]:%u%s;lr>", provision_name(p->sip.node->sc, user, name),
                      ADDR(&p->sip.self.addr), toward && toward->secure ? toward->sa.local.port_s : SIP_PORT,
                      toward && toward->tcp ? ";transport=tcp" : "");
}

/* A call between two of its own UEs passes twice: the caller's entry is the last, and the called party's the
 * first. */
static void rewrite_route(const struct pcscf *p, struct sip_msg *response, bool first, int user,
                          const struct context *toward)
{
    struct sip_field *own = NULL;
    struct endpoint at;
    for (struct sip_field *f = response->fields; f < response->fields + response->count && !(own && first);
         f++)
        if (str_eq(f->name, "Record-Route") && sip_endpoint(response, f->value, &at) &&
            addr_eq(&at.addr, &p->sip.self.addr))
            own = f;
    if (own)
        own->value = own_route(p, response, user, toward);
}

static void on_networks_response(void *arg, struct sip_server *server, struct sip_msg *response)
{
    const struct sip_peer *peer = sip_server_peer(server);
    const struct context *c = pcscf_find(arg, peer->sa);
    hide_network(response);
    if (c)
        rewrite_route(arg, response, false, c->user, c);
    else if (peer->tcp)
        rewrite_route(arg, response, false,
                      provision_header(((struct pcscf *)arg)->sip.node->sc, sip_server_request(server),
                                       "P-Asserted-Identity"),
                      &(struct context){.tcp = true});
}

void route_originating(const struct pcscf_request *r)
{
    const struct context *c = r->context;
    if (!c || c->state == CONTEXT_PENDING) {
        sip_reply(r->server, 403, c ? "Not Registered" : "Not Protected");
        return;
    }
    if (c->security_server && sip_get(r->msg, "Security-Verify") &&
        c->security_server != sa_offer_meaning(r->msg, "Security-Verify")) {
        register_refuse(r, 494, "Security Agreement Was Altered");
        return;
    }
    assert_identity(r->pcscf, r->msg, c->user, NULL);
    struct sip_msg *copy = sip_copy(r->msg);
    if (!sip_header_param(copy, "To", "tag"))
        sip_push(copy, "Record-Route", "%s", own_route(r->pcscf, copy, c->user, NULL));
    pcscf_forward(r, copy, node_addr(r->pcscf->sip.node, NODE_SCSCF), on_networks_response);
}

static void on_ues_response(void *arg, struct sip_server *server, struct sip_msg *response)
{
    struct pcscf *p = arg;
    struct sip_msg *request = sip_server_request(server);
    int user = route_target(p, request);
    sip_remove(response, "P-Asserted-Identity");
    sip_remove(response, "P-Charging-Vector");
    sip_add_from(response, "P-Charging-Vector", request);
    if (response->status >= 300 || sip_header_param(request, "To", "tag"))
        return;
    assert_identity(p, response, user, sip_get(request, "P-Called-Party-ID"));
    rewrite_route(p, response, true, user, NULL);
}

int route_target(const struct pcscf *p, struct sip_msg *request)
{
    int user = provision_user(p->sip.node->sc, sip_user(request, sip_get(request, "Route")));
    return user >= 0 ? user : provision_header(p->sip.node->sc, request, "To");
}

/* Within a dialog a phone may name another contact than the one that it has registered. */
static const struct context *context_for(const struct pcscf_request *r)
{
    const struct context *c, *best = NULL;
    struct endpoint at = {0};
    int most = 0;
    if (r->user < 0)
        return NULL;
    bool outsider = !provision_is_ue(r->pcscf->sip.node->sc, r->user),
         named = outsider && !sip_endpoint(r->msg, r->msg->uri, &at);
    LIST_FOREACH (c, &r->pcscf->own->users[r->user], entry) {
        int likeness = str_eq(c->contact, r->msg->uri)  ? 3
                       : !outsider || !c->contact       ? 0
                       : addr_eq(&at.addr, &c->ue.addr) ? 1 + (at.port == c->ue.port)
                                                        : named;
        if (likeness && (likeness > most || (likeness == most && c->state < best->state))) {
            most = likeness;
            best = c;
        }
    }
    return best;
}

bool route_awaits_move(const struct pcscf_request *r)
{
    const struct context *c;
    if (r->user < 0 || !r->pcscf->sip.node->traits.keeps_registration || context_for(r))
        return false;
    LIST_FOREACH (c, &r->pcscf->own->users[r->user], entry)
        if (c->secure && (c->state == CONTEXT_LOST || c->state == CONTEXT_ACTIVE))
            return true;
    return false;
}

void route_terminating(const struct pcscf_request *r)
{
    struct pcscf *p = r->pcscf;
    const struct context *c = context_for(r);
    struct endpoint at;
    if (!c) {
        sip_reply(r->server, 480, NULL);
        return;
    }
    struct sip_msg *copy = sip_copy(r->msg);
    struct proxy_hop hop = {p->sip.self, {c->ue, c->secure ? c->id : 0, .tcp = c->tcp}, on_ues_response, p};
    if (c->secure)
        hop.self.port = c->sa.local.port_s;
    else if (sip_endpoint(copy, copy->uri, &at) && addr_eq(&at.addr, &c->ue.addr))
        *(c->tcp ? &hop.to.listening : &hop.to.at.port) = at.port;
    if (!sip_header_param(copy, "To", "tag"))
        sip_push(copy, "Record-Route", "%s", own_route(p, copy, c->user, c));
    sip_remove(copy, "Route");
    hide_network(copy);
    proxy_forward(p->sip.stack, r->server, copy, &hop);
}
