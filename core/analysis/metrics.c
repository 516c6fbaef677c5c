#include "core/analysis/metrics.h"

#include "core/analysis/access.h"
#include "core/analysis/keys.h"
#include "core/analysis/quality.h"
#include "core/analysis/queues.h"
#include "roles/schemes/predict.h"

enum { STAGES = PHASE_CALL + 1 };

/* One subscriber in the present handover. */
struct progress {
    nsec ended[STAGES]; /* when each phase's last answer reached the UE */
    nsec done;
    uint64_t invite; /* the dialog and CSeq of the INVITE that reached the CN */
    bool challenged, rekeying;
};

struct handover {
    nsec down; /* 0 between the warning and the break */

    struct move move;
    struct prediction prediction;
    long gm, mw, cx, by_phase[PHASE_VOICE], retransmissions, bytes, lost, lost_bytes;
    long received[MAX_NODES], received_registration[MAX_NODES], received_deregistration[MAX_NODES];
    nsec gap, uplink_gap;
    struct admission_trace admission;
    json_t *keys;
    nsec rekeyed;
    bool keys_used;             /* since the end of a move without a call */
    const char *fallback_cause; /* borrowed from the events */
    bool abandoned;             /* a live lab went on after it had failed */
};

struct analysis {
    const struct scheme *scheme;
    struct scenario *sc;
    struct topo *topo;
    int ue, cn, users;
    json_t *events, *rows;
    size_t next_event, next_loss;
    struct buf losses;
    bool in_call;
    bool open; /* h is under way */
    struct handover h;
    struct progress *progress;
    struct stream_state *down, *up;
    struct queues queues;
    struct key_trace keys;
    struct listener listener;
    struct admission_trace first_attach;
    struct search_trace searches;
    struct attack_trace attack;
    message_fn *watcher;
    void *watcher_arg;
    struct error *err;
    bool failed;
};

static json_t *phases(const struct analysis *a, const struct progress *p)
{
    json_t *out = json_object();
    char key[32];
    nsec start = a->h.down;
    for (int phase = 0; phase < STAGES; phase++) {
        nsec end = MAX(start, phase == PHASE_CALL ? p->done : p->ended[phase]);
        json_object_set_new(out, format(key, sizeof key, "%s_ms", phase_names[phase]),
                            json_round(to_ms(end - start), 3));
        start = end;
    }
    return out;
}

static json_t *node_loads(const struct analysis *a, double span_ms)
{
    json_t *out = json_object();
    for (int i = 0; i < a->topo->node_count; i++) {
        const char *name = a->topo->nodes[i].name;
        double messages = (double)a->h.received[i];
        if (messages > 0)
            json_object_set_new(out, name,
                                json_pack("{si si si so so}", "messages", (int)messages, "deregistration",
                                          (int)a->h.received_deregistration[i], "registration",
                                          (int)a->h.received_registration[i], "per_second",
                                          json_round(1000 * messages / span_ms, 1), "service_ms",
                                          json_round(messages * sc_of(a->sc, "service", name), 3)));
    }
    return out;
}

static json_t *gap_json(const struct handover *h, nsec gap)
{
    return json_round(h->move.call && gap ? to_ms(gap) : NAN, 3);
}

static json_t *loss_json(const struct analysis *a, long count)
{
    return sc_int(a->sc, "users.voice") ? json_integer(MAX(count, 0)) : json_null();
}

