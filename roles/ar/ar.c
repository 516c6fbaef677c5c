#include "roles/ar/ar.h"

#include "roles/access/eap_server.h"
#include "roles/node/provision.h"
#include "roles/proto/chord/chord.h"
#include "roles/proto/ip6/nd.h"
#include "roles/proto/talm/talm.h"

enum { REPORT_TRIES = 6 };

void ar_admit(struct ar *ar, int station, bool admitted)
{
    if (ar->admitted[station] != admitted)
        node_gate(ar->node, station, admitted);
    ar->admitted[station] = admitted;
}

void ar_tell(struct ar *ar, int station, uint16_t port, struct buf *data)
{
    struct udp u = {
        {addr_port(ar->radio), port}, {addr_user(NET_LINK, station), port}, buf_bytes(data), data->len};
    link_send_udp(&ar->link, ar->radio, (struct ip6_packet){.src = u.src.addr, .dst = u.dst.addr}, &u);
    buf_free(data);
}

void ar_tell_router(struct ar *ar, struct socket *socket, int number, uint16_t port, struct buf *data)
{
    int node = topo_node(ar->node->topo, NODE_AR, number);
    if (node >= 0)
        socket_send(socket, &(struct endpoint){ar->node->topo->nodes[node].addr, port}, data->data,
                    data->len);
    buf_free(data);
}

static void advertise(struct ar *ar, const struct in6_addr *to)
{
    struct ip6_packet advert = {.src = addr_port(ar->radio), .dst = *to};
    struct buf space = {0};
    nd_write(&(struct nd){ND_ADVERT, addr_prefix(ar->access), ar->pcscf}, &advert, &space);
    link_send(&ar->link, ar->radio, &advert);
    buf_free(&space);
}

static void on_packet(void *arg, int port, const struct ip6_packet *p)
{
    struct ar *ar = arg;
    int station = addr_user_of(&p->src);
    struct nd nd;
    struct udp u;
    if (port != ar->radio)
        return;
    if (nd_parse(p, &nd) && nd.type == ND_SOLICIT)
        advertise(ar, &p->src);
    if (station < 1 || station > ar->stations)
        return;
    const struct access_hooks *hooks = ar->node->hooks;
    if (hooks->router_packet && (!ar->admitted || ar->admitted[station]))
        hooks->router_packet(ar->scheme_state, station, p);
    if (!udp_parse(p, &u))
        return;
    if (ar->tickets && u.dst.port == TALM_PORT)
        tickets_input(ar, station, u.data, u.len);
    if (ar->location && u.dst.port == CHORD_PORT)
        location_input(ar, station, u.data, u.len);
}

static void on_frame(void *arg, int port, const uint8_t *frame, size_t len)
{
    struct ar *ar = arg;
    struct eapol eapol;
    if (port == ar->radio && ar->authenticator && eapol_parse(frame, len, &eapol) && eapol.from_station &&
        eapol.station >= 1 && eapol.station <= ar->stations)
        authenticator_input(ar, &eapol);
}

static void send_report(void *arg)
{
    struct ar *ar = arg;
    socket_send(ar->radius, &(struct endpoint){ar->pcscf, RADIUS_PORT}, ar->report.data, ar->report.len);
    if (++ar->tries < REPORT_TRIES)
        timer_start(ar->node->clock, &ar->resend, sc_time(ar->node->sc, "sip.t1") << ar->tries, send_report,
                    ar);
}

static void on_radius(void *arg, const struct endpoint *from, const uint8_t *data, size_t len)
{
    struct ar *ar = arg;
    uint8_t expected[RADIUS_HEADER];
    if (!ar->report.len || len != sizeof expected)
        return;
    radius_response(buf_bytes(&ar->report), ar->secret, expected);
    if (!memcmp(expected, data, len))
        timer_stop(&ar->resend);
}

static void command(void *state, const struct control *c)
{
    struct ar *ar = state;
    if (c->kind == DO_BEGIN && ar->location)
        location_begin(ar);
    if (c->kind == DO_JOIN)
        location_join(ar);
    if (c->kind != DO_LINK_DOWN)
        return;
    ar->report.len = 0;
    ar->tries = 0;
    radius_write_loss(&(struct radius_loss){addr_prefix(ar->access), c->at}, ++ar->reports, ar->secret,
                      &ar->report);
    if (!ar->node->topo->anchored) /* else IMS is none the wiser */
        send_report(ar);
    log_line("the radio link is lost");
    for (int station = 1; ar->admitted && station <= ar->stations; station++)
        ar_admit(ar, station, false);
}

static void start_radio(struct ar *ar)
{
    struct node *node = ar->node;
    ar->radio = topo_router_port(node->topo, ar->access);
    ar->pcscf = node->topo->nodes[topo_pcscf(node->topo, ar->access)].addr;
    ar->method = node->traits.access;
    ar->link = (struct link){.local = true, .on_packet = on_packet, .on_frame = on_frame, .arg = ar};
    link_open(&ar->link, node);
    const struct access_hooks *hooks = node->hooks;
    if (hooks->router_start)
        ar->scheme_state = hooks->router_start(&ar->link, ar->radio);
    provision_key(node->sc, "radius", 0, ar->secret, sizeof ar->secret);
    ar->radius = socket_open(node, RADIUS_PORT, on_radius, ar);
    if (ar->method == ACCESS_OPEN)
        return;
    ar->admitted = xalloc(ar->stations + 1);
    /* The intruder stands for a subscriber with access of its own. Its verdicts come from the P-CSCF. */
    node_gate(node, ar->stations, true);
}

static void *start(struct node *node)
{
    struct ar *ar = xalloc(sizeof *ar);
    *ar = (struct ar){node, .access = node->self->number, .radio = -1,
                      .stations = sc_int(node->sc, "users") + 1};
    if (ar->access <= node->topo->access_count)
        start_radio(ar);
    if (!sc_is(node->sc, "location", "none"))
        location_start(ar);
    if (ar->method == ACCESS_OPEN)
        node_ready(node);
    else
        (ar->method == ACCESS_TALM ? tickets_start : authenticator_start)(ar);
    return ar;
}

static void gauges(void *state, struct gauges *g)
{
    g->bindings = ((struct ar *)state)->location ? location_bindings(state) : 0;
}

const struct role ar_role = {start, command, gauges};
