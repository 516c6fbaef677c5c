/* The location register in an access router. With location=central the last router holds every binding. */
#include "core/params/timeline.h"
#include "roles/ar/ar.h"
#include "roles/node/provision.h"
#include "roles/proto/chord/chord.h"

enum { MISSED_PROBES = 5, REPAIR_ROUNDS = 3, JOIN_TRIES = 12, JOIN_HOPS = 8 };

struct copy {
    uint64_t sequence; /* 0 if there is none */
    struct in6_addr address;
};

struct location {
    struct ar *ar;
    struct ring ring;
    bool central;
    bool outside[CHORD_MAX_MEMBERS + 1]; /* it has yet to join */
    int joins;                           /* requests that this one has sent */
    struct socket *socket;
    int missed, repairs;
    uint8_t key[CHORD_KEY];
    struct copy *copies; /* by user */
    struct timer probe, repair;
};

static void route(struct location *l, struct chord_message m);

static void send_member(struct location *l, int member, const struct chord_message *m)
{
    struct buf out = {0};
    chord_write(m, l->key, &out);
    ar_tell_router(l->ar, l->socket, member, CHORD_PORT, &out);
}

/* With TALM it is the session key, as in step 6 of a ticket's creation. False if there is none. */
static bool user_key(const struct ar *ar, int user, uint8_t key[CHORD_KEY])
{
    const uint8_t *session = ar->tickets ? tickets_session_key(ar, user) : NULL;
    provision_key(ar->node->sc, "location", user, key, CHORD_KEY);
    if (session)
        memcpy(key, session, CHORD_KEY);
    return session || !ar->tickets;
}

/* Back along the path; from its first member, to the UE or the CN. */
static void answer(struct location *l, struct chord_message m)
{
    struct buf out = {0};
    uint8_t key[CHORD_KEY];
    if (m.flags & CHORD_QUIET)
        return;
    if (m.depth) {
        int member = m.path[--m.depth];
        send_member(l, member, &m);
        return;
    }
    user_key(l->ar, m.user, key);
    chord_write(&m, m.station ? key : l->key, &out);
    if (m.station && l->ar->radio >= 0)
        ar_tell(l->ar, m.station, CHORD_PORT, &out);
    else
        socket_send(l->socket, &(struct endpoint){*node_addr(l->ar->node, NODE_CN), CHORD_PORT}, out.data,
                    out.len);
    buf_free(&out);
}

static void store(struct location *l, struct chord_message m)
{
    struct copy *c = &l->copies[m.user];
    m.type = CHORD_UPDATED;
    if (m.sequence >= c->sequence)
        *c = (struct copy){m.sequence, m.address};
    else
        m.status = CHORD_REPLAYED;
    answer(l, m);
}

static void look_up(struct location *l, struct chord_message m)
{
    const struct copy *c = &l->copies[m.user];
    if (!c->sequence && !l->central && !(m.flags & CHORD_BACKUP)) { /* its holder may have just gone */
        m.flags |= CHORD_BACKUP;
        route(l, m);
        return;
    }
    m.type = CHORD_FOUND;
    m.status = c->sequence ? CHORD_OK : CHORD_UNKNOWN;
    m.sequence = c->sequence;
    m.address = c->address;
    answer(l, m);
}

static void route(struct location *l, struct chord_message m)
{
    const struct ring *r = &l->ring;
    bool backup = m.flags & CHORD_BACKUP,
         here = l->central ? r->self == r->members
                           : m.flags & CHORD_LAST_HOP || ring_owns(r, ring_key(m.user, backup));
    /* Where both keys fall to one member, the backup belongs to the next. */
    bool onward = here && backup && !l->central && !(m.flags & CHORD_LAST_HOP) &&
                  ring_owns(r, ring_key(m.user, false)) && r->fingers[0] != r->self;
    if (here && (!onward || (m.type == CHORD_SEARCH && l->copies[m.user].sequence))) {
        (m.type == CHORD_UPDATE ? store : look_up)(l, m);
        return;
    }
    if (m.depth == CHORD_MAX_PATH)
        return; /* the members disagree about the ring for now */
    m.flags |= onward ? CHORD_LAST_HOP : 0;
    m.path[m.depth++] = (uint8_t)r->self;
    m.hops++;
    send_member(l,
                l->central ? r->members
                : onward   ? r->fingers[0]
                           : ring_next_hop(r, ring_key(m.user, backup)),
                &m);
}

