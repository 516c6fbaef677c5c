#include "core/explore/judge.h"

#include "core/analysis/record.h"
#include "core/analysis/voice.h"
#include "core/base/heap.h"
#include "core/explore/audit.h"
#include "core/lab/script.h"

#define LONGEST_SILENCE SEC

enum { SAS_OF_ONE_UE = 4 };

struct trial {
    const struct lab *lab;
    struct verdict *v;
    struct audit audit;

    int ue, cn;
    nsec moved_at, hung_up_at; /* the last of each */
    bool far_end_hung_up, bye_arrived;
    nsec heard[2]; /* when the last voice reached the UE, and when the last that reached the CN was sent */
    bool visited[MAX_ACCESS +
                 1];  /* the UE has moved there, or has acted there since its first warning or move */
    uint32_t refusal; /* the number of the first, or 0 */
    nsec fell_back_at;
    char fall_back_cause[160];
    bool carries_call[MAX_NODES];
    int last_hop; /* the P-CSCF that the UE has last sent to under SAs since its last move, or 0 */
};

static void read_events(struct trial *t)
{
    struct events events = events_read(t->lab->files, t->lab->topo);
    int access = 1;
    bool begun = false;
    for (const struct event *e = events.list; e && e < events.list + events.count; e++) {
        begun |= e->kind == EVENT_WARNING || e->kind == EVENT_LINK_DOWN;
        t->visited[access] |=
            begun && (e->kind == EVENT_CALL || e->kind == EVENT_HANGUP || e->kind == EVENT_SETTLE);
        if (e->kind == EVENT_WARNING && t->lab->scheme->two_radios) {
            t->visited[e->move.to] = true;
        } else if (e->kind == EVENT_LINK_DOWN) {
            t->moved_at = e->at;
            t->visited[access = e->move.to] = true;
        } else if (e->kind == EVENT_FALL_BACK && !t->fell_back_at) {
            t->fell_back_at = e->at;
            COPY(t->fall_back_cause, e->text);
        } else if (e->kind == EVENT_HANGUP) {
            t->hung_up_at = e->at;
            t->far_end_hung_up = str_eq(e->text, "cn");
        }
    }
    events_free(&events);
}

static void on_message(void *arg, const struct message *m)
{
    struct trial *t = arg;
    audit_message(&t->audit, m);
    if (m->sip && m->secure && m->user == 1 && !m->fault && !m->repeated && m->from == t->ue && t->moved_at &&
        m->at > t->moved_at && t->lab->topo->nodes[m->to].kind == NODE_PCSCF)
        t->last_hop = m->to;
    /* A scheme may go on using the P-CSCF of a network that the UE has left. */
    if (m->sip && m->request && m->from == t->ue && sip_is(m->sip, "INVITE") && t->moved_at &&
        m->at >= t->moved_at && m->to >= 0)
        t->carries_call[m->to] = true;
    if (!t->refusal && m->sip && m->sip->status >= 400 && m->kind != KIND_CHALLENGE &&
        m->phase != PHASE_DEREGISTRATION)
        t->refusal = m->origin.number;
    if (m->protocol == PROTO_RTP && m->user == 1 && (m->to == t->ue || m->to == t->cn))
        t->heard[m->to == t->cn] = m->at - (m->to == t->cn ? from_ms(voice_delay_ms(m)) : 0);
    t->bye_arrived |= m->sip && m->request && sip_is(m->sip, "BYE") && m->to == t->ue &&
                      m->at >= t->hung_up_at && !m->fault;
}

/* The call can do without the router and the P-CSCF of a network that the UE only leaves. */
static bool is_needed(const struct trial *t, int node)
{
    const struct topo *topo = t->lab->topo;
    enum node_kind kind = topo->nodes[node].kind;
    bool needed = kind != NODE_PCSCF && (kind != NODE_AR || !sc_is(t->lab->sc, "location", "none"));
    for (int access = 1; access <= topo->access_count; access++)
        needed |= t->visited[access] &&
                  (node == topo_pcscf(topo, access) || node == topo_node(topo, NODE_AR, access));
    return needed || t->carries_call[node];
}

static bool lacks_a_node(const struct trial *t)
{
    for (int node = 0; node < t->lab->topo->node_count; node++)
        if (t->lab->members[node].stopped && is_needed(t, node))
            return true;
    return false;
}

static bool has_loss(const struct scenario *sc)
{
    for (int i = 0; i < params_count(); i++)
        if (sc->values[i] > 0 && str_starts(params_at(i)->name, "loss."))
            return true;
    return false;
}

