/* The P-CSCF's start, its end of Gm, and its routing. */
#include "roles/pcscf/private.h"

#include "roles/proto/radius/radius.h"

static bool send_message(void *arg, const struct sip_peer *to, const char *data, size_t len)
{
    struct pcscf *p = arg;
    if (!to->sa) {
        socket_send(p->sip.socket, &to->at, data, len);
        return true;
    }
    struct context *c = pcscf_find(p, to->sa);
    struct buf packet = {0};
    bool sealed = c && sa_seal(&c->sa, &p->sip.self.addr, &to->at.addr, data, len, &packet);
    if (sealed)
        socket_send(p->own->esp, &(struct endpoint){to->at.addr}, packet.data, packet.len);
    buf_free(&packet);
    return sealed;
}

/* SAs are bound to the UE's address. From another, only the scheme's request to move may use them. */
static bool asks_to_move(void *arg, struct sip_msg *m)
{
    const struct pcscf *p = arg;
    bool allowed = !m->status && sip_is(m, p->sip.node->traits.method) && sip_get(m, "Discovered-PCSCF");
    if (!allowed)
        log_line("dropped a protected %s from an address that its SA does not have", m->method);
    return allowed;
}

static void on_esp(void *arg, const struct endpoint *from, const uint8_t *data, size_t len)
{
    struct pcscf *p = arg;
    struct ip6_packet packet = {
        .src = from->addr, .dst = p->sip.self.addr, .protocol = IPPROTO_ESP, .payload = data, .len = len};
    struct context *c = pcscf_find(p, esp_spi(&packet));
    struct buf plain = {0};
    struct udp u;
    enum esp_result result = c && c->secure ? sa_open(&c->sa, &packet, &plain, &u) : ESP_MALFORMED;
    if (result == ESP_OK) {
        if (c->next_contact && addr_eq(&from->addr, &c->next_addr))
            pcscf_activate(c, c->next_contact, 0);
        sip_receive(p->sip.node, p->sip.stack, u.data, u.len, &(struct sip_peer){u.src, c->id},
                    addr_eq(&from->addr, &c->ue.addr) ? NULL : asks_to_move, p);
    } else {
        log_line("dropped ESP with SPI %#x from %s: %s", esp_spi(&packet), ADDR(&from->addr),
                 c ? esp_result_text(result) : "no such SA");
    }
    buf_free(&plain);
}

void pcscf_forward(const struct pcscf_request *r, struct sip_msg *copy, const struct in6_addr *to,
                   proxy_response_fn *on_response)
{
    struct pcscf *p = r->pcscf;
    proxy_pop_route(copy, &p->sip.self.addr);
    sip_remove(copy, "Security-Verify");
    sip_remove(copy, "Proxy-Require");
    if (str_eq(sip_get(copy, "Require"), "sec-agree"))
        sip_pop(copy, "Require");
    proxy_forward(p->sip.stack, r->server, copy,
                  &(struct proxy_hop){p->sip.self, sip_peer_at(to), on_response, p});
}

bool pcscf_admit_move(const struct pcscf_request *r, struct in6_addr *discovered)
{
    struct endpoint named = {0}, contact = {0};
    const char *refusal = NULL;
    sip_endpoint(r->msg, sip_get(r->msg, "Discovered-PCSCF"), &named);
    if (!r->context || !r->context->secure || r->context->state == CONTEXT_PENDING)
        refusal = "Not Protected";
    else if (node_kind_of(r->pcscf->sip.node, &named.addr) != NODE_PCSCF)
        refusal = "Unknown P-CSCF";
    else if (!sip_endpoint(r->msg, sip_get(r->msg, "Contact"), &contact))
        refusal = "No Contact";
    if (refusal)
        sip_reply(r->server, 403, refusal);
    *discovered = named.addr;
    return !refusal;
}

static struct sip_msg *recorded_copy(const struct pcscf_request *r)
{
    struct sip_msg *copy = sip_copy(r->msg);
    if (!sip_header_param(copy, "To", "tag"))
        sip_push(copy, "Record-Route", "<sip:[%s];lr>", ADDR(&r->pcscf->sip.self.addr));
    return copy;
}

static void originate(const struct pcscf_request *r)
{
    const struct context *c = r->context;
    char name[USER_NAME_MAX];
    if (!c || c->state == CONTEXT_PENDING) {
        sip_reply(r->server, 403, c ? "Not Registered" : "Not Protected");
        return;
    }
    if (c->security_server && sip_get(r->msg, "Security-Verify") &&
        !str_eq(c->security_server, sa_offer_text(r->msg, "Security-Verify"))) {
        sip_reply(r->server, 494, "Security Agreement Was Altered");
        return;
    }
    struct sip_msg *copy = recorded_copy(r);
    sip_add(copy, "P-Asserted-Identity", "<sip:%s@" HOME_DOMAIN ">", provision_name(c->user, name));
    pcscf_forward(r, copy, node_addr(r->pcscf->sip.node, NODE_SCSCF), NULL);
}

