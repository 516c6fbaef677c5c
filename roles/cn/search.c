/* The CN's search for each subscriber's binding. It enters the ring at an access router that has a link to
 * the CN; after a silence it tries the other copy, and then the next such router. */
#include "roles/cn/cn.h"
#include "roles/node/provision.h"
#include "roles/proto/chord/chord.h"

enum { MAX_TRIES = 24 };

struct query {
    struct searches *searches;
    int user, tries;
    struct timer timer;
};

struct searches {
    struct cn *cn;
    struct socket *socket;
    int access;
    uint32_t round;
    uint8_t key[CHORD_KEY];
    struct query *queries;
};

static void ask(void *arg)
{
    struct query *q = arg;
    struct searches *s = q->searches;
    struct node *node = s->cn->sip.node;
    struct buf out = {0};
    int entry = topo_node(node->topo, NODE_AR, 1 + (q->user + q->tries / 2) % node->topo->access_count);
    if (q->tries == MAX_TRIES) {
        node_fail(node, "the search for user%d did not find its present address", q->user);
        return;
    }
    chord_write(&(struct chord_message){CHORD_SEARCH, .flags = q->tries % 2 ? CHORD_BACKUP : 0,
                                        .user = q->user, .id = s->round},
                s->key, &out);
    socket_send(s->socket, &(struct endpoint){node->topo->nodes[entry].addr, CHORD_PORT}, out.data, out.len);
    buf_free(&out);
    q->tries++;
    timer_start(node->clock, &q->timer,
                sc_time(node->sc, "sip.t1") +
                    from_ms(2 * topo_path_ms(node->topo, node->sc, node->index, entry, 0)) +
                    14 * sc_time(node->sc, "delay.ar_ar"),
                ask, q);
}

static void on_answer(void *arg, const struct endpoint *from, const uint8_t *data, size_t len)
{
    struct searches *s = arg;
    struct chord_message m;
    if (!chord_parse(data, len, &m) || !chord_verify(data, len, s->key) || m.type != CHORD_FOUND ||
        m.id != s->round || m.user < 1 || m.user > s->cn->users)
        return;
    struct in6_addr present = addr_user(s->access, m.user);
    if (m.status || !addr_eq(&m.address, &present))
        return; /* its update is still on the way */
    timer_stop(&s->queries[m.user].timer);
    s->cn->parties[m.user].sought = false;
    tally_check(&s->cn->tally, m.user);
}

void search_all(struct cn *cn, int access)
{
    struct node *node = cn->sip.node;
    struct searches *s = cn->searches;
    if (!s) {
        s = cn->searches = xalloc(sizeof *s);
        *s = (struct searches){cn, socket_open(node, CHORD_PORT, on_answer, s),
                               .queries = xalloc((cn->users + 1) * sizeof *s->queries)};
        provision_key(node->sc, "ring", 0, s->key, sizeof s->key);
    }
    s->access = access;
    s->round++;
    for (int user = 1; user <= cn->users; user++) {
        cn->parties[user].sought = true;
        s->queries[user] = (struct query){s, user};
        timer_start(node->clock, &s->queries[user].timer,
                    (nsec)((user - 1) * (double)SEC / sc_num(node->sc, "location.rate")), ask,
                    &s->queries[user]);
    }
}

void search_follow(struct cn *cn, int access)
{
    if (cn->searches)
        cn->searches->access = access;
}

void search_stop(struct cn *cn)
{
    for (int user = 1; cn->searches && user <= cn->users; user++) {
        timer_stop(&cn->searches->queries[user].timer);
        cn->parties[user].sought = false;
    }
}
