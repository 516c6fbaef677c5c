/* The S-CSCF's start, and its routing of calls. */
#include "roles/scscf/private.h"

#include "roles/proto/sip/proxy.h"

struct subscriber *scscf_subscriber(struct scscf *s, struct sip_msg *m, const char *header)
{
    int user = provision_user(s->sip.node->sc, sip_user(m, sip_get(m, header)));
    return user < 0 ? NULL : &s->subscribers[user];
}

void route_to_binding(const struct subscriber *u, struct sip_msg *request)
{
    request->uri = sip_printf(request, "%s", u->binding.contact);
    sip_remove(request, "Route");
    sip_add(request, "Route", "<sip:[%s];lr>", ADDR(&u->binding.pcscf));
}

static void track_call(void *arg, struct sip_server *server, struct sip_msg *response)
{
    struct subscriber *u = arg;
    const char *call_id = sip_get(response, "Call-ID");
    if (sip_is(response, "INVITE") && sip_ok(response))
        str_set(&u->call_id, call_id);
    if (sip_is(response, "BYE") && str_eq(u->call_id, call_id))
        str_set(&u->call_id, NULL);
}

static void forward(struct subscriber *u, struct sip_server *server, struct sip_msg *request, bool to_ue)
{
    struct scscf *s = u->scscf;
    struct sip_msg *copy = sip_copy(request);
    struct proxy_hop hop = {
        s->sip.self, sip_peer_at(to_ue ? &u->binding.pcscf : node_addr(s->sip.node, NODE_CN)), track_call, u};
    if (to_ue)
        route_to_binding(u, copy);
    else
        sip_remove(copy, "Route");
    if (!sip_header_param(copy, "To", "tag"))
        sip_push(copy, "Record-Route", "<sip:[%s];lr>", ADDR(&s->sip.self.addr));
    proxy_forward(s->sip.stack, server, copy, &hop);
}

static bool is_call_method(const struct sip_msg *m)
{
    return sip_is(m, "INVITE") || sip_is(m, "ACK") || sip_is(m, "PRACK") || sip_is(m, "UPDATE") ||
           sip_is(m, "BYE");
}

static void originate(struct scscf *s, struct sip_server *server, struct sip_msg *request,
                      const struct in6_addr *pcscf)
{
    struct subscriber *u = scscf_subscriber(s, request, sip_is(request, "SUBSCRIBE") ? "To" : "From");
    if (u && u->binding.contact && addr_eq(&u->next.pcscf, pcscf) &&
        str_eq(u->next.contact, sip_uri(request, sip_get(request, "Contact"))))
        scscf_bind(u, &u->next);
    if (!u || !u->binding.contact || !addr_eq(&u->binding.pcscf, pcscf))
        sip_reply(server, 403, "Not Registered Here");
    else if (sip_is(request, "SUBSCRIBE"))
        watch_subscribe(u, server, request);
    else if (!is_call_method(request) && !sip_is(request, "OPTIONS"))
        sip_reply(server, 405, NULL);
    else if (!str_eq(sip_user(request, sip_get(request, "To")), "cn"))
        sip_reply(server, 404, NULL);
    else
        forward(u, server, request, false);
}

static void terminate(struct scscf *s, struct sip_server *server, struct sip_msg *request)
{
    struct subscriber *u = scscf_subscriber(s, request, "To");
    if (!u || !u->binding.contact)
        sip_reply(server, u ? 480 : 404, NULL);
    else
        forward(u, server, request, true);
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
    else if (sender == NODE_PCSCF && sip_is(request, "MESSAGE") && sip_get(request, "Lost-Contact"))
        registrar_loss(s, server, request);
    else if (sender == NODE_PCSCF)
        originate(s, server, request, &from->at.addr);
    else if ((sender == NODE_ICSCF || sender == NODE_CN) && is_call_method(request))
        terminate(s, server, request);
    else
        sip_reply(server, 403, NULL);
}

static void on_stray(void *arg, struct sip_msg *response, const struct sip_peer *from)
{
    proxy_stray(((struct scscf *)arg)->sip.stack, response);
}

static void *start(struct node *node)
{
    struct scscf *s = xalloc(sizeof *s);
    int users = sc_int(node->sc, "users");
    s->require_esp = sc_is(node->sc, "gm.security", "ipsec");
    s->subscribers = xalloc((users + 1) * sizeof *s->subscribers);
    for (int user = GUEST; user <= users; user++) {
        s->subscribers[user].scscf = s;
        s->subscribers[user].number = user;
        provision_name(user, s->subscribers[user].name);
    }
    sip_port_open(&s->sip, node, (struct sip_handlers){.request = on_request, .stray = on_stray});
    node_start_diameter(node, NODE_HSS, NULL);
    return s;
}

static void command(void *state, const struct control *c)
{
    struct scscf *s = state;
    for (int user = 1; c->kind == DO_DEREGISTER && user <= sc_int(s->sip.node->sc, "users"); user++)
        registrar_remove(&s->subscribers[user], "rejected", CX_ADMINISTRATIVE, 0);
}

static void gauges(void *state, struct gauges *g)
{
    struct scscf *s = state;
    sip_port_gauges(s, g);
    for (int user = GUEST, users = sc_int(s->sip.node->sc, "users"); user <= users; user++) {
        g->bindings += !!s->subscribers[user].binding.contact + !!s->subscribers[user].next.contact;
        g->calls += !!s->subscribers[user].call_id;
    }
}

const struct role scscf_role = {start, command, gauges};
