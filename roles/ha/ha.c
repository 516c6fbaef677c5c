/* The home agent of Mobile IPv6 (RFC 6275, 10): bindings, and the tunnel in both directions. */
#include "roles/node/provision.h"
#include "roles/node/socket.h"
#include "roles/proto/mip6/mip6.h"

struct ha {
    struct link link;
    struct mh_binding *bindings;
    int users;
};

static struct mh_binding *binding_of(struct ha *ha, const struct in6_addr *home)
{
    int user = addr_user_of(home);
    return addr_network(home) == NET_HOME && user >= 1 && user <= ha->users ? &ha->bindings[user] : NULL;
}

static void on_update(struct ha *ha, const struct ip6_packet *p, const struct mh *update)
{
    struct node *node = ha->link.node;
    struct mh_binding *b = binding_of(ha, &p->home);
    struct ip6_packet ack;
    struct buf space = {0};
    uint8_t key[MH_KEY];
    provision_key(node->sc, "home agent", addr_user_of(&p->home), key, sizeof key);
    if (b && update->home_agent && mh_accept(b, clock_now(node->clock), update, key, p, &ack, &space))
        link_send(&ha->link, -1, &ack);
    else
        log_line("dropped a Binding Update from %s", ADDR(&p->src));
    buf_free(&space);
}

static void on_packet(void *arg, int port, const struct ip6_packet *p)
{
    struct ha *ha = arg;
    struct node *node = ha->link.node;
    struct mh_binding *b = binding_of(ha, &p->dst);
    struct ip6_packet inner;
    struct mh update;
    if (b && b->expires > clock_now(node->clock)) {
        struct buf whole = {0};
        ip6_write(p, &whole);
        link_send(&ha->link, -1,
                  &(struct ip6_packet){.src = node->self->stack,
                                       .dst = b->care_of,
                                       .protocol = IPPROTO_IPV6,
                                       .dscp = p->dscp,
                                       .payload = buf_bytes(&whole),
                                       .len = whole.len});
        buf_free(&whole);
    } else if (!addr_eq(&p->dst, &node->self->stack)) {
        return;
    } else if (mh_parse(p, &update)) {
        on_update(ha, p, &update);
    } else if (p->protocol == IPPROTO_IPV6 && ip6_parse(p->payload, p->len, NULL, &inner)) {
        b = binding_of(ha, &inner.src);
        if (b && addr_eq(&b->care_of, &p->src))
            link_send(&ha->link, -1, &inner);
    }
}

static void *start(struct node *node)
{
    struct ha *ha = xalloc(sizeof *ha);
    ha->users = sc_int(node->sc, "users");
    ha->bindings = xalloc((ha->users + 1) * sizeof *ha->bindings);
    ha->link = (struct link){.on_packet = on_packet, .arg = ha};
    link_open(&ha->link, node);
    node_ready(node);
    return ha;
}

const struct role ha_role = {start};
