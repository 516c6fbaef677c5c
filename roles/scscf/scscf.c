/* The S-CSCF's start, and who may ask it for what. */
#include "roles/scscf/private.h"

struct subscriber *scscf_subscriber(struct scscf *s, struct sip_msg *m, const char *header)
{
    return profile_owner(s, sip_uri(m, sip_get(m, header)));
}

static void state_methods(struct sip_server *server, struct sip_msg *request)
{
    struct sip_msg *m = sip_response(request, sip_is(request, "OPTIONS") ? 200 : 405, NULL);
    sip_add(m, "Allow", SCSCF_METHODS);
    sip_server_send(server, m);
}

/* A BYE has no Contact, so the address in the UE's Via stands for it. */
static bool comes_from(struct sip_msg *request, const char *contact)
{
    const char *via = sip_nth(request, "Via", 1);
    struct in6_addr sender, named;
    if (!contact || sip_get(request, "Contact"))
        return str_eq(contact, sip_uri(request, sip_get(request, "Contact")));
    return via && addr_parse(strchr(via, '['), &sender) && addr_parse(strchr(contact, '['), &named) &&
           addr_eq(&sender, &named);
}

/* The P-CSCF says who a UE is. Its own SUBSCRIBE has no other Via. */
static void originate(struct scscf *s, struct sip_server *server, struct sip_msg *request,
                      const struct in6_addr *pcscf)
{
    struct subscriber *u =
        scscf_subscriber(s, request, sip_nth(request, "Via", 1) ? "P-Asserted-Identity" : "To");
    bool outside_dialog = server && !sip_header_param(request, "To", "tag");
    if (u && u->binding.contact && addr_eq(&u->next.pcscf, pcscf) && comes_from(request, u->next.contact))
        scscf_bind(u, &u->next);
    if (!u || !binding_near(u, request, NULL, pcscf))
        sip_reply(server, 403, "Not Registered Here");
    else if (outside_dialog && sip_nth(request, "Via", 1) &&
             profile_bars(u, sip_uri(request, sip_get(request, "P-Asserted-Identity"))))
        sip_reply(server, 403, "Barred Identity");
    else if (outside_dialog && sip_is(request, "INVITE") && sip_get(request, "Replaces"))
        scscf_replace_leg(s, server);
    else if (sip_is(request, "SUBSCRIBE"))
        watch_subscribe(u, server, request, pcscf);
    else if (outside_dialog && strncasecmp(request->uri, "sip:", 4) != 0 &&
             strncasecmp(request->uri, "tel:", 4) != 0)
        sip_reply(server, 416, NULL);
    else if (outside_dialog && (sip_is(request, "PUBLISH") || sip_is(request, "REFER") ||
                                !strcasecmp(request->uri, "sip:" HOME_DOMAIN)))
        state_methods(server, request);
    else
        session_route(s, u, server, request);
}

static void on_request(void *arg, struct sip_server *server, struct sip_msg *request,
                       const struct sip_peer *from)
{
    struct scscf *s = arg;
    const struct scscf_hooks *hooks = s->sip.node->hooks;
    int sender = node_kind_of(s->sip.node, &from->at.addr);
    bool trusted = sender == NODE_PCSCF || sender == NODE_ICSCF;
    if (trusted && server && hooks->request && hooks->request(s, server, request))
        return;
    if (sender == NODE_ICSCF && sip_is(request, "REGISTER"))
        registrar_request(s, server, request);
    else if (sender == NODE_PCSCF && server && sip_is(request, "MESSAGE") && sip_get(request, "Lost-Contact"))
        binding_loss(s, server, request);
    else if (sender == NODE_PCSCF)
        originate(s, server, request, &from->at.addr);
    else if (sender == NODE_ICSCF || sender == NODE_CN)
        session_route(s, NULL, server, request);
    else
        sip_reply(server, 403, NULL);
}

static void on_stray(void *arg, struct sip_msg *response, const struct sip_peer *from)
{
    session_stray(arg, response);
}

static void *start(struct node *node)
{
    struct scscf *s = xalloc(sizeof *s);
    int count = provision_count(node->sc);
    s->require_esp = sc_is(node->sc, "gm.security", "ipsec");
    s->subscribers = xalloc(count * sizeof *s->subscribers);
    for (int user = GUEST; user < count; user++) {
        s->subscribers[user].binding.user = &s->subscribers[user];
        s->subscribers[user].scscf = s;
        s->subscribers[user].number = user;
        provision_name(node->sc, user, s->subscribers[user].name);
    }
    sip_port_open(&s->sip, node, (struct sip_handlers){.request = on_request, .stray = on_stray});
    voice_start(s);
    node_start_diameter(node, NODE_HSS, registrar_cx);
    return s;
}

static void command(void *state, const struct control *c)
{
    struct scscf *s = state;
    for (int user = 1; c->kind == DO_DEREGISTER && user <= sc_int(s->sip.node->sc, "users"); user++)
        FOREACH_BINDING (b, &s->subscribers[user])
            binding_remove(b, "rejected", CX_ADMINISTRATIVE);
}

static void gauges(void *state, struct gauges *g)
{
    struct scscf *s = state;
    sip_port_gauges(s, g);
    g->calls = (long)s->sessions.count;
    for (int user = GUEST, count = provision_count(s->sip.node->sc); user < count; user++)
        g->bindings += binding_count(&s->subscribers[user]) + !!s->subscribers[user].next.contact;
}

const struct role scscf_role = {start, command, gauges};
