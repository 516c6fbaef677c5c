#include "core/analysis/access.h"

#include "roles/proto/chord/chord.h"
#include "roles/proto/talm/talm.h"

/* Creation ends with the UE's proof, as the paper counts it; collection with the previous router's answer. */
static void add_talm(struct admission_trace *a, const struct message *m)
{
    struct talm talm;
    if (!talm_parse(m->data, m->len, &talm) || a->proved)
        return;
    a->home_round_trips += talm.type == TALM_SERVER_REQUEST;
    if (talm.type == TALM_REGISTER || talm.type == TALM_COLLECTED)
        a->collected = talm.type == TALM_COLLECTED;
    if (talm.type == (a->collected ? TALM_COLLECTED : TALM_PROOF))
        a->authenticated = m->at;
    if (talm.type == TALM_PROOF)
        a->proved = m->at;
}

void admission_trace_add(struct admission_trace *a, const struct topo *t, const struct message *m)
{
    enum node_kind to = t->nodes[m->to].kind;
    struct chord_message location;
    if (m->user != 1 || m->repeated || m->fault)
        return;
    if (m->kind == KIND_ADVERT && !a->advertised)
        a->advertised = m->at;
    if (m->protocol == PROTO_TALM)
        add_talm(a, m);
    if (m->protocol == PROTO_EAP && m->kind == KIND_ADMITTED && !a->authenticated)
        a->authenticated = m->at;
    if (m->protocol == PROTO_DIAMETER && m->request && to == NODE_AUTH)
        a->home_round_trips++;
    if (m->protocol == PROTO_CHORD && to == NODE_UE && !a->located &&
        chord_parse(m->data, m->len, &location) && !location.status) {
        a->located = m->at;
        a->location_hops = location.hops;
    }
}

static json_t *span(nsec from, nsec to)
{
    return json_round(from && to ? to_ms(to - from) : NAN, 3);
}

void admission_trace_json(const struct admission_trace *a, json_t *row)
{
    json_object_update_new(row,
                           json_pack("{so so si}", "access_auth_ms", span(a->advertised, a->authenticated),
                                     "access_proof_ms", span(a->collected ? a->authenticated : 0, a->proved),
                                     "home_round_trips", a->home_round_trips));
    if (a->located)
        json_object_set_new(
            row, "location",
            json_pack("{so si}", "update_ms", span(a->advertised, a->located), "hops", a->location_hops));
}

struct search {
    nsec entered, deepest; /* its arrival at the first router, and at the last */
    bool answered;
};

void search_trace_add(struct search_trace *s, const struct topo *t, const struct message *m)
{
    struct chord_message c;
    if (m->protocol != PROTO_CHORD || !chord_parse(m->data, m->len, &c) ||
        (c.type != CHORD_SEARCH && c.type != CHORD_FOUND))
        return;
    uint32_t key[] = {c.id, c.user};
    struct search *search = map_get(&s->open, key, sizeof key);
    if (!search) {
        map_put(&s->open, key, sizeof key, search = xmemdup(&(struct search){m->at}, sizeof *search));
        s->asked++;
    }
    if (c.type == CHORD_SEARCH)
        search->deepest = m->at;
    if (t->nodes[m->to].kind != NODE_CN || c.status || search->answered)
        return;
    search->answered = true;
    s->from_backup += c.flags & CHORD_BACKUP;
    samples_add(&s->hops, c.hops);
    samples_add(&s->lookup_ms, to_ms(search->deepest - search->entered));
    samples_add(&s->query_ms, to_ms(m->at - search->entered));
}

json_t *search_trace_json(struct search_trace *s)
{
    return !s->asked ? json_null()
                     : json_pack("{si si si so so so so}", "asked", s->asked, "found", (int)s->hops.count,
                                 "from_backup", s->from_backup, "hops", json_round(samples_mean(&s->hops), 2),
                                 "most_hops", json_round(samples_quantile(&s->hops, 1), 0), "lookup_ms",
                                 json_round(samples_mean(&s->lookup_ms), 3), "query_ms",
                                 json_round(samples_mean(&s->query_ms), 3));
}

void search_trace_free(struct search_trace *s)
{
    map_clear(&s->open, free);
    samples_free(&s->hops);
    samples_free(&s->lookup_ms);
    samples_free(&s->query_ms);
}

void attack_trace_add(struct attack_trace *a, const struct topo *t, int users, const struct message *m)
{
    if (!a->staged || *a->answer || !m->ip)
        return;
    bool answer = t->nodes[m->to].kind == NODE_UE && !m->request,
         to_intruder = addr_user_of(&m->ip->dst) > users;
    int status = answer && m->sip && m->phase == PHASE_REGISTRATION ? m->sip->status : 0;
    a->accepted =
        answer && to_intruder &&
        (status == 200 || (m->protocol == PROTO_TALM && m->kind == KIND_ADMITTED) || m->kind == KIND_LOCATED);
    if (m->fault)
        format(a->answer, sizeof a->answer, "dropped: %s", m->fault);
    else if (a->accepted || status > 401 || (answer && to_intruder && m->kind == KIND_REFUSED))
        COPY(a->answer, m->label);
}

json_t *attack_trace_json(const struct attack_trace *a)
{
    return *a->answer ? json_pack("{sb ss}", "accepted", a->accepted, "answer", a->answer) : json_null();
}
