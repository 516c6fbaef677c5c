/* An access router as the S-GW of LTE, or as the ePDG of Wi-Fi. */
#include "roles/schemes/anchor/anchor.h"

#define MS_BEFORE_1970 2208988800000ULL

struct attachment {
    uint32_t id;                     /* the UE's count of them */
    struct gtp asked;                /* its type is 0 once that is answered */
    uint32_t own_teid, gateway_teid; /* 0 without a session */
    struct in6_addr address;
};

struct gateway {
    struct link *link;
    int radio, users;
    bool lte;
    uint32_t sequence;
    struct attachment *attachments;
};

static void to_gateway(struct gateway *g, uint16_t port, uint8_t dscp, struct buf *data)
{
    const struct node *node = g->link->node;
    anchor_send(g->link, &node->self->addr, &node->topo->nodes[topo_node(node->topo, NODE_HA, 1)].stack, port,
                dscp, data);
}

static void send_control(struct gateway *g, const struct gtp *m)
{
    struct buf out = {0};
    gtp_write(m, &out);
    to_gateway(g, GTP_CONTROL_PORT, 0, &out);
}

static struct ip6_packet to_station(const struct gateway *g, int station)
{
    return (struct ip6_packet){.src = addr_port(g->radio), .dst = addr_user(NET_LINK, station)};
}

/* Sends the request that is open, or else tells the UE that all is done. */
static void go_on(struct gateway *g, int station)
{
    const struct attachment *a = &g->attachments[station];
    struct ip6_packet p = to_station(g, station);
    struct buf out = {0};
    if (a->asked.type) {
        send_control(g, &a->asked);
    } else if (a->gateway_teid) {
        dhcp_write(&(struct dhcp){DHCP_REPLY, a->id, station, a->address}, &out);
        link_send_udp(
            g->link, g->radio, p,
            &(struct udp){{p.src, DHCP_SERVER_PORT}, {p.dst, DHCP_CLIENT_PORT}, buf_bytes(&out), out.len});
    }
    buf_free(&out);
}

/* Step 2: Create Session Request, with the Handover Indication if the UE has an address. */
static void step2_create(struct gateway *g, int station, const struct dhcp *request)
{
    struct attachment *a = &g->attachments[station];
    const struct node *node = g->link->node;
    uint32_t teid = request->id << TEID_USER_BITS | station;
    if (request->id > a->id)
        *a = (struct attachment){
            request->id,
            {GTP_CREATE, 0, ++g->sequence & 0xffffff, station, .lte = g->lte,
             .handover = request->type == DHCP_REBIND, .stamp = clock_date(node->clock) / MS + MS_BEFORE_1970,
             .sender = node->self->addr, .sender_teid = teid, .address = request->address},
            teid};
    if (request->id == a->id)
        go_on(g, station);
}

void access_gateway_input(void *gateway, int station, const struct ip6_packet *p)
{
    struct gateway *g = gateway;
    struct ip6_packet inner;
    struct udp u;
    struct dhcp request;
    struct buf out = {0};
    if (station > g->users)
        return;
    if (udp_parse(p, &u) && u.dst.port == DHCP_SERVER_PORT && dhcp_parse(u.data, u.len, &request))
        step2_create(g, station, &request);
    if (p->protocol != IPPROTO_IPV6 || !g->attachments[station].gateway_teid ||
        !ip6_parse(p->payload, p->len, NULL, &inner))
        return;
    gtp_wrap(g->attachments[station].gateway_teid, &inner, &out);
    to_gateway(g, GTP_USER_PORT, p->dscp, &out);
}

static struct attachment *attachment_of(struct gateway *g, uint32_t teid)
{
    return teid && gtp_teid_user(teid) <= g->users && g->attachments[gtp_teid_user(teid)].own_teid == teid
               ? &g->attachments[gtp_teid_user(teid)]
               : NULL;
}

/* Steps 3 and 4: toward LTE a Modify Bearer Request follows; and the old gateway lets go. */
static void on_control(void *arg, const struct endpoint *from, const uint8_t *data, size_t len)
{
    struct gateway *g = arg;
    struct gtp m;
    if (node_kind_of(g->link->node, &from->addr) != NODE_HA || !gtp_parse(data, len, &m))
        return;
    struct attachment *a = attachment_of(g, m.teid);
    if (m.type == GTP_DELETE) {
        send_control(g, &(struct gtp){GTP_DELETED, gtp_teid_user(m.teid), m.sequence,
                                      .cause = a ? GTP_ACCEPTED : GTP_NO_CONTEXT});
        if (a)
            *a = (struct attachment){a->id};
    }
    if (!a || !a->asked.type || m.type != a->asked.type + 1 || m.sequence != a->asked.sequence ||
        m.cause != GTP_ACCEPTED)
        return;
    if (m.type == GTP_CREATED) {
        a->asked.teid = a->gateway_teid = m.sender_teid;
        a->address = m.address;
    }
    a->asked.type = m.type == GTP_CREATED && g->lte && a->asked.handover ? GTP_MODIFY : 0;
    a->asked.sequence = ++g->sequence & 0xffffff;
    go_on(g, gtp_teid_user(m.teid));
}

static void on_downlink(void *arg, const struct endpoint *from, const uint8_t *data, size_t len)
{
    struct gateway *g = arg;
    struct ip6_packet inner;
    struct buf space = {0};
    uint32_t teid;
    if (node_kind_of(g->link->node, &from->addr) != NODE_HA || !gtp_unwrap(data, len, &teid, &inner) ||
        !attachment_of(g, teid))
        return;
    struct ip6_packet outer = to_station(g, gtp_teid_user(teid));
    anchor_wrap(&inner, &outer, &space);
    link_send(g->link, g->radio, &outer);
    buf_free(&space);
}

void *access_gateway_start(struct link *link, int radio)
{
    struct node *node = link->node;
    struct gateway *g = xalloc(sizeof *g);
    char name[16];
    *g = (struct gateway){
        link, radio, sc_int(node->sc, "users"),
        sc_is(node->sc, format(name, sizeof name, "radio.access%d", node->self->number), "lte")};
    g->attachments = xalloc((g->users + 1) * sizeof *g->attachments);
    socket_open(node, GTP_CONTROL_PORT, on_control, g);
    socket_open(node, GTP_USER_PORT, on_downlink, g);
    return g;
}