/* The phases are those of the subscriber in the middle. */
static json_t *row(const struct analysis *a, struct samples *times, int fell_back)
{
    const struct handover *h = &a->h;
    double median = samples_quantile(times, 0.5), middle = times->values[(times->count - 1) / 2],
           longest = samples_quantile(times, 1);
    const struct progress *p = a->progress + 1;
    while (to_ms(p->done - h->down) != middle)
        p++;
    json_t *r =
        json_pack("{sf si si ss so so so so so so so}", "link_down_at", to_ms(h->down - h->down % US) / 1000,
                  "from", h->move.from, "to", h->move.to, "completed_by",
                  2 * fell_back > a->users ? schemes[0]->name : a->scheme->name, "signalling_ms",
                  json_round(median, 3), "predicted_ms", json_round(h->prediction.predicted_ms, 3),
                  "equation_ms", json_round(h->prediction.equation_ms, 3), "media_gap_ms",
                  gap_json(h, h->gap), "uplink_gap_ms", gap_json(h, h->uplink_gap), "lost_packets",
                  loss_json(a, h->lost), "lost_bytes", loss_json(a, h->lost_bytes));
    json_object_update_new(
        r, json_pack("{s{si si si} so s{si si si si} si sI so}", "messages", "gm", (int)h->gm, "mw",
                     (int)h->mw, "cx", (int)h->cx, "phases", phases(a, p), "other_messages", "binding",
                     (int)h->by_phase[PHASE_BINDING], "call", (int)h->by_phase[PHASE_CALL], "deregistration",
                     (int)h->by_phase[PHASE_DEREGISTRATION], "subscription",
                     (int)h->by_phase[PHASE_SUBSCRIPTION], "retransmissions", (int)h->retransmissions,
                     "signalling_bytes", (json_int_t)h->bytes, "nodes", node_loads(a, longest)));
    json_object_set_new(r, "fallback_cause", json_lossy(fell_back ? h->fallback_cause : NULL));
    admission_trace_json(&h->admission, r);
    json_object_set(r, "keys", h->keys);
    json_object_set_new(h->keys, "old_in_use_ms",
                        json_round(h->rekeyed ? to_ms(h->rekeyed - h->down) : NAN, 3));
    if (a->users > 1)
        json_object_set_new(
            r, "crowd",
            json_pack("{si si si so so so so so}", "users", a->users, "completed", (int)times->count,
                      "fell_back", fell_back, "min_ms", json_round(samples_quantile(times, 0), 3), "p50_ms",
                      json_round(median, 3), "p95_ms", json_round(samples_quantile(times, 0.95), 3), "p99_ms",
                      json_round(samples_quantile(times, 0.99), 3), "max_ms", json_round(longest, 3)));
    return r;
}

static void close_handover(struct analysis *a)
{
    struct samples times = {0};
    int fell_back = 0;
    for (struct progress *p = a->progress + 1; a->h.down && p <= a->progress + a->users; p++) {
        if (p->done)
            samples_add(&times, to_ms((p->done = MAX(p->done, a->h.down)) - a->h.down));
        fell_back += p->challenged && (a->scheme->keeps_registration || a->scheme->skips_challenge);
    }
    if (times.count == (size_t)a->users)
        json_array_append_new(a->rows, row(a, &times, fell_back));
    else if (a->h.down && !a->h.abandoned)
        a->failed = fail(a->err, "the capture shows the end of handover %zu for only %zu of %d subscribers.",
                         json_array_size(a->rows) + 1, times.count, a->users);
    samples_free(&times);
    json_decref(a->h.keys);
    a->h = (struct handover){0};
    memset(a->progress, 0, (a->users + 1) * sizeof *a->progress);
}

static void apply_event(struct analysis *a, const json_t *event)
{
    const char *what = json_text(event, "event");
    bool down = str_eq(what, "link_down");
    struct error ignored;
    if (str_eq(what, "fall_back") && !a->h.fallback_cause)
        a->h.fallback_cause = json_text(event, "text");
    if (str_eq(what, "failed")) {
        a->h.abandoned = true;
        close_handover(a);
    }
    a->attack.staged |= str_eq(what, "attack");
    a->in_call = (a->in_call || str_eq(what, "call")) && !str_eq(what, "hangup");
    if (str_eq(what, "set"))
        scenario_assign(a->sc, json_text(event, "text"), &ignored);
    for (int user = 1; str_eq(what, "call") && user <= a->users; user++)
        a->down[user].last_at = a->up[user].last_at = 0;
    if (!down && !str_eq(what, "warning"))
        return;
    bool astray = down && a->scheme->two_radios &&
                  json_num(event, "lead_ms") < 0; /* it was warned of another network */
    if (a->h.down || !down || astray)
        close_handover(a);
    a->open = true;
    a->h.move.call = a->in_call;
    if (!down)
        return;
    a->h.down = json_int(event, "at_ns");
    a->h.move = (struct move){(int)json_int(event, "from"), (int)json_int(event, "to"),
                              json_is_true(json_at(event, "call")), json_num(event, "lead_ms")};

    a->h.prediction = predict_move(a->scheme, a->topo, a->sc, &a->h.move);
}

struct loss {
    nsec at;
    int user, access;
};

static void on_lost(void *arg, const struct message *m)
{
    bool matters =
        (m->phase <= PHASE_CALL || m->protocol == PROTO_FRAGMENT) && !(m->sip && m->sip->status == 100);
    if (matters && m->user > 0)
        buf_add(arg, &(struct loss){m->at, m->user, m->access}, sizeof(struct loss));
}