/* What is left behind is in every reading. */
static int lasting(const struct lab *lab, int node, const char *gauge)
{
    const json_t *readings =
        json_object_get(json_object_get(lab->outcome, "resources"), lab->topo->nodes[node].name);
    size_t count = json_array_size(readings);
    int least = INT_MAX;
    for (size_t i = count - MIN(count, SETTLE_READINGS); i < count; i++)
        least = MIN(least, (int)json_int(json_array_get(readings, i), gauge));
    return least;
}

static void expect(const struct trial *t, int node, const char *gauge, int wanted)
{
    int found = lasting(t->lab, node, gauge);
    if (found != wanted && found != INT_MAX)
        verdict_break(t->v, RULE_LEFTOVER, 0, "when the timers have run out, %s has %d %s instead of %d.",
                      t->lab->topo->nodes[node].name, found, str_eq(gauge, "sas") ? "SAs" : gauge, wanted);
}

/* Without a node that it needs, the lab cannot agree on who is registered. It must still fall silent. */
static void check_gauges(const struct trial *t, bool whole)
{
    const struct lab *lab = t->lab;
    const struct situation *end = script_situation(lab);
    int users = end->registered ? sc_int(lab->sc, "users") : 0,
        serving = t->last_hop ? t->last_hop : topo_pcscf(lab->topo, end->access);
    for (int node = 0; node < lab->topo->node_count; node++) {
        enum node_kind kind = lab->topo->nodes[node].kind;
        if (lab->members[node].stopped || kind == NODE_LOAD)
            continue;
        if (whole || !sc_int(lab->sc, "settle.deregister")) /* else its refreshes may go on */
            expect(t, node, "transactions", 0);
        if (!whole)
            continue;
        expect(t, node, "calls", 0);
        expect(t, node, "sas", kind == NODE_UE || node == serving ? SAS_OF_ONE_UE * users : 0);
        if (kind == NODE_SCSCF)
            expect(t, node, "bindings", users);
    }
}

static void check_call(const struct trial *t)
{
    for (int end = 0; end < 2 && t->hung_up_at > t->moved_at && sc_int(t->lab->sc, "users.voice"); end++)
        if (t->heard[end] <= MAX(t->moved_at, t->hung_up_at - LONGEST_SILENCE))
            verdict_break(t->v, RULE_RESTORED, t->refusal,
                          "no voice reaches %s when the call should be back.", end ? "cn" : "ue");
    if (t->far_end_hung_up && !t->bye_arrived)
        verdict_break(t->v, RULE_BYE, t->refusal, "the far end's BYE never reaches the UE.");
}

static void note_key_holders(struct verdict *v, const struct topo *topo, const struct handover *h)
{
    int old = topo_pcscf(topo, h->move.from);
    struct buf names = {0};
    for (int node = 0; node < topo->node_count; node++)
        if (h->keys.nodes[node] && topo->nodes[node].kind == NODE_PCSCF)
            buf_printf(&names, "%s%s", names.len ? ", " : "", topo->nodes[node].name);
    COPY(v->key_holders, buf_text(&names));
    v->old_pcscf_has_keys = h->keys.nodes[old] && old != topo_pcscf(topo, h->move.to);
    buf_free(&names);
}

static void read_handovers(struct trial *t, const struct record *r)
{
    struct verdict *v = t->v;
    v->signalling_ms = v->predicted_ms = v->gap_ms = 0;
    for (const struct handover *h = r->handovers; h && h < r->handovers + r->handover_count; h++) {
        v->signalling_ms += handover_is_complete(h) ? h->median_ms : 0;
        v->predicted_ms += handover_is_complete(h) ? h->prediction.predicted_ms : 0;
        v->gap_ms = MAX(v->gap_ms, to_ms(MAX(h->gap, h->uplink_gap)));
        v->messages += (int)(h->gm + h->mw + h->cx);
        v->fell_back |= h->outcome == OUTCOME_FELL_BACK;
        note_key_holders(v, r->topo, h);
        if (h->outcome == OUTCOME_ENDED)
            t->hung_up_at = t->far_end_hung_up = false;
        if (h->outcome == OUTCOME_UNKNOWN)
            verdict_break(v, RULE_RESTORED, t->refusal, "the capture does not show the end of the handover.");
    }
}

static bool predicts_fall_back(const struct record *r, const struct handover *h)
{
    struct scheme standard = *r->scheme;
    standard.predict = path_fall_back;
    return h->prediction.predicted_ms == predict_move(&standard, r->topo, r->sc, &h->move).predicted_ms;
}

