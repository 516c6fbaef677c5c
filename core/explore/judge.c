#include "core/explore/judge.h"

#include "core/analysis/record.h"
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
    nsec heard[2]; /* the last voice before that hang-up, at the UE and at the CN */
    bool visited[MAX_ACCESS + 1];
};

static void read_events(struct trial *t)
{
    struct events events = events_read(t->lab->files, t->lab->topo);
    for (const struct event *e = events.list; e && e < events.list + events.count; e++) {
        if (e->kind == EVENT_LINK_DOWN) {
            t->moved_at = e->at;
            t->visited[e->move.to] = true;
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
    if (m->protocol == PROTO_RTP && m->at <= t->hung_up_at && (m->to == t->ue || m->to == t->cn))
        t->heard[m->to == t->cn] = m->at;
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
    return needed;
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
        VERDICT_BREAK(t->v, RULE_LEFTOVER, "when the timers have run out, %s has %d %s instead of %d.",
                      t->lab->topo->nodes[node].name, found, str_eq(gauge, "sas") ? "SAs" : gauge, wanted);
}

/* Without a node that it needs, the lab cannot agree on who is registered. It must still fall silent. */
static void check_gauges(const struct trial *t, bool whole)
{
    const struct lab *lab = t->lab;
    const struct situation *end = script_situation(lab);
    int users = end->registered ? sc_int(lab->sc, "users") : 0;
    for (int node = 0; node < lab->topo->node_count; node++) {
        enum node_kind kind = lab->topo->nodes[node].kind;
        if (lab->members[node].stopped || kind == NODE_LOAD)
            continue;
        expect(t, node, "transactions", 0);
        if (!whole)
            continue;
        expect(t, node, "calls", 0);
        expect(t, node, "sas",
               kind == NODE_UE || node == topo_pcscf(lab->topo, end->access) ? SAS_OF_ONE_UE * users : 0);
        if (kind == NODE_SCSCF)
            expect(t, node, "bindings", users);
    }
}

static void check_call(const struct trial *t)
{
    for (int end = 0; end < 2 && t->hung_up_at > t->moved_at && sc_int(t->lab->sc, "users.voice"); end++)
        if (t->heard[end] <= MAX(t->moved_at, t->hung_up_at - LONGEST_SILENCE))
            VERDICT_BREAK(t->v, RULE_RESTORED, "no voice reaches %s when the call should be back.",
                          end ? "cn" : "ue");
    if (t->far_end_hung_up && !t->bye_arrived)
        VERDICT_BREAK(t->v, RULE_BYE, "the far end's BYE never reaches the UE.");
}

static void read_handovers(struct trial *t, const struct record *r)
{
    t->v->signalling_ms = 0;
    for (const struct handover *h = r->handovers; h && h < r->handovers + r->handover_count; h++) {
        t->v->signalling_ms += handover_is_complete(h) ? h->median_ms : 0;
        t->v->fell_back |= h->outcome == OUTCOME_FELL_BACK;
        if (h->outcome == OUTCOME_ENDED)
            t->hung_up_at = t->far_end_hung_up = false;
        if (h->outcome == OUTCOME_UNKNOWN)
            VERDICT_BREAK(t->v, RULE_RESTORED, "the capture does not show the end of the handover.");
    }
}

void judge(const struct lab *lab, const struct scenario *sc, struct verdict *v)
{
    struct trial t = {lab, v, {lab, v}, topo_node(lab->topo, NODE_UE, 1), topo_node(lab->topo, NODE_CN, 1)};
    const char *error = json_text(lab->outcome, "error");
    if (lab->ending == ENDING_CRASH) {
        VERDICT_BREAK(v, RULE_CRASH, "%s", error);
        return;
    }
    read_events(&t);
    struct record *r =
        record_read(lab->files, lab->scheme, sc, &(struct record_options){.watcher = on_message, .arg = &t});
    audit_finish(&t.audit);
    bool lacking = lacks_a_node(&t),
         excused = lab->ending == ENDING_REPORTED && (lacking || has_loss(lab->sc));
    if (*error && !excused) {
        VERDICT_BREAK(v, t.hung_up_at > t.moved_at && !t.bye_arrived ? RULE_BYE : RULE_RESTORED, "%s", error);
    } else if (*error) {
        check_gauges(&t, false);
    } else {
        read_handovers(&t, r);
        check_call(&t);
        check_gauges(&t, !lacking);
    }
    record_free(r);
}