static void terminate(const struct pcscf_request *r)
{
    struct pcscf *p = r->pcscf;
    struct context *c, *best = NULL;
    if (r->user >= 0)
        LIST_FOREACH (c, &p->own->users[r->user], entry)
            if (str_eq(c->contact, r->msg->uri) && (!best || c->state < best->state))
                best = c;
    if (!best) {
        sip_reply(r->server, 480, NULL);
        return;
    }
    struct sip_msg *copy = recorded_copy(r);
    struct proxy_hop hop = {p->sip.self, {best->ue, best->secure ? best->id : 0}};
    if (best->secure)
        hop.self.port = best->sa.local.port_s;
    sip_remove(copy, "Route");
    proxy_forward(p->sip.stack, r->server, copy, &hop);
}

static struct context *context_of(const struct pcscf_request *r, const struct sip_peer *from)
{
    struct context *c;
    if (from->sa)
        return pcscf_find(r->pcscf, from->sa);
    if (r->user >= 0)
        LIST_FOREACH (c, &r->pcscf->own->users[r->user], entry)
            if (!c->secure && c->state == CONTEXT_ACTIVE && addr_eq(&c->ue.addr, &from->at.addr))
                return c;
    return NULL;
}

/* A UE may speak only for itself, and not in the network's headers. */
static bool vet(struct pcscf_request *r, const struct sip_peer *from)
{
    static const char *const reserved[] = {"P-Asserted-Identity", "P-Visited-Network-ID", "Path",
                                           "Record-Route",        "T-IPSecSAs",           "Lost-Contact"};
    const struct scenario *sc = r->pcscf->sip.node->sc;
    bool about_itself = sip_is(r->msg, "REGISTER") || sip_is(r->msg, r->pcscf->sip.node->traits.method);
    r->context = context_of(r, from);
    for (int i = 0; i < ARRAY_LEN(reserved); i++)
        sip_remove(r->msg, reserved[i]);
    digest_mark(r->msg, r->context && r->context->secure);
    if ((!r->context || r->context->user == r->user) &&
        (!about_itself || r->user == provision_user(sc, sip_user(r->msg, sip_get(r->msg, "To")))))
        return true;
    sip_reply(r->server, 403, "Not Your Identity");
    return false;
}

static void on_request(void *arg, struct sip_server *server, struct sip_msg *request,
                       const struct sip_peer *from)
{
    struct pcscf *p = arg;
    const struct node *node = p->sip.node;
    int sender = node_kind_of(node, &from->at.addr);
    struct pcscf_request r = {p, server, request,
                              .from_ue = from->sa || (sender != NODE_PCSCF && sender != NODE_SCSCF)};
    r.user = provision_user(node->sc, sip_user(request, sip_get(request, r.from_ue ? "From" : "To")));
    if (r.from_ue && !vet(&r, from))
        return;
    const struct pcscf_hooks *hooks = node->hooks;
    if (server && hooks->request && hooks->request(&r))
        return;
    if (r.from_ue)
        (sip_is(request, "REGISTER") ? register_request : originate)(&r);
    else if (sip_is(request, "NOTIFY") && !sip_get(request, "Route"))
        watch_notified(&r);
    else
        terminate(&r);
}

static void on_stray(void *arg, struct sip_msg *response, const struct sip_peer *from)
{
    struct pcscf *p = arg;
    const struct node *node = p->sip.node;
    const struct pcscf_hooks *hooks = node->hooks;
    if (hooks->stray && node_kind_of(node, &from->at.addr) == NODE_SCSCF)
        hooks->stray(p, response);
    proxy_stray(p->sip.stack, response);
}

static void *start(struct node *node)
{
    struct pcscf *p = xalloc(sizeof *p);
    p->own = xalloc(sizeof *p->own);
    p->own->users = xalloc((sc_int(node->sc, "users") + 1) * sizeof *p->own->users);
    p->own->require_esp = sc_is(node->sc, "gm.security", "ipsec");
    p->own->prefer_encrypt = sc_is(node->sc, "gm.encryption", "aes-cbc");
    sip_port_open(&p->sip, node, (struct sip_handlers){send_message, on_request, on_stray});
    p->own->esp = socket_open(node, 0, on_esp, p);
    p->own->radius = socket_open(node, RADIUS_PORT, watch_loss, p);
    node_ready(node);
    return p;
}

static void gauges(void *state, struct gauges *g)
{
    sip_port_gauges(state, g);
    g->sas = 2 * (long)((struct pcscf *)state)->own->by_spi.count;
}

const struct role pcscf_role = {start, NULL, gauges};
