#include "core/analysis/ladder.h"

/* A real run's capture has no numbers, so they follow from the order in which all its messages left. */
struct departure {
    uint32_t number;
    nsec sent; /* in whole microseconds */
    size_t order;
    int rung; /* its index, or -1 if it is not shown */
};

static bool is_background(const struct topo *t, const struct message *m)
{
    return (m->protocol == PROTO_CHORD && m->phase == PHASE_OTHER) || t->nodes[m->from].kind == NODE_LOAD ||
           t->nodes[m->to].kind == NODE_LOAD;
}

bool ladder_concerns(const struct topo *t, const struct message *m, int user, int users)
{
    return !is_background(t, m) &&
           (!user || m->user == user || m->user < 0 || (user == 1 && (m->user == 0 || m->user > users)));
}

/* A UE's message is lost on the radio, and the capture has it as it would have reached the router. */
nsec ladder_departure(const struct topo *t, const struct scenario *sc, const struct message *m)
{
    int access = MIN(MAX(m->access, 1), t->access_count),
        to = m->lost && t->nodes[m->from].kind == NODE_UE ? topo_node(t, NODE_AR, access) : m->to;
    return m->at - llround(MS * topo_path_ms(t, sc, m->from, to, access));
}

struct rung *ladder_add(struct ladder *l, const struct message *m, nsec sent, bool shown)
{
    l->has_causes |= m->origin.cause != 0;
    l->truncated |= shown && l->count == LADDER_MAX_MESSAGES;
    shown &= !l->truncated;
    struct departure d = {m->origin.number, (sent + US / 2) / US, l->departures.len, shown ? l->count : -1};
    if (shown || !d.number)
        buf_add(&l->departures, &d, sizeof d);
    if (!shown)
        return NULL;
    if (l->count % 64 == 0)
        l->rungs = xrealloc(l->rungs, (l->count + 64) * sizeof *l->rungs);
    struct rung *r = &l->rungs[l->count++];
    *r = (struct rung){m->at,
                       sent,
                       .cause = m->origin.cause,
                       .waited = m->origin.waited,
                       .frame = m->lost ? 0 : m->frame,
                       .from = m->from,
                       .to = m->to,
                       .access = m->access,
                       .protocol = m->protocol,
                       .phase = m->phase,
                       .kind = m->kind,
                       .bytes = m->bytes,
                       .identity = m->identity,
                       .request = m->request,
                       .secure = m->secure,
                       .lost = m->lost,
                       .repeated = m->repeated,
                       .fault = m->fault};
    COPY(r->timer, m->origin.timer ? m->origin.timer : "");
    COPY(r->label, m->label);
    COPY(r->method, m->sip ? m->sip->method : "");
    return r;
}

static int by_departure(const void *one, const void *other)
{
    const struct departure *a = one, *b = other;
    return a->number != b->number             ? (a->number < b->number ? -1 : 1)
           : !a->number && a->sent != b->sent ? (a->sent < b->sent ? -1 : 1)
           : a->order < b->order              ? -1
                                              : 1;
}

bool rung_is_copy(const struct rung *a, const struct rung *b)
{
    return a->identity == b->identity && a->from == b->from && a->to == b->to && a->protocol == b->protocol &&
           a->request == b->request && a->kind == b->kind && (a->identity || a->bytes == b->bytes);
}

static void mark_resent(struct ladder *l, const struct departure *lost, const struct departure *end)
{
    for (const struct departure *d = lost + 1; d < end; d++)
        if (d->rung >= 0 && rung_is_copy(&l->rungs[lost->rung], &l->rungs[d->rung])) {
            l->rungs[d->rung].resent = true;
            return;
        }
}

/* A message that a fault has met left at the time of that event. */
static void correct_departure(struct rung *r, const struct events *events)
{
    for (const struct event *e = events->list; e && e < events->list + events->count; e++)
        if (e->kind == EVENT_FAULT && e->number == r->number)
            r->sent = e->at;
}

void ladder_finish(struct ladder *l, const struct events *events)
{
    struct departure *list = (struct departure *)l->departures.data;
    size_t count = l->rungs ? l->departures.len / sizeof *list : 0;
    int kept = 0;
    if (count)
        qsort(list, count, sizeof *list, by_departure);
    for (struct departure *d = list; count && d < list + count; d++) {
        struct rung *r = d->rung < 0 ? NULL : &l->rungs[d->rung];
        /* Of a message that was lost whole, the last fragment stands for the others. */
        if (!r ||
            (r->protocol == PROTO_FRAGMENT && d->number && d + 1 < list + count && d[1].number == d->number))
            continue;
        r->number = d->number ? d->number : (uint32_t)(d - list + 1);
        correct_departure(r, events);
        if (r->lost)
            mark_resent(l, d, list + count);
    }
    for (int i = 0; l->rungs && i < l->count; i++)
        if (l->rungs[i].number)
            l->rungs[kept++] = l->rungs[i];
        else
            free(l->rungs[i].text);
    l->count = kept;
    buf_free(&l->departures);
}

void ladder_free(struct ladder *l)
{
    for (int i = 0; i < l->count; i++)
        free(l->rungs[i].text);
    free(l->rungs);
    buf_free(&l->voice[0]);
    buf_free(&l->voice[1]);
}
