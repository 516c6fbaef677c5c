#include "core/analysis/metrics.h"

static json_t *phases(const struct handover *h)
{
    json_t *out = json_object();
    char key[32];
    for (int phase = 0; phase < STAGES; phase++)
        json_object_set_new(out, format(key, sizeof key, "%s_ms", phase_names[phase]),
                            json_round(h->phase_ms[phase], 3));
    return out;
}

static json_t *node_loads(const struct record *r, const struct handover *h)
{
    json_t *out = json_object();
    for (int i = 0; i < r->topo->node_count; i++) {
        const char *name = r->topo->nodes[i].name;
        const struct received *got = &h->received[i];
        if (got->all)
            json_object_set_new(out, name,
                                json_pack("{si si si so so}", "messages", got->all, "deregistration",
                                          got->deregistration, "registration", got->registration,
                                          "per_second", json_round(1000.0 * got->all / h->max_ms, 1),
                                          "service_ms",
                                          json_round(got->all * sc_of(r->sc, "service", name), 3)));
    }
    return out;
}

static json_t *keys(const struct record *r, const struct handover *h)
{
    json_t *readers = json_array();
    for (int node = 0; node < r->topo->node_count; node++)
        if (h->keys.nodes[node])
            json_array_append_new(readers, json_string(r->topo->nodes[node].name));
    return json_pack("{so so so}", "readers", readers, "age_ms", json_round(h->keys.age_ms, 3),
                     "old_in_use_ms", json_round(h->rekeyed ? to_ms(h->rekeyed - h->down) : NAN, 3));
}

static json_t *gap_json(const struct handover *h, nsec gap)
{
    return json_round(h->move.call && gap ? to_ms(gap) : NAN, 3);
}

/* Packets are known to be lost only when a later one comes. */
static json_t *loss_json(const struct record *r, const struct handover *h, long count)
{
    return sc_int(r->sc, "users.voice") && (handover_is_complete(h) || h->gap) ? json_integer(MAX(count, 0))
                                                                               : json_null();
}

static json_t *crowd(const struct record *r, const struct handover *h)
{
    return json_pack("{si si si so so so so so}", "users", sc_int(r->sc, "users"), "completed", h->completed,
                     "fell_back", h->fell_back, "min_ms", json_round(h->min_ms, 3), "p50_ms",
                     json_round(h->median_ms, 3), "p95_ms", json_round(h->p95_ms, 3), "p99_ms",
                     json_round(h->p99_ms, 3), "max_ms", json_round(h->max_ms, 3));
}

static json_t *row(const struct record *r, const struct handover *h)
{
    const char *completed_by = h->outcome == OUTCOME_RESTORED    ? r->scheme->name
                               : h->outcome == OUTCOME_FELL_BACK ? schemes[0]->name
                                                                 : NULL;
    json_t *out =
        json_pack("{sf si si ss? so so so so so so so}", "link_down_at", to_ms(h->down - h->down % US) / 1000,
                  "from", h->move.from, "to", h->move.to, "completed_by", completed_by, "signalling_ms",
                  json_round(h->median_ms, 3), "predicted_ms", json_round(h->prediction.predicted_ms, 3),
                  "equation_ms", json_round(h->prediction.equation_ms, 3), "media_gap_ms",
                  gap_json(h, h->gap), "uplink_gap_ms", gap_json(h, h->uplink_gap), "lost_packets",
                  loss_json(r, h, h->lost), "lost_bytes", loss_json(r, h, h->lost_bytes));
    json_object_update_new(
        out, json_pack("{s{si si si} so s{si si si si} si sI so so}", "messages", "gm", (int)h->gm, "mw",
                       (int)h->mw, "cx", (int)h->cx, "phases", phases(h), "other_messages", "binding",
                       (int)h->by_phase[PHASE_BINDING], "call", (int)h->by_phase[PHASE_CALL],
                       "deregistration", (int)h->by_phase[PHASE_DEREGISTRATION], "subscription",
                       (int)h->by_phase[PHASE_SUBSCRIPTION], "retransmissions", (int)h->retransmissions,
                       "signalling_bytes", (json_int_t)h->bytes, "nodes", node_loads(r, h), "fallback_cause",
                       json_lossy(h->fallback_cause)));
    admission_trace_json(&h->admission, out);
    json_object_set_new(out, "keys", keys(r, h));
    if (sc_int(r->sc, "users") > 1)
        json_object_set_new(out, "crowd", crowd(r, h));
    if (sc_has_phone(r->sc))
        json_object_set_new(out, "phone",
                            json_pack("{so so so}", "notice_ms", json_round(h->phase_ms[PHASE_ATTACH], 3),
                                      "register_ms", json_round(h->phase_ms[PHASE_REGISTRATION], 3),
                                      "restore_ms", json_round(h->phase_ms[PHASE_CALL], 3)));
    json_object_set_new(out, "outcome", json_lossy(outcome_names[h->outcome]));
    return out;
}

/* The attack relay is there to show who accepts it, and its answer says that. */
static json_t *attack(const struct record *r)
{
    const char *achieved = r->intrusion.achieved;
    if (!*achieved || (sc_is(r->sc, "attack", "relay") && r->attack.accepted))
        return attack_trace_json(&r->attack);
    return json_pack("{sb so so}", "accepted", true, "answer", json_lossy(achieved), "achieved",
                     json_lossy(achieved));
}

json_t *metrics_of(struct record *r)
{
    json_t *rows = json_array(), *first = json_object();
    for (int i = 0; i < r->handover_count; i++)
        json_array_append_new(rows, row(r, &r->handovers[i]));
    admission_trace_json(&r->first_attach, first);
    json_object_del(first, "home_round_trips");
    return json_pack("{so so so so so so}", "handovers", rows, "first_attach", first, "searches",
                     search_trace_json(&r->searches), "quality", listener_quality(&r->listener), "queues",
                     queues_json(&r->queues, r->topo, r->sc), "attack", attack(r));
}