/* A lost message that the handover waits for has to be sent again. Those on the old radio link do not count.
 */
static void apply_losses(struct analysis *a, nsec until)
{
    const struct loss *losses = (const struct loss *)a->losses.data;
    for (; a->next_loss < a->losses.len / sizeof *losses && losses[a->next_loss].at <= until;
         a->next_loss++) {
        const struct loss *l = &losses[a->next_loss];
        a->h.retransmissions +=
            l->user <= a->users && a->h.down && l->access != a->h.move.from && !a->progress[l->user].done;
    }
}

static void apply_events(struct analysis *a, nsec until)
{
    for (const json_t *event;
         (event = json_array_get(a->events, a->next_event)) && json_int(event, "at_ns") <= until;
         a->next_event++)
        apply_event(a, event);
}

/* With two radios the move begins at its warning. */
static bool is_moving(const struct analysis *a)
{
    return a->h.down || (a->open && a->scheme->two_radios);
}

static void on_voice(struct analysis *a, const struct message *m)
{
    if (m->to == a->ue) {
        struct arrival got = voice_arrived(&a->down[m->user], m);
        if (m->user == 1)
            listener_hear(&a->listener, m);
        if (!is_moving(a))
            return;
        a->h.gap = MAX(a->h.gap, got.gap);
        a->h.lost += got.lost;
        a->h.lost_bytes += got.lost * (long)(IP6_HEADER + UDP_HEADER + m->len);
    } else if (m->to == a->cn) {
        nsec gap = voice_arrived(&a->up[m->user], m).gap;
        if (is_moving(a))
            a->h.uplink_gap = MAX(a->h.uplink_gap, gap);
    }
}

static void count(struct analysis *a, const struct message *m)
{
    struct handover *h = &a->h;
    h->bytes += (long)m->bytes;
    h->retransmissions +=
        m->repeated && m->phase != PHASE_DEREGISTRATION; /* a NOTIFY to a lost UE never gets through */
    if (m->repeated)
        return;
    h->by_phase[m->phase] += m->protocol != PROTO_RADIUS && !(m->sip && m->sip->status == 100);
    h->received[m->to]++;
    h->received_deregistration[m->to] += m->phase == PHASE_DEREGISTRATION && m->protocol != PROTO_RADIUS;
    if (m->phase != PHASE_REGISTRATION)
        return;
    h->received_registration[m->to]++;
    /* A request that enters the home network, which the UE then waits for. */
    h->admission.home_round_trips += m->user == 1 && m->request &&
                                     a->topo->nodes[m->from].kind == NODE_PCSCF &&
                                     a->topo->nodes[m->to].kind != NODE_PCSCF;
    if (m->protocol == PROTO_DIAMETER)
        h->cx++;
    else if (m->from == a->ue || m->to == a->ue)
        h->gm++;
    else
        h->mw++;
}

static void track_call(struct analysis *a, struct progress *p, const struct message *m)
{
    const char *call_id = sip_get(m->sip, "Call-ID");
    uint64_t invite = hash_bytes(call_id, strlen(call_id)) + m->sip->cseq;
    if (sip_is(m->sip, "INVITE") && !m->repeated)
        p->invite = invite;
    if (sip_is(m->sip, "ACK") && p->invite == invite)
        p->done = m->at;
}

static void track(struct analysis *a, struct progress *p, const struct message *m)
{
    if (m->sip && m->to == a->cn && m->request)
        track_call(a, p, m);
    if (m->to != a->ue || m->request || m->phase >= PHASE_CALL || m->repeated)
        return;
    if (m->sip && m->sip->status == 401)
        p->challenged = true;
    if (m->sip && !sip_ok(m->sip))
        return;
    if (m->phase == PHASE_ATTACH && p->ended[PHASE_ATTACH]) {
        a->h.retransmissions++;
        return;
    }
    p->ended[m->phase] = m->at;
    if (a->topo->anchored ? m->phase == PHASE_BINDING : m->phase == PHASE_REGISTRATION && !a->h.move.call)
        p->done = m->at;
}

static void note_keys(struct analysis *a, nsec now)
{
    json_decref(a->h.keys);
    a->h.keys = key_trace_json(&a->keys, a->topo, now);
}

/* The registration that follows a restored call is no part of the handover. Returns whether m belongs to it.
 */
