/* Plays a timeline, and records each step in events.jsonl with its time on the capture's clock. */
#include "core/lab/supervisor.h"

#include <sched.h>

#include "roles/access/method.h"

enum { GAUGE_EVERY = 100 }; /* handovers */

struct script {
    struct supervisor *sup;
    struct timeline plan;
    int next, handovers;
    bool busy, held;
    struct situation now, before;
    struct step step;
    struct timer timer, deadline;
    void (*act)(struct script *s); /* once the end that waits is listening */
    nsec origin;                   /* of the step "at" */
    nsec warned_at;                /* 0 without a warning since the last move */
    int warned;
    int ue, cn;
};

static void play(void *arg);

static void record(struct script *s, nsec at, const char *event, json_t *more)
{
    json_t *line = json_pack("{sI ss}", "at_ns", (json_int_t)at, "event", event);
    if (more)
        json_object_update_new(line, more);
    if (!json_send(s->sup->events_fd, line))
        supervisor_fail(s->sup, "cannot write events.jsonl: %s", strerror(errno));
}

static void on_deadline(void *arg)
{
    struct script *s = arg;
    supervisor_fail(s->sup,
                    "the step '%s' did not end at %s: some SIP or voice never arrived. 'imslab flow' shows "
                    "how far it came.",
                    timeline_verb(s->step.verb), s->sup->children[s->ue].awaited ? "ue" : "cn");
}

/* Sends a command whose end the step waits for. Each role has its own time-outs, so the deadline is a last
 * resort. */
static void await(struct script *s, int node, enum control_kind kind, int number)
{
    const struct scenario *sc = s->sup->sc;
    if (s->sup->children[node].stopped)
        supervisor_fail(s->sup, "the step '%s' needs %s, which the timeline has stopped.",
                        timeline_verb(s->step.verb), s->sup->topo->nodes[node].name);
    s->sup->children[node].awaited = true;
    supervisor_tell(s->sup, node, (struct control){kind, number});
    timer_start(
        s->sup->clock, &s->deadline,
        sc_time(sc, "delay.attach") + sc_time(sc, "grace") +
            (kind == DO_SEARCH ? from_ms(1000 * sc_num(sc, "users") / sc_num(sc, "location.rate")) : 0) +
            4 * sc_time(sc, "fallback.timeout") + 400 * sc_time(sc, "sip.t1"),
        on_deadline, s);
}

/* Commands and packets reach a role on different sockets, so one that the host holds up may read them in
 * either order. It would miss a message that it was only about to be told to wait for. */
static void listen_then(struct script *s, int node, enum control_kind kind, void (*act)(struct script *s))
{
    s->act = act;
    await(s, node, kind, 0);
}

void script_listening(struct supervisor *sup)
{
    sup->script->act(sup->script);
}

void script_heard(struct supervisor *sup)
{
    struct script *s = sup->script;
    if (sup->children[s->ue].awaited || sup->children[s->cn].awaited)
        return;
    timer_stop(&s->deadline);
    supervisor_watch(sup, false);
    bool moved = s->step.verb == STEP_HANDOVER || s->step.verb == STEP_BREAK;
    for (int i = 0; moved && s->handovers % GAUGE_EVERY == 0 && i < sup->topo->node_count; i++)
        supervisor_tell(sup, i, (struct control){DO_GAUGES});
    bool more = sup->live || sup->loaded;
    for (int i = s->next; i < s->plan.count && !more; i++)
        more = s->plan.steps[i].verb == STEP_SEARCH || s->plan.steps[i].verb == STEP_HANDOVER ||
               s->plan.steps[i].verb == STEP_BREAK;
    if (!more)
        json_send(STDOUT_FILENO, json_pack("{ss}", "event", "untimed"));
    play(s);
}

static void set_radio(struct script *s, int access, bool up)
{
    if (wire_radio(s->sup->wire, access, up))
        supervisor_fail(s->sup, "cannot change netem on access%d", access);
}

static void link_up(void *arg)
{
    struct script *s = arg;
    nsec at = time_wall();
    set_radio(s, s->now.access, true);
    await(s, s->ue, DO_LINK_UP, s->now.access);
    sched_yield(); /* the UE shares this CPU, and what follows can wait */
    record(s, at, "link_up", json_pack("{si}", "access", s->now.access));
    if (s->sup->live)
        net_ue_route(&s->sup->net, s->now.access);
}

