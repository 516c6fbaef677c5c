/* The packet gateway, which owns the UEs' addresses. */
#include "roles/schemes/anchor/anchor.h"

enum { DELETE_TRIES = 4 };

struct tunnel {
    struct in6_addr peer;
    uint32_t teid; /* the peer's; 0 if there is none */
};

struct session {
    struct gateway *gateway;
    struct tunnel down;   /* in use */
    struct tunnel latest; /* the same, or one that waits for its Modify Bearer Request */
    struct tunnel old;
    uint64_t stamp;
    uint32_t delete_sequence;
    int tries;
    struct timer release, patience;
};

struct gateway {
    struct link link;
    int users;
    uint32_t sequence;
    struct session *sessions;
};

static void send_control(struct gateway *g, const struct in6_addr *to, const struct gtp *m)
{
    struct buf out = {0};
    gtp_write(m, &out);
    anchor_send(&g->link, &g->link.node->self->stack, to, GTP_CONTROL_PORT, 0, &out);
}

static void step4_release(void *arg)
{
    struct session *s = arg;
    struct node *node = s->gateway->link.node;
    if (s->tries++ == DELETE_TRIES) {
        s->old.teid = 0;
        return;
    }
    send_control(s->gateway, &s->old.peer, &(struct gtp){GTP_DELETE, s->old.teid, s->delete_sequence});
    timer_start(node->clock, &s->release, 2 * sc_time(node->sc, "sip.t1"), step4_release, s);
}

/* The old tunnel stays for a while, as the UE sends through it until it hears of the new one. */
static void switch_downlink(struct session *s)
{
    struct node *node = s->gateway->link.node;
    if (s->down.teid == s->latest.teid)
        return;
    if (s->old.teid && !s->tries) /* the UE has moved twice in that time */
        step4_release(s);
    s->old = s->down;
    s->down = s->latest;
    s->tries = 0;
    s->delete_sequence = ++s->gateway->sequence & 0xffffff;
    if (s->old.teid)
        timer_start(node->clock, &s->release, 2 * sc_time(node->sc, "sip.t1"), step4_release, s);
}

static void forget_latest(void *arg)
{
    struct session *s = arg;
    s->latest = s->down;
}

static void on_control(struct gateway *g, const struct in6_addr *from, const struct gtp *m)
{
    int user = m->type == GTP_CREATE ? m->user : gtp_teid_user(m->teid);
    if (user < 1 || user > g->users)
        return;
    struct session *s = &g->sessions[user];
    struct gtp answer = {m->type + 1,         s->latest.teid,
                         m->sequence,         .cause = GTP_ACCEPTED,
                         .lte = m->lte,       .sender = g->link.node->self->stack,
                         .sender_teid = user, .address = addr_user(NET_HOME, user)};
    if (m->type == GTP_CREATE) {
        answer.teid = m->sender_teid;
        answer.cause = m->stamp < s->stamp ? GTP_LATE : GTP_ACCEPTED; /* TS 29.274, 13.2 */
        if (answer.cause == GTP_ACCEPTED) {
            s->stamp = m->stamp;
            timer_start(g->link.node->clock, &s->patience, 128 * sc_time(g->link.node->sc, "sip.t1"),
                        forget_latest, s);
            s->latest = (struct tunnel){m->sender, m->sender_teid};
        }
    } else if (m->type == GTP_MODIFY && !addr_eq(from, &s->latest.peer)) {
        answer = (struct gtp){GTP_MODIFIED, 0, m->sequence, .cause = GTP_NO_CONTEXT};
    } else if (m->type == GTP_DELETED && m->sequence == s->delete_sequence) {
        timer_stop(&s->release);
        s->old.teid = 0;
    }
    if (m->type != GTP_CREATE && m->type != GTP_MODIFY)
        return;
    if (answer.cause == GTP_ACCEPTED && (m->type == GTP_MODIFY || !m->lte || !m->handover))
        switch_downlink(s);
    send_control(g, from, &answer);
}

static struct session *session_at(struct gateway *g, const struct in6_addr *address)
{
    int user = addr_user_of(address);
    return addr_network(address) == NET_HOME && user >= 1 && user <= g->users && g->sessions[user].down.teid
               ? &g->sessions[user]
               : NULL;
}

static void on_packet(void *arg, int port, const struct ip6_packet *p)
{
    struct gateway *g = arg;
    const struct node *node = g->link.node;
    struct session *s = session_at(g, &p->dst);
    struct buf out = {0};
    struct ip6_packet inner;
    struct udp u;
    struct gtp m;
    uint32_t teid;
    if (s) {
        gtp_wrap(s->down.teid, p, &out);
        anchor_send(&g->link, &node->self->stack, &s->down.peer, GTP_USER_PORT, p->dscp, &out);
    } else if (!addr_eq(&p->dst, &node->self->stack) || node_kind_of(node, &p->src) != NODE_AR ||
               !udp_parse(p, &u)) {
        return;
    } else if (u.dst.port == GTP_CONTROL_PORT && gtp_parse(u.data, u.len, &m)) {
        on_control(g, &p->src, &m);
    } else if (u.dst.port == GTP_USER_PORT && gtp_unwrap(u.data, u.len, &teid, &inner) &&
               session_at(g, &inner.src) && addr_user_of(&inner.src) == gtp_teid_user(teid)) {
        link_send(&g->link, -1, &inner);
    }
}

static void *start(struct node *node)
{
    struct gateway *g = xalloc(sizeof *g);
    g->users = sc_int(node->sc, "users");
    g->sessions = xalloc((g->users + 1) * sizeof *g->sessions);
    for (int user = 1; user <= g->users; user++)
        g->sessions[user].gateway = g;
    g->link = (struct link){.on_packet = on_packet, .arg = g};
    link_open(&g->link, node);
    node_ready(node);
    return g;
}

static void gauges(void *state, struct gauges *out)
{
    const struct gateway *g = state;
    for (const struct session *s = g->sessions + 1; s <= g->sessions + g->users; s++) {
        out->bindings += !!s->down.teid;
        out->transactions += !!s->old.teid + (s->latest.teid != s->down.teid);
    }
}

const struct role packet_gateway_role = {start, NULL, gauges};
