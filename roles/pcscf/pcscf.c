/* The P-CSCF's start, and its end of Gm. */
#include "roles/pcscf/private.h"

#include "roles/proto/radius/radius.h"

static bool send_message(void *arg, const struct sip_peer *to, const char *data, size_t len)
{
    struct pcscf *p = arg;
    if (!to->sa)
        return sip_port_send(p, to, data, len);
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
    sip_remove_value(copy, "Proxy-Require", "sec-agree");
    sip_remove_value(copy, "Require", "sec-agree");
    if (r->from_ue && r->server)
        sip_add(copy, "P-Charging-Vector", "icid-value=%s", sip_token(copy));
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

/* Phones without SAs are known by their address. Several may share one, and a caller may be anonymous. */
struct context *context_of(const struct pcscf_request *r, const struct sip_peer *from)
{
    struct context *c, *best = NULL;
    int most = 0;
    if (from->sa)
        return pcscf_find(r->pcscf, from->sa);
    LIST_FOREACH (c, &r->pcscf->own->plain, plain) {
        bool same_port = c->ue.port == from->at.port;
        int likeness = c->user == r->user ? 2 + same_port : r->user < 0 && same_port;
        if (c->state == CONTEXT_ACTIVE && addr_eq(&c->ue.addr, &from->at.addr) && likeness > most) {
            most = likeness;
            best = c;
        }
    }
    return best;
}

/* A UE may speak only for itself, and not in the network's headers. */
static bool vet(struct pcscf_request *r, const struct sip_peer *from)
{
    static const char *const reserved[] = {"P-Asserted-Identity", "P-Visited-Network-ID", "Path",
                                           "Record-Route",        "T-IPSecSAs",           "Lost-Contact",
                                           "P-Charging-Vector"};
    const struct scenario *sc = r->pcscf->sip.node->sc;
    bool about_itself = sip_is(r->msg, "REGISTER") || sip_is(r->msg, r->pcscf->sip.node->traits.method);
    r->context = context_of(r, from);
    for (int i = 0; i < ARRAY_LEN(reserved); i++)
        sip_remove(r->msg, reserved[i]);
    digest_mark(r->msg, r->context && r->context->secure);
    if (r->context && !about_itself && (r->user < 0 || sip_header_param(r->msg, "To", "tag")))
        r->user = r->context->user;
    if ((!r->context || r->context->user == r->user) &&
        (!about_itself || r->user == provision_header(sc, r->msg, "To")))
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
    r.user = r.from_ue ? provision_header(node->sc, request, "From") : route_target(p, request);
    if (r.from_ue && r.user < 0 && !sip_is(request, "REGISTER"))
        r.user = provision_header(node->sc, request, "P-Preferred-Identity");
    if (r.from_ue && !vet(&r, from))
        return;
    const struct pcscf_hooks *hooks = node->hooks;
    if ((server && hooks->request && hooks->request(&r)) || early_hold(&r))
        return;
    if (r.from_ue)
        (sip_is(request, "REGISTER") ? register_request : route_originating)(&r);
    else if (sip_is(request, "NOTIFY") && !sip_get(request, "Route"))
        watch_notified(&r);
    else
        route_terminating(&r);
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
    p->own->users = xalloc(provision_count(node->sc) * sizeof *p->own->users);
    p->own->accounts = xalloc(provision_count(node->sc) * sizeof *p->own->accounts);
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
