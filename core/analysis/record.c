#include "core/analysis/record.h"

#include "core/params/timeline.h"

struct reader {
    struct record *record;
    const struct record_options *options;
    struct scenario *sc; /* follows the timeline's changes */
    struct tracker *tracker;
    int users, next_event;
};

static void apply_events(struct reader *r, nsec until)
{
    const struct events *events = &r->record->events;
    for (; r->next_event < events->count && events->list[r->next_event].at <= until; r->next_event++) {
        const struct event *e = &events->list[r->next_event];
        struct error err;
        if (e->kind == EVENT_HANGUP &&
            e->at == until) /* the message that ends a move may be what starts it */
            break;
        if (e->kind == EVENT_SET &&
            (timeline_check_change(e->text, &err) || scenario_assign(r->sc, e->text, &err)))
            log_line("events.jsonl: %s", err.text);
        r->record->attack.staged |= e->kind == EVENT_ATTACK;
        tracker_event(r->tracker, e);
    }
}

static void add_to_ladder(struct reader *r, const struct message *m, bool related)
{
    struct record *record = r->record;
    bool concerns = ladder_concerns(record->topo, m, r->options->user, r->users);
    enum node_kind to = record->topo->nodes[m->to].kind;
    if (m->protocol == PROTO_RTP && concerns && !m->lost && (to == NODE_UE || to == NODE_CN))
        buf_add(&record->ladder.voice[to == NODE_CN], &m->at, sizeof m->at);
    if (m->phase == PHASE_VOICE || !ladder_concerns(record->topo, m, 0, 0))
        return;
    bool shown = concerns && (!record->shown || tracker_present(r->tracker) == record->shown);
    struct rung *rung = ladder_add(&record->ladder, m, ladder_departure(record->topo, r->sc, m), shown);
    struct buf text = {0};
    if (!rung)
        return;
    rung->unrelated = !related;
    if (r->options->text)
        message_text(m, &text);
    rung->text = r->options->text ? buf_take(&text) : NULL;
}

static void on_message(void *arg, const struct message *m)
{
    struct reader *r = arg;
    struct record *record = r->record;
    apply_events(r, m->at);
    bool related = !intrusion_add(&record->intrusion, m) && tracker_message(r->tracker, m);
    if (r->options->user)
        add_to_ladder(r, m, related);
    if (m->lost)
        return;
    if (r->options->watcher)
        r->options->watcher(r->options->arg, m);
    record->registered |= m->sip && m->phase == PHASE_REGISTRATION && sip_ok(m->sip) &&
                          record->topo->nodes[m->to].kind == NODE_UE;
    queues_add(&record->queues, record->topo, m);
    search_trace_add(&record->searches, record->topo, m);
    attack_trace_add(&record->attack, record->topo, r->users, m);
    if (!tracker_present(r->tracker))
        admission_trace_add(&record->first_attach, record->topo, m);
    if (m->protocol == PROTO_RTP && m->user == 1 && !m->fault && record->topo->nodes[m->to].kind == NODE_UE)
        listener_hear(&record->listener, m);
}

/* What arrived and what was lost, in order of time. */
static void read_captures(struct reader *r, const struct files *files)
{
    struct decoder *arrivals = decoder_open(files, CAPTURE_FILE, r->record->topo, r->record->sc),
                   *losses = decoder_open(files, "lost.pcapng", r->record->topo, r->record->sc);
    struct pcapng_packet arrived, lost;
    bool more_arrived = decoder_next(arrivals, &arrived), more_lost = decoder_next(losses, &lost);
    while (more_arrived || more_lost)
        if (more_lost && (!more_arrived || lost.at < arrived.at)) {
            decoder_feed(losses, &lost, on_message, r);
            more_lost = decoder_next(losses, &lost);
        } else {
            decoder_feed(arrivals, &arrived, on_message, r);
            more_arrived = decoder_next(arrivals, &arrived);
        }
    decoder_close(arrivals);
    decoder_close(losses);
}

struct record *record_read(const struct files *files, const struct scheme *scheme, const struct scenario *sc,
                           const struct record_options *options)
{
    struct record *record = xalloc(sizeof *record);
    record->scheme = scheme;
    record->sc = sc;
    record->topo = scheme_topo(scheme, sc);
    record->events = events_read(files, record->topo);
    for (int i = record->events.count; i-- > 0;)
        if (record->events.list[i].kind == EVENT_LINK_DOWN) {
            record->listener.middle = record->events.list[i].at;
            record->shown = MIN(record->shown + 1, options->handover);
        }
    struct reader r = {record, options, scenario_copy(sc), .users = sc_int(sc, "users")};
    r.tracker = tracker_new(scheme, r.sc, record->topo, options->user);
    record->intrusion = (struct intrusion){record->topo, r.users};
    intrusion_expect(&record->intrusion, &record->events);
    read_captures(&r, files);
    intrusion_finish(&record->intrusion, files);
    apply_events(&r, INT64_MAX);
    record->handovers = tracker_finish(r.tracker, &record->handover_count);
    ladder_finish(&record->ladder, &record->events);
    for (int i = 0; i < record->handover_count; i++)
        ladder_mark_critical(&record->ladder, &record->handovers[i], sc);
    scenario_free(r.sc);
    return record;
}

void record_free(struct record *r)
{
    ladder_free(&r->ladder);
    events_free(&r->events);
    search_trace_free(&r->searches);
    queues_free(&r->queues);
    free(r->handovers);
    free(r->topo);
    free(r);
}