static void link_down(void *arg)
{
    struct script *s = arg;
    struct supervisor *sup = s->sup;
    nsec outage = sc_time(sup->sc, "delay.attach");
    supervisor_watch(sup, true);
    nsec at = time_wall();
    struct control down = {DO_LINK_DOWN, s->before.access, time_mono()};
    set_radio(s, s->before.access, false);
    if (outage) {
        supervisor_tell(sup, s->ue, down);
        timer_at(sup->clock, &s->timer, down.at + outage, link_up, s);
    } else {
        link_up(s);
    }
    supervisor_tell(sup, topo_node(sup->topo, NODE_AR, s->before.access), down);
    /* For a plain handover the lead is the configured one, so that the prediction needs no measurement. */
    double lead = !s->warned_at || s->warned != s->now.access ? -1
                  : s->step.verb == STEP_HANDOVER             ? sc_num(sup->sc, sup->scheme->lead)
                                                              : to_ms(down.at - s->warned_at);
    record(s, at, "link_down",
           json_pack("{si si sb so}", "from", s->before.access, "to", s->now.access, "call", s->now.call,
                     "lead_ms", json_round(lead, 3)));
    s->warned_at = 0;
    s->handovers++;
}

/* Whatever can be done before the break is done in its last millisecond. */
static void prepare_break(void *arg)
{
    struct script *s = arg;
    supervisor_herald(s->sup, s->ue, s->ue, time_mono() + MS);
    timer_start(s->sup->clock, &s->timer, MS, link_down, s);
}

static void warn(struct script *s)
{
    if (!s->sup->scheme->lead)
        return;
    s->warned = (int)s->step.number;
    s->warned_at = time_mono();
    record(s, time_wall(), "warning", json_pack("{si}", "to", s->warned));
    supervisor_tell(s->sup, s->ue, (struct control){DO_WARN, s->warned});
}

/* A crowd is warned in turn, so that its last member has the whole lead. */
static nsec crowd_span(const struct scenario *sc)
{
    return (sc_int(sc, "users") - 1) * sc_time(sc, "users.spacing");
}

static void begin_move(struct script *s)
{
    const struct supervisor *sup = s->sup;
    bool warns = s->step.verb == STEP_HANDOVER && sup->scheme->lead;
    timer_stop(&s->deadline); /* until the link is back */
    if (warns)
        warn(s);
    timer_start(sup->clock, &s->timer,
                warns ? sc_time(sup->sc, sup->scheme->lead) + crowd_span(sup->sc) - MS : 0, prepare_break, s);
}

static void change_link(struct script *s)
{
    struct error err;
    scenario_assign(s->sup->sc, s->step.word, &err);
    if (wire_reshape(s->sup->wire))
        supervisor_fail(s->sup, "cannot change netem for %s", s->step.word);
}

/* At the end that the step names. */
static void call_or_hang_up(struct script *s)
{
    await(s, str_eq(s->step.word, "cn") ? s->cn : s->ue, s->step.verb == STEP_CALL ? DO_CALL : DO_HANGUP, 0);
}

static void deregister_by_network(struct script *s)
{
    supervisor_tell(s->sup, topo_node(s->sup->topo, NODE_SCSCF, 1), (struct control){DO_DEREGISTER});
}