static void store_both(struct location *l, struct chord_message m)
{
    route(l, m);
    m.flags = CHORD_BACKUP | CHORD_QUIET;
    if (!l->central)
        route(l, m);
}

/* Whoever holds one copy sends out both again, a few times over since the news takes a moment to spread. */
static void on_repair(void *arg)
{
    struct location *l = arg;
    for (int user = 1; user < l->ar->stations; user++)
        if (l->copies[user].sequence)
            store_both(l, (struct chord_message){CHORD_UPDATE, .flags = CHORD_QUIET, .user = user,
                                                 .sequence = l->copies[user].sequence,
                                                 .address = l->copies[user].address});
    if (++l->repairs < REPAIR_ROUNDS)
        timer_start(l->ar->node->clock, &l->repair, sc_time(l->ar->node->sc, "sip.t1"), on_repair, l);
    for (int user = 1; l->repairs == REPAIR_ROUNDS && user < l->ar->stations; user++)
        if (l->copies[user].sequence && !ring_holds(&l->ring, user))
            l->copies[user].sequence = 0;
}

/* News of a member that has gone, or is new, spreads along the fingers. */
static void set_gone(struct location *l, int member, bool gone)
{
    struct ring *r = &l->ring;
    if (member < 1 || member > r->members || member == r->self || r->gone[member] == gone)
        return;
    bool joined = l->outside[member];
    log_line("ar%d has %s the ring", member, gone ? "left" : joined ? "joined" : "returned to");
    l->outside[member] = false;
    r->gone[member] = gone;
    ring_rebuild(r);
    l->missed = l->repairs = 0;
    for (int i = 0; (gone || joined) && i < CHORD_BITS; i++)
        if (r->fingers[i] != r->self && (!i || r->fingers[i] != r->fingers[i - 1]))
            send_member(l, r->fingers[i],
                        &(struct chord_message){gone ? CHORD_GONE : CHORD_JOINED, .user = member});
    timer_start(l->ar->node->clock, &l->repair, 4 * sc_time(l->ar->node->sc, "delay.ar_ar"), on_repair, l);
}

static void on_probe(void *arg)
{
    struct location *l = arg;
    const struct scenario *sc = l->ar->node->sc;
    if (++l->missed > MISSED_PROBES)
        set_gone(l, l->ring.fingers[0], true);
    if (l->ring.fingers[0] != l->ring.self)
        send_member(l, l->ring.fingers[0], &(struct chord_message){CHORD_PROBE});
    timer_start(l->ar->node->clock, &l->probe, sc_time(sc, "sip.t1") / 2 + 2 * sc_time(sc, "delay.ar_ar"),
                on_probe, l);
}

/* It asks the routers in turn, since any of them may be gone. */
static void ask_to_join(void *arg)
{
    struct location *l = arg;
    const struct scenario *sc = l->ar->node->sc;
    if (l->joins == JOIN_TRIES) {
        node_fail(l->ar->node, "no member of the ring answered ar%d", l->ring.self);
        return;
    }
    send_member(l, 1 + l->joins++ % l->ring.members,
                &(struct chord_message){CHORD_JOIN, .user = l->ring.self});
    timer_start(l->ar->node->clock, &l->probe, sc_time(sc, "sip.t1") + JOIN_HOPS * sc_time(sc, "delay.ar_ar"),
                ask_to_join, l);
}

static void on_join(struct location *l, struct chord_message m)
{
    const struct ring *r = &l->ring;
    if (m.user < 1 || m.user > r->members || m.hops++ == CHORD_MAX_PATH)
        return;
    if (r->gone[m.user] && !ring_owns(r, ring_member_id(m.user))) {
        send_member(l, ring_next_hop(r, ring_member_id(m.user)), &m);
        return;
    }
    m.type = CHORD_WELCOME;
    for (int member = 1; member <= r->members; member++)
        m.sequence |= (uint64_t)!r->gone[member] << (member - 1);
    send_member(l, m.user, &m);
    set_gone(l, m.user, false);
}