static void check_works(const struct trial *t, const struct record *r, enum claim claim)
{
    for (const struct handover *h = r->handovers; claim && h && h < r->handovers + r->handover_count; h++) {
        bool gave_up =
            h->outcome == OUTCOME_FELL_BACK || (t->fell_back_at >= h->start && t->fell_back_at < h->until);
        if (gave_up && h->move.call && (claim == CLAIMS_ALWAYS || !predicts_fall_back(r, h)))
            verdict_break(t->v, RULE_WORKS, t->refusal,
                          "nothing disturbs handover %d, yet it falls back to the full registration%s%s.",
                          (int)(h - r->handovers) + 1, *t->fall_back_cause ? ": " : "", t->fall_back_cause);
    }
}

static bool has_fault(const struct hearing *h, enum fault_kind least, enum fault_kind most)
{
    for (int i = 0; i < h->fault_count; i++)
        if (h->faults[i].kind >= least && h->faults[i].kind <= most)
            return true;
    return false;
}

static bool any_stopped(const struct lab *lab)
{
    for (int node = 0; node < lab->topo->node_count; node++)
        if (lab->members[node].stopped)
            return true;
    return false;
}

static void check_memory(const struct lab *lab, struct verdict *v)
{
    v->blocks = heap_blocks();
    if (!heap_freed_are_untouched())
        verdict_break(v, RULE_MEMORY, 0, "memory is written to after it was freed.");
    if (sip_messages_in_use && !any_stopped(lab) && !json_at(lab->outcome, "error"))
        verdict_break(v, RULE_MEMORY, 0, "when the timers have run out, %ld SIP message%s never been freed.",
                      sip_messages_in_use, sip_messages_in_use == 1 ? " has" : "s have");
}

static void blame_crash(const char *error, struct verdict *v)
{
    const char *misuse = strstr(error, "memory is ");
    int line = (int)strcspn(error, "\n");
    if (misuse)
        verdict_break(v, RULE_MEMORY, cause_now.message, "%s. %.*s", misuse, line, error);
    else
        verdict_break(v, strstr(error, "memory that was freed") ? RULE_MEMORY : RULE_CRASH, cause_now.message,
                      "%.*s", line, error);
}

/* Whoever can change messages can also keep the phone from registering, so that breaks no rule. */
static void judge_ending(struct trial *t, const struct record *r, const struct hearing *h)
{
    const struct lab *lab = t->lab;
    const char *error = json_text(lab->outcome, "error");
    bool lacking = lacks_a_node(t),
         excused = lab->ending == ENDING_REPORTED &&
                   (lacking || has_loss(lab->sc) || has_fault(h, FAULT_ALTER, FAULT_ALTER));
    if (*error && !excused) {
        verdict_break(t->v,
                      t->hung_up_at > t->moved_at && t->far_end_hung_up && !t->bye_arrived ? RULE_BYE
                                                                                           : RULE_RESTORED,
                      t->refusal, "%s", error);
    } else if (*error) {
        check_gauges(t, false);
    } else {
        read_handovers(t, r);
        if (!has_fault(h, FAULT_HANGUP, FAULT_HANGUP)) /* which may come before any voice could */
            check_call(t);
        check_gauges(t, !lacking);
        check_works(t, r, h->fault_count ? CLAIMS_NOTHING : h->claim);
    }
}

/* An intruder that has SAs can disturb their owner in many ways, so there only what it took over is judged.
 */
void judge(const struct lab *lab, const struct hearing *h, struct verdict *v)
{
    struct trial t = {lab, v, {lab, v}, topo_node(lab->topo, NODE_UE, 1), topo_node(lab->topo, NODE_CN, 1)};
    if (lab->ending == ENDING_CRASH) {
        blame_crash(json_text(lab->outcome, "error"), v);
        return;
    }
    check_memory(lab, v);
    heap_stop_watching();
    read_events(&t);
    struct record *r = record_read(lab->files, lab->scheme, h->sc,
                                   &(struct record_options){.watcher = on_message, .arg = &t});
    audit_finish(&t.audit);
    if (*r->intrusion.achieved && !sc_is(h->sc, "attack", "relay"))
        verdict_break(v, RULE_AUTHENTIC, r->intrusion.witness, "%s.", r->intrusion.achieved);
    else if (!has_fault(h, FAULT_IMPERSONATE, FAULT_REUSE))
        judge_ending(&t, r, h);
    if (has_fault(h, FAULT_REPLAY, FAULT_ALTER) && *v->algorithms && *h->plain->algorithms &&
        !str_eq(v->algorithms, h->plain->algorithms))
        verdict_break(v, RULE_DOWNGRADE, 0, "the phone ends up with %s, in place of %s.", v->algorithms,
                      h->plain->algorithms);
    record_free(r);
}
