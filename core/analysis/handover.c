/* Where each handover starts and ends. handover_cost.c counts what it costs. */
#include "core/analysis/tracker.h"

const char *const outcome_names[] = {NULL, "restored", "fell-back", "overtaken", "ended", "dropped"};

struct tracker *tracker_new(const struct scheme *scheme, const struct scenario *sc, const struct topo *t,
                            int followed)
{
    struct tracker *k = xalloc(sizeof *k);
    *k = (struct tracker){
        scheme, sc, t, topo_node(t, NODE_UE, 1), topo_node(t, NODE_CN, 1), sc_int(sc, "users"), followed};
    k->subscribers = xalloc((k->users + 1) * sizeof *k->subscribers);
    return k;
}

int tracker_present(const struct tracker *k)
{
    return k->count + k->open;
}

static void summarise_times(struct tracker *k)
{
    struct handover *h = &k->h;
    struct samples times = {0};
    for (struct subscriber_trace *s = k->subscribers + 1;
         handover_is_complete(h) && s <= k->subscribers + k->users; s++)
        samples_add(&times, to_ms((s->now.end = MAX(s->now.end, h->down)) - h->down));
    h->min_ms = samples_quantile(&times, 0);
    h->median_ms = samples_quantile(&times, 0.5);
    h->p95_ms = samples_quantile(&times, 0.95);
    h->p99_ms = samples_quantile(&times, 0.99);
    h->max_ms = samples_quantile(&times, 1);
    const struct subscriber_trace *middle = k->subscribers + 1;
    while (times.count && to_ms(middle->now.end - h->down) != times.values[(times.count - 1) / 2])
        middle++;
    nsec start = h->down;
    for (int phase = 0; phase < STAGES; phase++) {
        nsec end = MAX(start, phase == PHASE_CALL ? middle->now.end : middle->now.ended[phase]);
        h->phase_ms[phase] = times.count ? to_ms(end - start) : NAN;
        start = end;
    }
    samples_free(&times);
}

/* A scheme that needs no challenge has fallen back if it was challenged. */
static void close_handover(struct tracker *k, nsec at, enum outcome unless_complete)
{
    struct handover *h = &k->h;
    for (int user = 1; user <= k->users; user++)
        h->fell_back += k->subscribers[user].now.challenged &&
                        (k->scheme->keeps_registration || k->scheme->skips_challenge);
    if (!h->outcome)
        h->outcome = h->completed < k->users       ? unless_complete
                     : 2 * h->fell_back > k->users ? OUTCOME_FELL_BACK
                                                   : OUTCOME_RESTORED;
    if (handover_is_complete(h) && !h->fell_back)
        h->fallback_cause = NULL;
    if (!handover_is_complete(h) && !k->voice_is_back)
        h->gap = h->uplink_gap = 0;
    h->until = at;
    summarise_times(k);
    k->list = xrealloc(k->list, (k->count + 1) * sizeof *k->list);
    k->list[k->count++] = *h;
    k->open = false;
}

/* A warning that no break follows leaves no handover, so its messages are forgotten. */
static void open_handover(struct tracker *k, nsec at, int to)
{
    if (k->open && k->h.down)
        close_handover(k, at, OUTCOME_OVERTAKEN);
    for (struct subscriber_trace *s = k->subscribers + 1; s <= k->subscribers + k->users; s++) {
        s->now = (struct progress){0};
        if (!k->open)
            memcpy(s->contacts_before, s->contacts, sizeof s->contacts);
    }
    k->h = (struct handover){k->open ? k->h.start : at, .move = {.to = to, .call = k->in_call},
                             .keys.age_ms = NAN};
    k->open = true;
    k->voice_is_back = k->keys_used = false;
    k->warned_of = 0;
}

static bool is_under_way(const struct tracker *k)
{
    return k->open && k->h.down && !k->h.outcome && k->h.completed < k->users;
}

static void on_break(struct tracker *k, const struct event *e)
{
    bool as_warned = k->open && !k->h.down && (!k->scheme->two_radios || e->move.lead_ms >= 0);
    if (!as_warned)
        open_handover(k, e->at, e->move.to);
    k->h.down = e->at;
    k->h.move = e->move;
    k->h.prediction = predict_move(k->scheme, k->topo, k->sc, &e->move);
    if (sc_has_phone(k->sc))
        k->h.prediction.predicted_ms = NAN;
    if (e->move.call && !k->in_call && is_under_way(k))
        k->h.outcome = OUTCOME_ENDED; /* the hang-up came just before the break */
}

void tracker_event(struct tracker *k, const struct event *e)
{
    switch (e->kind) {
    case EVENT_WARNING:
        if (is_under_way(k) && !k->scheme->two_radios) /* the UE acts on it once this move is over */
            k->warned_of = e->move.to;
        else
            open_handover(k, e->at, e->move.to);
        break;
    case EVENT_LINK_DOWN:
        on_break(k, e);
        break;
    case EVENT_CALL:
        k->in_call = true;
        for (int user = 1; user <= k->users; user++)
            k->subscribers[user].down.last_at = k->subscribers[user].up.last_at = 0;
        break;
    case EVENT_HANGUP:
        k->in_call = false;
        if (k->open && k->h.move.call && k->h.completed < k->users && !k->h.outcome)
            k->h.outcome = OUTCOME_ENDED;
        break;
    case EVENT_FALL_BACK:
        k->h.fallback_cause = k->h.fallback_cause ? k->h.fallback_cause : e->text;
        break;
    case EVENT_FAILED:
        if (is_under_way(k) || (k->open && e->moving && !k->h.outcome))
            k->h.outcome = OUTCOME_DROPPED;
        break;
    default:
        break;
    }
}

