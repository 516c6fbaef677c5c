#include "core/analysis/flow.h"

#define VOICE_BEFORE (400 * MS) /* a handover's start */

/* The part of the run that is shown. */
struct window {
    nsec zero, from, until;
};

static json_t *ms_since(nsec zero, nsec at)
{
    return json_round(to_ms(at - zero), 3);
}

static json_t *describe(const struct topo *t, const struct rung *r, nsec zero)
{
    return json_pack("{so so ss ss si ss ss so}", "at_ms", ms_since(zero, r->at), "sent_ms",
                     ms_since(zero, r->sent), "from", t->nodes[r->from].name, "to", t->nodes[r->to].name,
                     "access", r->access, "protocol", protocol_names[r->protocol], "phase",
                     phase_names[r->phase], "label", json_lossy(r->label));
}

static json_t *message_json(const struct record *record, const struct rung *r, nsec zero)
{
    json_t *m = describe(record->topo, r, zero);
    json_object_update_new(
        m, json_pack(
               "{sI sI sb sb sb sb sb ss? so so* sI so so}", "frame", (json_int_t)r->frame, "bytes",
               (json_int_t)r->bytes, "secure", r->secure, "lost", r->lost, "repeated", r->repeated, "resent",
               r->resent, "critical", r->critical, "fault", r->fault, "purpose",
               json_lossy(flow_explain(record, r)), "text", r->text ? json_lossy(r->text) : NULL, "number",
               (json_int_t)r->number, "cause", r->cause ? json_integer(r->cause) : json_null(), "wait",
               *r->timer ? json_pack("{so so}", "timer", json_lossy(r->timer), "ms", ms_since(0, r->waited))
                         : json_null()));
    return m;
}

static json_t *nodes_json(const struct record *r)
{
    json_t *nodes = json_array();
    bool shown[MAX_NODES] = {0};
    for (int i = 0; i < r->ladder.count; i++)
        shown[r->ladder.rungs[i].from] = shown[r->ladder.rungs[i].to] = true;
    for (int node = 0; node < r->topo->node_count; node++)
        if (shown[node])
            json_array_append_new(nodes, json_string(r->topo->nodes[node].name));
    return nodes;
}

static json_t *events_json(const struct events *events, const struct window *w)
{
    json_t *list = json_array();
    for (const struct event *e = events->list; e && e < events->list + events->count; e++) {
        if (e->at < w->from || e->at >= w->until)
            continue;
        json_t *copy = json_copy(e->json);
        json_object_set_new(copy, "at_ms", ms_since(w->zero, e->at));
        json_object_del(copy, "at_ns");
        json_array_append_new(list, copy);
    }
    return list;
}

static json_t *voice_json(const struct buf *arrivals, const struct window *w)
{
    json_t *list = json_array();
    const nsec *at = (const nsec *)arrivals->data;
    for (size_t i = 0; i < arrivals->len / sizeof *at && json_array_size(list) < LADDER_MAX_VOICE; i++)
        if (at[i] >= w->from - VOICE_BEFORE && at[i] < w->until)
            json_array_append_new(list, ms_since(w->zero, at[i]));
    return list;
}

json_t *flow_of(const struct record *r)
{
    const struct handover *h = r->handover_count ? &r->handovers[MAX(r->shown, 1) - 1] : NULL;
    struct window w = {h ? h->down : r->events.count ? r->events.list[0].at : 0, 0, INT64_MAX};
    json_t *messages = json_array();
    if (h && r->shown)
        w = (struct window){h->down, h->start, h->until};
    for (int i = 0; i < r->ladder.count; i++)
        json_array_append_new(messages, message_json(r, &r->ladder.rungs[i], w.zero));
    return json_pack("{ss so so so so s{so so} sb sb}", "engine",
                     sc_is(r->sc, "engine", "virtual") ? "virtual" : "real", "nodes", nodes_json(r),
                     "topology", topo_json(r->topo, r->sc), "events", events_json(&r->events, &w), "messages",
                     messages, "voice", "ue", voice_json(&r->ladder.voice[0], &w), "cn",
                     voice_json(&r->ladder.voice[1], &w), "truncated", r->ladder.truncated, "inferred",
                     !r->ladder.has_causes);
}

struct follower {
    const struct topo *topo;
    const struct scenario *sc;
    struct decoder *decoder;
    int sent;
    void (*fn)(void *arg, json_t *message);
    void *arg;
};

struct follower *follower_new(const struct files *files, const struct topo *t, const struct scenario *sc)
{
    return xmemdup(&(struct follower){t, sc, decoder_open(files, "capture.pcapng", t, sc)},
                   sizeof(struct follower));
}

static void on_followed(void *arg, const struct message *m)
{
    struct follower *f = arg;
    bool skipped = m->protocol == PROTO_RTP && m->rtp.sequence % 3;
    if (skipped || !ladder_concerns(f->topo, m, 1, MAX_USERS) || f->sent++ >= LADDER_MAX_MESSAGES)
        return;
    struct rung r = {m->at,
                     ladder_departure(f->topo, f->sc, m),
                     .from = m->from,
                     .to = m->to,
                     .access = m->access,
                     .protocol = m->protocol,
                     .phase = m->phase};
    COPY(r.label, m->label);
    f->fn(f->arg, describe(f->topo, &r, 0));
}

void follower_read(struct follower *f, void (*fn)(void *arg, json_t *message), void *arg)
{
    f->fn = fn;
    f->arg = arg;
    if (f->sent < LADDER_MAX_MESSAGES)
        decoder_read(f->decoder, on_followed, f);
}
