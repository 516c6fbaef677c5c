/* The location register in an access router. With location=central the last router holds every binding. */
#include "roles/ar/ar.h"
#include "roles/node/provision.h"
#include "roles/proto/chord/chord.h"

enum { MISSED_PROBES = 5, REPAIR_ROUNDS = 3 };

struct copy {
    uint64_t sequence; /* 0 if there is none */
    struct in6_addr address;
};

struct location {
    struct ar *ar;
    struct ring ring;
    bool central;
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
    provision_key(l->ar->node->sc, "location", m.user, key, sizeof key);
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
}

/* News of a member that has gone spreads along the fingers. */
static void set_gone(struct location *l, int member, bool gone)
{
    struct ring *r = &l->ring;
    if (member < 1 || member > r->members || member == r->self || r->gone[member] == gone)
        return;
    log_line("ar%d has %s the ring", member, gone ? "left" : "returned to");
    r->gone[member] = gone;
    ring_rebuild(r);
    l->missed = l->repairs = 0;
    for (int i = 0; gone && i < CHORD_BITS; i++)
        if (r->fingers[i] != r->self && (!i || r->fingers[i] != r->fingers[i - 1]))
            send_member(l, r->fingers[i], &(struct chord_message){CHORD_GONE, .user = member});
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

static void on_network(void *arg, const struct endpoint *from, const uint8_t *data, size_t len)
{
    struct location *l = arg;
    const struct topo *t = l->ar->node->topo;
    int sender = topo_owner(t, &from->addr),
        member = sender >= 0 && t->nodes[sender].kind == NODE_AR ? t->nodes[sender].number : 0;
    struct chord_message m;
    if (!chord_parse(data, len, &m) || !chord_verify(data, len, l->key))
        return;
    set_gone(l, member, false);
    if (m.type == CHORD_PROBE)
        send_member(l, member, &(struct chord_message){CHORD_ALIVE});
    else if (m.type == CHORD_ALIVE)
        l->missed = member == l->ring.fingers[0] ? 0 : l->missed;
    else if (m.type == CHORD_GONE)
        set_gone(l, m.user, true);
    else if (m.user >= 1 && m.user < l->ar->stations)
        (m.type <= CHORD_SEARCH ? route : answer)(l, m);
}

void location_input(struct ar *ar, int station, const uint8_t *data, size_t len)
{
    struct chord_message m;
    uint8_t key[CHORD_KEY];
    if (!chord_parse(data, len, &m) || m.type != CHORD_UPDATE || m.user < 1 || m.user >= ar->stations)
        return;
    provision_key(ar->node->sc, "location", m.user, key, sizeof key);
    m = (struct chord_message){CHORD_UPDATE, .user = m.user,         .station = station,
                               .id = m.id,   .sequence = m.sequence, .address = m.address};
    if (chord_verify(data, len, key)) {
        store_both(ar->location, m);
        return;
    }
    m.type = CHORD_UPDATED;
    m.status = CHORD_FORGED;
    answer(ar->location, m);
}

void location_start(struct ar *ar)
{
    struct location *l = ar->location = xalloc(sizeof *l);
    *l = (struct location){ar,
                           {ar->access, ar->node->topo->ring_size},
                           sc_is(ar->node->sc, "location", "central"),
                           .copies = xalloc(ar->stations * sizeof *l->copies)};
    ring_rebuild(&l->ring);
    provision_key(ar->node->sc, "ring", 0, l->key, sizeof l->key);
    l->socket = socket_open(ar->node, CHORD_PORT, on_network, l);
}

void location_begin(struct ar *ar)
{
    struct location *l = ar->location;
    if (!l->central)
        timer_start(ar->node->clock, &l->probe,
                    sc_time(ar->node->sc, "sip.t1") / 2 * ar->access / l->ring.members, on_probe, l);
}

long location_bindings(const struct ar *ar)
{
    long count = 0;
    for (int user = 1; user < ar->stations; user++)
        count += ar->location->copies[user].sequence != 0;
    return count;
}