static void on_welcome(struct location *l, uint64_t members)
{
    for (int member = 1; member <= l->ring.members; member++) {
        l->ring.gone[member] = member != l->ring.self && !(members >> (member - 1) & 1);
        l->outside[member] &= l->ring.gone[member];
    }
    ring_rebuild(&l->ring);
    on_probe(l);
}

static void on_network(void *arg, const struct endpoint *from, const uint8_t *data, size_t len)
{
    struct location *l = arg;
    const struct topo *t = l->ar->node->topo;
    int sender = topo_owner(t, &from->addr),
        member = sender >= 0 && t->nodes[sender].kind == NODE_AR ? t->nodes[sender].number : 0;
    struct chord_message m;
    if (!chord_parse(data, len, &m) || !chord_verify(data, len, l->key))
        return;
    if (l->outside[l->ring.self]) {
        if (m.type == CHORD_WELCOME)
            on_welcome(l, m.sequence);
        return;
    }
    if (m.type != CHORD_JOIN)
        set_gone(l, member, false);
    if (m.type == CHORD_JOIN)
        on_join(l, m);
    else if (m.type == CHORD_PROBE)
        send_member(l, member, &(struct chord_message){CHORD_ALIVE});
    else if (m.type == CHORD_ALIVE)
        l->missed = member == l->ring.fingers[0] ? 0 : l->missed;
    else if (m.type == CHORD_GONE ||
             (m.type == CHORD_JOINED && m.user <= l->ring.members && l->outside[m.user]))
        set_gone(l, m.user, m.type == CHORD_GONE);
    else if (m.type <= CHORD_FOUND && m.user >= 1 && m.user < l->ar->stations)
        (m.type <= CHORD_SEARCH ? route : answer)(l, m);
}

void location_input(struct ar *ar, int station, const uint8_t *data, size_t len)
{
    struct chord_message m;
    uint8_t key[CHORD_KEY];
    if (!chord_parse(data, len, &m) || m.type != CHORD_UPDATE || m.user < 1 || m.user >= ar->stations)
        return;
    bool keyed = user_key(ar, m.user, key);
    m = (struct chord_message){CHORD_UPDATE, .user = m.user,         .station = station,
                               .id = m.id,   .sequence = m.sequence, .address = m.address};
    if (keyed && chord_verify(data, len, key)) {
        store_both(ar->location, m);
        return;
    }
    m.type = CHORD_UPDATED;
    m.status = CHORD_FORGED;
    answer(ar->location, m);
}

/* The routers that the timeline joins later start outside the ring. */
static void leave_out_joiners(struct location *l)
{
    const struct node *node = l->ar->node;
    struct timeline steps = {0};
    timeline_parse(&steps, sc_text(node->sc, "timeline"), NEVER_FAILS);
    for (int i = 0; i < steps.count; i++) {
        int named = steps.steps[i].verb == STEP_JOIN ? topo_named(node->topo, steps.steps[i].word) : -1;
        if (named >= 0)
            l->outside[node->topo->nodes[named].number] = l->ring.gone[node->topo->nodes[named].number] =
                true;
    }
    timeline_free(&steps);
}

void location_start(struct ar *ar)
{
    struct location *l = ar->location = xalloc(sizeof *l);
    *l = (struct location){ar,
                           {ar->access, ar->node->topo->ring_size},
                           sc_is(ar->node->sc, "location", "central"),
                           .copies = xalloc(ar->stations * sizeof *l->copies)};
    leave_out_joiners(l);
    ring_rebuild(&l->ring);
    provision_key(ar->node->sc, "ring", 0, l->key, sizeof l->key);
    l->socket = socket_open(ar->node, CHORD_PORT, on_network, l);
}

void location_begin(struct ar *ar)
{
    struct location *l = ar->location;
    if (!l->central && !l->outside[l->ring.self])
        timer_start(ar->node->clock, &l->probe,
                    sc_time(ar->node->sc, "sip.t1") / 2 * ar->access / l->ring.members, on_probe, l);
}

void location_join(struct ar *ar)
{
    if (ar->location->outside[ar->access])
        ask_to_join(ar->location);
    else
        node_fail(ar->node, "ar%d is in the ring already", ar->access);
}

long location_bindings(const struct ar *ar)
{
    long count = 0;
    for (int user = 1; user < ar->stations; user++)
        count += ar->location->copies[user].sequence != 0;
    return count;
}
