/* The UE's steps, and the scheme. */
#include "roles/schemes/anchor/anchor.h"

enum { MAX_TRIES = 12 };

struct bearer {
    int access; /* that carries its packets; 0 at first */
    int tries;
    unsigned attachment;
    ue_fn *then; /* NULL unless it waits for its address */
    struct timer resend;
};

void anchor_wrap(const struct ip6_packet *p, struct ip6_packet *outer, struct buf *space)
{
    ip6_write(p, space);
    outer->protocol = IPPROTO_IPV6;
    outer->dscp = p->dscp;
    outer->payload = buf_bytes(space);
    outer->len = space->len;
}

void anchor_send(struct link *link, const struct in6_addr *from, const struct in6_addr *to, uint16_t port,
                 uint8_t dscp, struct buf *data)
{
    link_send_udp(link, -1, (struct ip6_packet){.src = *from, .dst = *to, .dscp = dscp},
                  &(struct udp){{*from, port}, {*to, port}, buf_bytes(data), data->len});
    buf_free(data);
}

static struct ip6_packet to_router(const struct ue *ue, int access)
{
    return (struct ip6_packet){.src = addr_user(NET_LINK, ue->number),
                               .dst = addr_port(topo_router_port(ue->node->topo, access))};
}

/* Step 1: the UE asks the new access gateway for the address that it has. Its repeats drive the gateway's. */
static void ue_step1_ask(void *arg)
{
    struct ue *ue = arg;
    struct bearer *b = ue->state;
    struct buf message = {0}, datagram = {0};
    if (!ue->access || ue->attachments != b->attachment)
        return;
    if (b->tries == MAX_TRIES) {
        node_fail(ue->node, "%s got no address from the packet gateway", ue->name);
        return;
    }
    struct ip6_packet p = to_router(ue, ue->access);
    dhcp_write(&(struct dhcp){b->access ? DHCP_REBIND : DHCP_SOLICIT, ue->attachments, ue->number, ue->addr},
               &message);
    udp_write(
        &(struct udp){{p.src, DHCP_CLIENT_PORT}, {p.dst, DHCP_SERVER_PORT}, buf_bytes(&message), message.len},
        &datagram);
    p.protocol = IPPROTO_UDP;
    p.payload = buf_bytes(&datagram);
    p.len = datagram.len;
    ue_output_on(ue, ue->access, &p);
    timer_start(ue->node->clock, timer_named(&b->resend, "DHCP's retransmission timer"),
                sc_time(ue->node->sc, "sip.t1") << MIN(b->tries, 3), ue_step1_ask, ue);
    b->tries++;
    buf_free(&message);
    buf_free(&datagram);
}

static void ue_connect(struct ue *ue, ue_fn *then)
{
    struct bearer *b = ue->state;
    b->then = then;
    b->tries = 0;
    b->attachment = ue->attachments;
    ue_step1_ask(ue);
}

static bool ue_packet(struct ue *ue, const struct ip6_packet *p)
{
    struct bearer *b = ue->state;
    struct ip6_packet inner;
    struct udp u;
    struct dhcp reply;
    if (!addr_link_scope(&p->dst))
        return false;
    if (p->protocol == IPPROTO_IPV6 && ip6_parse(p->payload, p->len, NULL, &inner) &&
        !addr_link_scope(&inner.dst)) {
        ue_input(ue, &inner);
        return true;
    }
    if (!udp_parse(p, &u) || u.dst.port != DHCP_CLIENT_PORT)
        return false;
    ue_fn *then = b->then;
    if (then && ue->access && dhcp_parse(u.data, u.len, &reply) && reply.id == ue->attachments) {
        timer_stop(&b->resend);
        b->then = NULL;
        b->access = ue->access;
        ue->addr = ue->media_addr = reply.address;
        then(ue);
    }
    return true;
}

static void ue_tunnel_out(struct ue *ue, const struct ip6_packet *p)
{
    const struct bearer *b = ue->state;
    struct buf space = {0};
    if (!b->access)
        return;
    struct ip6_packet outer = to_router(ue, b->access);
    anchor_wrap(p, &outer, &space);
    ue_output_on(ue, b->access, &outer);
    buf_free(&space);
}

static double predict(const struct paths *p)
{
    return 4 * p->a + (p->lte ? 4 : 2) * sc_num(p->sc, "delay.pgw");
}

static const char *explain(const char *label, const char *from, const char *to)
{
    if (str_starts(label, "DHCPv6"))
        return str_eq(from, "ue") ? "The phone asks for its address on this radio."
                                  : "The phone has its address, and sends by this radio from now on.";
    if (str_starts(label, "Create Session"))
        return "The access gateway gets a tunnel to the packet gateway. With the Handover Indication the "
               "address stays.";
    if (str_starts(label, "Modify Bearer"))
        return "The packet gateway now sends the phone's packets toward LTE.";
    return str_starts(label, "Delete Bearer")
               ? "The packet gateway closes the tunnel to the old access network."
               : NULL;
}

const struct scheme scheme_anchor = {
    .name = "anchor",
    .title = "Anchor",
    .summary = "Keeps its address at a packet gateway, as Wi-Fi calling does, so IMS sees no handover.",
    .topology = TOPO_GATEWAY,
    .gateway = &packet_gateway_role,
    .extra = true,
    .lead = "warning",
    .two_radios = true,
    .predict = predict,
    .explain = explain,
    .ue.state_size = sizeof(struct bearer),
    .ue.connect = ue_connect,
    .ue.moved = ue_carry_on,
    .ue.packet = ue_packet,
    .ue.output = ue_tunnel_out,
    .access.router_start = access_gateway_start,
    .access.router_packet = access_gateway_input,
};