/* Returns whether the step is over already. */
static bool begin_step(struct script *s)
{
    struct supervisor *sup = s->sup;
    int other_end = str_eq(s->step.word, "cn") ? s->ue : s->cn;
    switch (s->step.verb) {
    case STEP_CALL:
        listen_then(s, other_end, DO_AWAIT_CALL, call_or_hang_up);
        return false;
    case STEP_HANGUP:
        listen_then(s, other_end, DO_AWAIT_HANGUP, call_or_hang_up);
        return false;
    case STEP_HANDOVER:
    case STEP_BREAK:
        if (s->now.call)
            listen_then(s, s->cn, DO_AWAIT_CALL, begin_move);
        else
            begin_move(s);
        return false;
    case STEP_WARN:
        warn(s);
        return true;
    case STEP_WAIT:
        timer_start(sup->clock, &s->timer, from_ms(s->step.number), play, s);
        return false;
    case STEP_AT:
        if (!s->origin)
            s->origin = time_mono();
        timer_at(sup->clock, &s->timer, s->origin + from_ms(s->step.number), play, s);
        return false;
    case STEP_SET:
        change_link(s);
        return true;
    case STEP_STOP:
        supervisor_stop_node(sup, topo_named(sup->topo, s->step.word));
        return true;
    case STEP_REGISTER:
        await(s, s->ue, DO_REGISTER, 0);
        return false;
    case STEP_DEREGISTER:
        if (str_eq(s->step.word, "network"))
            listen_then(s, s->ue, DO_AWAIT_DEREGISTER, deregister_by_network);
        else
            await(s, s->ue, DO_DEREGISTER, 0);
        return false;
    case STEP_SEARCH:
        supervisor_watch(sup, true);
        await(s, s->cn, DO_SEARCH, s->now.access);
        return false;
    case STEP_ATTACK:
        await(s, s->ue, DO_ATTACK, 0);
        return false;
    }
    return true;
}

static void announce(struct script *s)
{
    enum verb verb = s->step.verb;
    char text[96];
    bool move = verb == STEP_HANDOVER || verb == STEP_BREAK;
    if (verb == STEP_WAIT || verb == STEP_AT || verb == STEP_WARN)
        return;
    if (move)
        format(text, sizeof text, "handover %d", s->handovers + 1);
    else
        record(s, time_wall(), COPY(text, timeline_verb(verb)),
               json_pack("{so}", "text", json_lossy(s->step.word)));
    json_send(STDOUT_FILENO, json_pack("{ss ss}", "event", "progress", "text", text));
}

static void play(void *arg)
{
    struct script *s = arg;
    struct error err;
    while (s->next < s->plan.count && !s->sup->finishing) {
        s->held = s->sup->early && s->plan.steps[s->next].verb == STEP_HANDOVER;
        if (s->held)
            return;
        s->step = s->plan.steps[s->next++];
        s->before = s->now;
        if (situation_step(&s->now, &s->step, s->sup->topo, s->sup->sc, &err))
            supervisor_fail(s->sup, "%s", err.text);
        announce(s);
        if (!begin_step(s))
            return;
    }
    s->busy = false;
    if (s->sup->finishing)
        return;
    if (s->sup->live)
        live_idle(s->sup);
    else if (s->sup->loaded || timeline_given(s->sup->sc)) /* which may leave a call up or a node stopped */
        supervisor_finish(s->sup);
    else
        supervisor_finish_with_wave(s->sup);
}

void script_resume(struct supervisor *sup)
{
    if (sup->script->held)
        play(sup->script);
}

void script_start(struct supervisor *sup)
{
    struct script *s = sup->script = xalloc(sizeof *s);
    struct error err;
    *s = (struct script){sup,
                         .busy = true,
                         .now = {1, true},
                         .step = {STEP_REGISTER},
                         .ue = topo_node(sup->topo, NODE_UE, 1),
                         .cn = topo_node(sup->topo, NODE_CN, 1)};
    if (sup->live && !timeline_given(sup->sc)) {
        if (sc_int(sup->sc, "call"))
            timeline_add(&s->plan, STEP_CALL, 0);
    } else if (timeline_plan(&s->plan, sup->sc, &err)) {
        supervisor_fail(sup, "%s", err.text);
    }
    announce(s);
    supervisor_watch(sup, access_method(sup->scheme, sup->sc) != ACCESS_OPEN);
    link_up(s);
}

int script_append(struct supervisor *sup, const char *text, struct error *err)
{
    struct script *s = sup->script;
    struct situation trial = s->now;
    if (s->busy)
        return fail(err, "the lab is busy with another step.");
    timeline_free(&s->plan);
    s->next = 0;
    int rc = timeline_parse(&s->plan, text, err);
    for (int i = 0; !rc && i < s->plan.count; i++)
        if (situation_step(&trial, &s->plan.steps[i], sup->topo, sup->sc, err))
            rc = fail(err, "%s: %s", timeline_verb(s->plan.steps[i].verb), err->text);
    s->busy = !rc;
    if (!rc)
        timer_start(sup->clock, &s->timer, 0, play, s);
    return rc;
}

const struct situation *script_situation(const struct supervisor *sup)
{
    return &sup->script->now;
}
