/* Poisson background requests, over links without delay: OPTIONS to SIP nodes, LIR to the HSS, and datagrams
 * to discard as other traffic. */
#include "roles/node/provision.h"
#include "roles/node/socket.h"

struct source {
    struct load *load;
    const struct topo_node *target;
    bool other;
    double mean_gap; /* ns */
    struct rng rng;
    struct timer timer;
};

struct load {
    struct node *node;
    struct socket *socket, *other;
    uint32_t sent;
    struct source sources[MAX_NODES][2];
};

static void send_options(struct load *load, const struct in6_addr *to)
{
    struct buf wire = {0};
    struct sip_msg *m = sip_request("OPTIONS", "sip:" HOME_DOMAIN, ++load->sent);
    sip_remove(m, "Max-Forwards");
    sip_add(m, "Max-Forwards", "0");
    sip_add_via(m, &(struct endpoint){load->node->self->addr, SIP_PORT}, NULL);
    sip_add(m, "From", "<sip:load@" HOME_DOMAIN ">;tag=1");
    sip_add(m, "To", "<sip:" HOME_DOMAIN ">");
    sip_add(m, "Call-ID", "load");
    sip_encode(m, &wire);
    socket_send(load->socket, &(struct endpoint){*to, SIP_PORT}, wire.data, wire.len);
    buf_free(&wire);
    sip_free(m);
}

static void on_arrival(void *arg)
{
    struct source *s = arg;
    struct node *node = s->load->node;
    node_note_lateness(node, clock_now(node->clock) - s->timer.at);
    timer_at(node->clock, &s->timer, s->timer.at + (nsec)rng_exponential(&s->rng, s->mean_gap), on_arrival,
             s);
    if (s->other) {
        socket_send(s->load->other, &(struct endpoint){s->target->addr, DISCARD_PORT}, "other", 5);
        return;
    }
    if (s->target->kind != NODE_HSS) {
        send_options(s->load, &s->target->addr);
        return;
    }
    struct msg *m = dia_request(&node->diameter, DIA_LIR, NULL);
    dia_add_text(m, AVP_PUBLIC_IDENTITY, "sip:" GUEST_NAME "@" HOME_DOMAIN);
    dia_send(&node->diameter, m, NULL, NULL);
}

static void begin(struct load *load, int target, bool other)
{
    const struct node *node = load->node;
    const char *kind = other ? "other_load" : "load", *name = node->topo->nodes[target].name;
    struct source *s = &load->sources[target][other];
    double rate = sc_of(node->sc, kind, name);
    char stream[40];
    if (rate == 0)
        return;
    *s = (struct source){load, &node->topo->nodes[target], other, SEC / rate,
                         rng_new(node->sc->seed, format(stream, sizeof stream, "%s.%s", kind, name))};
    timer_start(node->clock, &s->timer, 0, on_arrival, s);
}

static void command(void *state, const struct control *c)
{
    struct load *load = state;
    for (int i = 0; c->kind == DO_BEGIN && i < load->node->topo->node_count; i++) {
        begin(load, i, false);
        begin(load, i, true);
    }
}

static void *start(struct node *node)
{
    struct load *load = xalloc(sizeof *load);
    load->node = node;
    load->socket = socket_open(node, SIP_PORT, NULL, NULL); /* the capture has the answers */
    load->other = socket_open(node, DISCARD_PORT, NULL, NULL);
    if (sc_num(node->sc, "load.hss") > 0)
        node_start_diameter(node, NODE_HSS, NULL);
    else
        node_ready(node);
    return load;
}

const struct role load_role = {start, command};