static bool track_rekey(struct analysis *a, struct progress *p, const struct message *m)
{
    bool ok = m->sip && m->to == a->ue && sip_ok(m->sip);
    p->rekeying |= ok && a->h.down && sip_is(m->sip, "INVITE") && !p->challenged &&
                   a->scheme->keeps_registration && sc_int(a->sc, "rekey");
    if (!p->rekeying || m->phase != PHASE_REGISTRATION)
        return false;
    if (ok && m->user == 1 && sip_is(m->sip, "REGISTER") && !a->h.rekeyed)
        note_keys(a, a->h.rekeyed = m->at);
    return true;
}

static void on_message(void *arg, const struct message *m)
{
    struct analysis *a = arg;
    if (a->watcher)
        a->watcher(a->watcher_arg, m);
    apply_events(a, m->at);
    apply_losses(a, m->at);
    queues_add(&a->queues, a->topo, m);
    search_trace_add(&a->searches, a->topo, m);
    attack_trace_add(&a->attack, a->topo, a->users, m);
    if (is_moving(a) || !a->open)
        admission_trace_add(a->open ? &a->h.admission : &a->first_attach, a->topo, m);
    if (m->user < 1 || m->user > a->users || m->fault || m->phase == PHASE_OTHER)
        return;
    if (m->protocol == PROTO_RTP) {
        on_voice(a, m);
        return;
    }
    struct progress *p = &a->progress[m->user];
    if (m->user == 1)
        key_trace_add(&a->keys, a->topo, m);
    /* Without a call, a move may end before its keys have protected anything. */
    if (m->user == 1 && p->done && !a->h.move.call && !a->h.keys_used && m->keys && m->request &&
        m->from == a->ue) {
        a->h.keys_used = true;
        note_keys(a, p->done);
    }
    if (track_rekey(a, p, m))
        return;
    /* De-registration is off the critical path, and may end after the call is back. */
    if (!a->open || (p->done && m->phase != PHASE_DEREGISTRATION))
        return;
    count(a, m);
    if (!is_moving(a) || p->done)
        return;
    track(a, p, m);
    if (p->done && m->user == 1 && !a->h.rekeyed)
        note_keys(a, m->at);
}

json_t *metrics_compute(const struct files *files, const struct scheme *scheme, const struct scenario *sc,
                        struct error *err)
{
    return metrics_watch(files, scheme, sc, NULL, NULL, err);
}

json_t *metrics_watch(const struct files *files, const struct scheme *scheme, const struct scenario *sc,
                      message_fn *fn, void *arg, struct error *err)
{
    struct analysis *a = xalloc(sizeof *a);
    *a = (struct analysis){scheme,
                           scenario_copy(sc),
                           scheme_topo(scheme, sc),
                           .users = sc_int(sc, "users"),
                           .events = events_read(files),
                           .rows = json_array(),
                           .watcher = fn,
                           .watcher_arg = arg,
                           .err = err};
    a->ue = topo_node(a->topo, NODE_UE, 1);
    a->cn = topo_node(a->topo, NODE_CN, 1);
    a->progress = xalloc((a->users + 1) * sizeof *a->progress);
    a->down = xalloc((a->users + 1) * sizeof *a->down);
    a->up = xalloc((a->users + 1) * sizeof *a->up);
    for (size_t i = json_array_size(a->events); i-- > 0;)
        if (str_eq(json_text(json_array_get(a->events, i), "event"), "link_down"))
            a->listener.middle = json_int(json_array_get(a->events, i), "at_ns");
    struct decoder *d = decoder_open(files, "lost.pcapng", a->topo, sc);
    decoder_read(d, on_lost, &a->losses);
    decoder_close(d);
    d = decoder_open(files, "capture.pcapng", a->topo, sc);
    decoder_read(d, on_message, a);
    decoder_close(d);
    apply_events(a, INT64_MAX);
    close_handover(a);
    json_t *first = json_object();
    admission_trace_json(&a->first_attach, first);
    json_object_del(first, "home_round_trips");
    json_t *out = json_pack("{so so so so so}", "handovers", a->rows, "first_attach", first, "searches",
                            search_trace_finish(&a->searches), "quality", listener_quality(&a->listener),
                            "queues", queues_finish(&a->queues, a->topo, sc));
    json_object_set_new(out, "attack", attack_trace_json(&a->attack));
    if (a->failed) {
        json_decref(out);
        out = NULL;
    }
    json_decref(a->events);
    buf_free(&a->losses);
    key_trace_free(&a->keys);
    scenario_free(a->sc);
    free(a->topo);
    free(a->progress);
    free(a->down);
    free(a->up);
    free(a);
    return out;
}