static uint64_t contact_of(const struct message *m)
{
    size_t len;
    const char *value = sip_get(m->sip, "Contact"), *uri = value ? sip_uri_span(value, &len) : NULL;
    return uri ? hash_bytes(uri, len) : 0;
}

static uint64_t transaction_of(const struct message *m)
{
    const char *call_id = sip_get(m->sip, "Call-ID");
    return hash_bytes(call_id, strlen(call_id)) + m->sip->cseq;
}

/* A move gives the UE a new contact. So a request about the registration belongs to a refresh, or to an
 * earlier move, if its contact was known before this move or if the UE has its call back already. A response
 * goes with its request, and Cx with the last request that reached the home network. */
static bool is_unrelated(struct tracker *k, struct subscriber_trace *s, const struct message *m)
{
    uint64_t contact =
        m->sip && m->request && (m->from == k->ue || m->phase == PHASE_REGISTRATION) ? contact_of(m) : 0;
    if (contact && m->from == k->ue)
        s->contacts[!!sip_get(m->sip, "Discovered-PCSCF")] = contact;
    if (m->phase != PHASE_REGISTRATION)
        return false;
    if (!m->sip || !m->request)
        return m->sip ? transaction_of(m) == s->unrelated : s->cx_unrelated;
    bool unrelated = !k->open || s->now.answered || s->now.end ||
                     (contact && (contact == s->contacts_before[0] || contact == s->contacts_before[1]));
    if (unrelated)
        s->unrelated = transaction_of(m);
    if (k->topo->nodes[m->to].kind != NODE_PCSCF)
        s->cx_unrelated = unrelated;
    return unrelated;
}

/* The one rule for a handover's end. With a packet gateway it is the UE's getting its address again, and
 * without a call, or for a scheme that sends no re-INVITE, the 200 to its request. Else it is the ACK of the
 * INVITE that the UE has sent from its new contact, or has answered from there. */
static bool is_end(const struct tracker *k, struct progress *p, const struct message *m)
{
    if (k->topo->anchored)
        return m->kind == KIND_ADDRESS && m->access == k->h.move.to;
    if (!m->sip || m->repeated)
        return false;
    if (!k->h.move.call)
        return m->to == k->ue && m->phase == PHASE_REGISTRATION && sip_ok(m->sip);
    if (k->scheme->without_reinvite && !p->challenged && m->to == k->ue && m->phase == PHASE_REGISTRATION &&
        sip_ok(m->sip))
        return true;
    bool offer = m->kind == KIND_INVITE || m->kind == KIND_ANSWER;
    if (offer && m->from == k->ue && m->access == k->h.move.to)
        p->contact = contact_of(m);
    if (offer && m->to == k->cn && p->contact == contact_of(m))
        p->invite = transaction_of(m);
    return m->kind == KIND_ACK && (m->to == k->cn || m->to == k->ue) && p->invite == transaction_of(m);
}

static void note_phase(struct tracker *k, struct progress *p, const struct message *m)
{
    /* An outside program has noticed the move when it sends its first request. */
    if (!p->ended[PHASE_ATTACH] && m->from == k->ue && m->sip && m->access == k->h.move.to &&
        sc_has_phone(k->sc))
        p->ended[PHASE_ATTACH] = m->at - from_ms(topo_path_ms(k->topo, k->sc, m->from, m->to, m->access));
    if (m->to != k->ue || m->request || m->repeated)
        return;
    p->answered |= m->kind == KIND_ANSWER && p->contact;
    p->challenged |= m->kind == KIND_CHALLENGE;
    if (m->phase >= PHASE_CALL || (m->sip && !sip_ok(m->sip)))
        return;
    if (m->kind == KIND_ADVERT && p->ended[PHASE_ATTACH])
        k->h.retransmissions++;
    else
        p->ended[m->phase] = m->at;
}

static void advance(struct tracker *k, struct progress *p, const struct message *m)
{
    note_phase(k, p, m);
    if (!is_end(k, p, m))
        return;
    p->end = m->at;
    k->h.completed++;
    if (m->user == k->followed)
        k->h.end_frame = m->frame;
    if (m->user == 1 && !k->h.rekeyed)
        k->h.keys = key_trace_holders(&k->keys, k->topo, m->at);
}

bool tracker_message(struct tracker *k, const struct message *m)
{
    if (k->warned_of && !is_under_way(k))
        open_handover(k, m->at, k->warned_of);
    if (m->lost) {
        cost_of_loss(k, m);
        return true;
    }
    if (tracker_is_moving(k))
        admission_trace_add(&k->h.admission, k->topo, m);
    if (m->user < 1 || m->user > k->users || m->fault || m->phase == PHASE_OTHER)
        return true;
    struct subscriber_trace *s = &k->subscribers[m->user];
    if (m->protocol == PROTO_RTP) {
        cost_of_voice(k, s, m);
        return true;
    }
    if (m->user == 1)
        follow_keys(k, m);
    if (is_unrelated(k, s, m))
        return false;
    bool over = s->now.end || k->h.outcome;
    /* De-registration is off the critical path, and may end after the call is back. */
    if (k->open && (!over || m->phase == PHASE_DEREGISTRATION))
        cost_of_message(k, m);
    if (tracker_is_moving(k) && !over)
        advance(k, &s->now, m);
    return true;
}

struct handover *tracker_finish(struct tracker *k, int *count)
{
    if (k->open && k->h.down)
        close_handover(k, INT64_MAX, OUTCOME_UNKNOWN);
    struct handover *list = k->list;
    *count = k->count;
    key_trace_free(&k->keys);
    free(k->subscribers);
    free(k);
    return list;
}
