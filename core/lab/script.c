#include "core/lab/script.h"

enum { GAUGE_EVERY = 100 }; /* handovers */
enum { SETTLE_PARTS = 8 };

struct script {
    struct lab *lab;
    struct timeline plan;
    int next, handovers;
    bool busy;
    struct situation now, before; /* before is where a failure of the present step would leave the UE */
    struct step step;
    struct timer timer, deadline;
    void (*act)(struct script *s); /* once the end that waits is listening */
    nsec origin;                   /* of the step "at" */
    nsec heard_at;                 /* the last end of a step that a role reported */
    nsec warned_at;                /* 0 without a warning since the last move */
    int warned;
    bool planned; /* the step handover gave that warning */
    int early;    /* the network whose link came up, or is about to, before the break; else 0 */
    bool holding; /* that move is under way, but its end does not yet end a step */
    struct timer attach;
    int settled; /* parts of the time that settle gives, counting the one under way */
    int ue, cn;
};

static void play(void *arg);

static void record(struct script *s, const char *event, json_t *more)
{
    lab_record(s->lab, clock_date(s->lab->clock), event, more);
}

static bool is_move(enum verb verb)
{
    return verb == STEP_HANDOVER || verb == STEP_BREAK;
}

static void ask_gauges(struct lab *lab)
{
    for (int i = 0; i < lab->topo->node_count; i++)
        lab_tell(lab, i, (struct control){DO_GAUGES});
}

/* The gauges are read several times, as any one reading may fall into a refresh of the registration. */
static void settle(void *arg)
{
    struct script *s = arg;
    nsec time = sc_time(s->lab->sc, "settle");
    if (!time || s->settled == SETTLE_PARTS) {
        lab_finish(s->lab);
        return;
    }
    if (!s->settled)
        record(s, "settle", NULL);
    if (s->settled++ > SETTLE_PARTS - SETTLE_READINGS)
        ask_gauges(s->lab);
    timer_start(s->lab->clock, &s->timer, time / SETTLE_PARTS, settle, s);
}

static void abandon(struct script *s, bool drop_calls)
{
    struct lab *lab = s->lab;
    timer_stop(&s->timer);
    timer_stop(&s->deadline);
    lab->members[s->ue].awaited = lab->members[s->cn].awaited = lab->timed = s->busy = false;
    timer_stop(&s->attach);
    s->holding = false;
    lab_tell(lab, s->ue, (struct control){DO_ABANDON, drop_calls});
    lab_tell(lab, s->cn, (struct control){DO_ABANDON, drop_calls});
    s->act = NULL;
}

static void fail_and_settle(struct script *s, const char *why)
{
    if (json_object_get(s->lab->outcome, "error"))
        return;
    json_object_set_new(s->lab->outcome, "error", json_lossy(why));
    record(s, "failed", json_pack("{so}", "text", json_lossy(why)));
    abandon(s, true);
    s->settled = 0;
    settle(s);
}

void script_fail(struct lab *lab, const char *why)
{
    struct script *s = lab->script;
    if (s && !lab->live && !lab->finishing && lab->ending == ENDING_REPORTED && sc_time(lab->sc, "settle")) {
        fail_and_settle(s, why);
        return;
    }
    if (!lab->live || !s || lab->finishing)
        lab_fail(lab, "%s", why);
    record(s, "failed", json_pack("{so}", "text", json_lossy(why)));
    if (!json_object_get(lab->outcome, "failed_steps"))
        json_object_set_new(lab->outcome, "failed_steps", json_array());
    if (json_array_size(json_object_get(lab->outcome, "failed_steps")) < MAX_STEPS)
        json_array_append_new(json_object_get(lab->outcome, "failed_steps"), json_lossy(why));
    if (!s->busy)
        return;
    abandon(s, s->step.verb == STEP_HANGUP);
    s->now = s->before;
    lab->engine->idle(lab, why);
}

static void on_deadline(void *arg)
{
    struct script *s = arg;
    char why[200];
    script_fail(s->lab, format(why, sizeof why,
                               "the step '%s' did not end at %s: some SIP or voice never arrived. 'imslab "
                               "flow' shows how far it came.",
                               timeline_verb(s->step.verb), s->lab->members[s->ue].awaited ? "ue" : "cn"));
}

/* Sends a command whose end the step waits for. Each role has its own time-outs, so the deadline is a last
 * resort. */
static void await(struct script *s, int node, enum control_kind kind, int number)
{
    const struct scenario *sc = s->lab->sc;
    s->lab->members[node].awaited = true;
    lab_tell(s->lab, node, (struct control){kind, number});
    timer_start(
        s->lab->clock, &s->deadline,
        sc_time(sc, "delay.attach") + sc_time(sc, "grace") +
            (kind == DO_SEARCH ? from_ms(1000 * sc_num(sc, "users") / sc_num(sc, "location.rate")) : 0) +
            4 * sc_time(sc, "fallback.timeout") + 600 * sc_time(sc, "sip.t1"),
        on_deadline, s);
}

/* Commands and packets reach a role by different ways, so one that its host holds up may read them in either
 * order. It would miss a message that it was only about to be told to wait for. */
static void listen_then(struct script *s, int node, enum control_kind kind, void (*act)(struct script *s))
{
    s->act = act;
    await(s, node, kind, 0);
}

void script_listening(struct lab *lab)
{
    void (*act)(struct script * s) = lab->script->act;
    lab->script->act = NULL;
    if (act)
        act(lab->script);
}

void script_heard(struct lab *lab)
{
    struct script *s = lab->script;
    if (lab->members[s->ue].awaited || lab->members[s->cn].awaited)
        return;
    timer_stop(&s->deadline);
    if (s->holding)
        return;
    lab->timed = false;
    s->heard_at = clock_now(lab->clock);
    if (is_move(s->step.verb) && s->handovers % GAUGE_EVERY == 0)
        ask_gauges(lab);
    play(s);
}

static void set_radio(struct script *s, int access, bool up)
{
    if (links_radio(&s->lab->links, access, up))
        lab_fail(s->lab, "cannot change netem on access%d", access);
}

static void link_up(void *arg)
{
    struct script *s = arg;
    record(s, "link_up", json_pack("{si}", "access", s->now.access));
    set_radio(s, s->now.access, true);
    await(s, s->ue, DO_LINK_UP, s->now.access);
}

static void end_move(void *arg)
{
    script_heard(((struct script *)arg)->lab);
}

static void link_up_too(void *arg)
{
    struct script *s = arg;
    record(s, "link_up", json_pack("{si}", "access", s->early));
    set_radio(s, s->early, true);
    await(s, s->ue, DO_LINK_UP_TOO, s->early);
}

/* The far end notices a move, unless the UE keeps its address. */
static bool cn_follows(const struct script *s)
{
    return s->now.call && !s->lab->topo->anchored;
}

static void link_down(void *arg)
{
    struct script *s = arg;
    struct lab *lab = s->lab;
    nsec outage = sc_time(lab->sc, "delay.attach"), date = clock_date(lab->clock);
    struct control down = {DO_LINK_DOWN, s->before.access, clock_now(lab->clock)};
    /* For a plain handover the lead is the configured one, so that the prediction needs no measurement. */
    double lead = !s->warned_at || s->warned != s->now.access ? -1
                  : s->planned                                ? sc_num(lab->sc, lab->scheme->lead)
                                                              : to_ms(down.at - s->warned_at);
    lab->timed = true;
    set_radio(s, down.number, false);
    lab_record(lab, date, "link_down",
               json_pack("{si si sb so}", "from", down.number, "to", s->now.access, "call", s->now.call,
                         "lead_ms", json_round(lead, 3)));
    int early = s->early;
    s->early = 0;
    s->holding = false;
    if (early && early != s->now.access) {
        timer_stop(&s->attach);
        set_radio(s, early, false);
    }
    if (early == s->now.access) {
        lab_tell(lab, s->ue, down);
        if (timer_running(&s->attach))
            timer_at(lab->clock, &s->attach, s->attach.at, link_up, s);
        else if (!lab->members[s->ue].awaited && !lab->members[s->cn].awaited)
            timer_start(lab->clock, &s->timer, 0, end_move, s);
    } else if (outage) {
        lab_tell(lab, s->ue, down);
        timer_at(lab->clock, &s->timer, down.at + outage, link_up, s);
    } else {
        link_up(s);
    }
    lab_tell(lab, topo_node(lab->topo, NODE_AR, down.number), down);
    s->before = s->now;
    s->warned_at = 0;
    s->planned = false;
    s->handovers++;
}

/* A UE with two radios acts on its first warning, and stays with it. */
static void warn(struct script *s)
{
    struct lab *lab = s->lab;
    if (!lab->scheme->lead || s->early)
        return;
    s->warned = (int)s->step.number;
    s->warned_at = clock_now(lab->clock);
    record(s, "warning", json_pack("{si}", "to", s->warned));
    if (!lab->scheme->two_radios) {
        lab_tell(lab, s->ue, (struct control){DO_WARN, s->warned});
        return;
    }
    s->early = s->warned;
    s->holding = lab->timed = lab->members[s->ue].awaited = true;
    timer_start(lab->clock, &s->attach, sc_time(lab->sc, "delay.attach"), link_up_too, s);
}

static void warn_and_go_on(struct script *s)
{
    warn(s);
    play(s);
}

/* A crowd is warned in turn, so that its last member has the whole lead. */
static void begin_move(struct script *s)
{
    const struct lab *lab = s->lab;
    if (!s->early)
        timer_stop(&s->deadline); /* until the link is back */
    if (s->step.verb != STEP_HANDOVER || !lab->scheme->lead || s->early ||
        (lab->scheme->two_radios && !sc_time(lab->sc, lab->scheme->lead))) {
        link_down(s);
        return;
    }
    warn(s);
    s->planned = true;
    timer_start(lab->clock, &s->timer,
                sc_time(lab->sc, lab->scheme->lead) +
                    (sc_int(lab->sc, "users") - 1) * sc_time(lab->sc, "users.spacing"),
                link_down, s);
}

static void reshape(struct script *s)
{
    if (links_reshape(&s->lab->links))
        lab_fail(s->lab, "cannot change netem");
}

/* At the end that the step names. */
static void call_or_hang_up(struct script *s)
{
    if (s->step.verb == STEP_HANGUP)
        s->before = s->now;
    await(s, str_eq(s->step.word, "cn") ? s->cn : s->ue, s->step.verb == STEP_CALL ? DO_CALL : DO_HANGUP, 0);
}

static void deregister_by_network(struct script *s)
{
    lab_tell(s->lab, topo_node(s->lab->topo, NODE_SCSCF, 1), (struct control){DO_DEREGISTER});
}

/* Returns whether the step is over already. */
static bool begin_step(struct script *s)
{
    struct lab *lab = s->lab;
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
        if (cn_follows(s) && s->early != s->now.access)
            listen_then(s, s->cn, DO_AWAIT_CALL, begin_move);
        else
            begin_move(s);
        return false;
    case STEP_WARN:
        if (lab->scheme->two_radios && cn_follows(s) && !s->early) {
            listen_then(s, s->cn, DO_AWAIT_CALL, warn_and_go_on);
            return false;
        }
        warn(s);
        return true;
    case STEP_WAIT:
        timer_start(lab->clock, &s->timer, from_ms(s->step.number), play, s);
        return false;
    case STEP_AT:
        if (!s->origin)
            s->origin = clock_now(lab->clock);
        timer_at(lab->clock, &s->timer, s->origin + from_ms(s->step.number), play, s);
        return false;
    case STEP_SET:
        scenario_assign(lab->sc, s->step.word, &(struct error){0});
        reshape(s);
        return true;
    case STEP_JOIN:
        lab_tell(lab, topo_named(lab->topo, s->step.word), (struct control){DO_JOIN});
        return true;
    case STEP_STOP:
        lab_stop_node(lab, topo_named(lab->topo, s->step.word));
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
        lab->timed = true;
        await(s, s->cn, DO_SEARCH, s->now.access);
        return false;
    case STEP_ATTACK:
        await(s, s->ue, DO_ATTACK, 0);
        return false;
    }
    return true;
}

static int check_ends(const struct script *s, struct error *err)
{
    enum verb verb = s->step.verb;
    bool both = verb == STEP_CALL || verb == STEP_HANGUP || (is_move(verb) && s->now.call),
         ue =
             both || is_move(verb) || verb == STEP_REGISTER || verb == STEP_DEREGISTER || verb == STEP_ATTACK;
    const char *missing = ue && s->lab->members[s->ue].stopped                              ? "ue"
                          : (both || verb == STEP_SEARCH) && s->lab->members[s->cn].stopped ? "cn"
                                                                                            : NULL;
    if (missing)
        s->lab->ending = ENDING_REPORTED;
    return missing
               ? fail(err, "the step '%s' needs %s, which has been stopped.", timeline_verb(verb), missing)
               : 0;
}

void script_stop(struct lab *lab, int node)
{
    struct script *s = lab->script;
    struct error err;
    if (lab->finishing)
        return;
    lab_stop_node(lab, node);
    if (s && (lab->members[s->ue].awaited || lab->members[s->cn].awaited) && check_ends(s, &err))
        script_fail(lab, err.text);
}

static void announce(struct script *s)
{
    enum verb verb = s->step.verb;
    char text[96];
    if (verb == STEP_WAIT || verb == STEP_AT || verb == STEP_WARN)
        return;
    if (is_move(verb))
        format(text, sizeof text, "handover %d", s->handovers + 1);
    else
        record(s, COPY(text, timeline_verb(verb)), json_pack("{so}", "text", json_lossy(s->step.word)));
    if (s->lab->report)
        s->lab->report(json_pack("{ss ss}", "event", "progress", "text", text));
}

/* A capture's times must say whether a packet belongs to a move or to the step before it. */
static bool too_soon(struct script *s)
{
    enum verb verb = s->plan.steps[s->next].verb;
    bool soon = (is_move(verb) || verb == STEP_WARN) && clock_now(s->lab->clock) == s->heard_at;
    if (soon)
        timer_start(s->lab->clock, &s->timer, MS, play, s);
    return soon;
}

static bool has_next(struct script *s)
{
    if (s->next == s->plan.count && s->now.call && !s->lab->live && sc_time(s->lab->sc, "settle"))
        timeline_add(&s->plan, STEP_HANGUP, 0);
    return s->next < s->plan.count;
}

/* A step that needs the UE or the far end waits until a move that a warning began has ended. */
static bool must_wait(struct script *s)
{
    enum verb verb = s->plan.steps[s->next].verb;
    if (!s->holding || is_move(verb) || (verb >= STEP_WARN && verb <= STEP_STOP))
        return false;
    s->holding = false;
    return s->lab->members[s->ue].awaited || s->lab->members[s->cn].awaited;
}

static void play(void *arg)
{
    struct script *s = arg;
    struct lab *lab = s->lab;
    struct error err;
    while (has_next(s) && !lab->finishing) {
        if (too_soon(s) || must_wait(s))
            return;
        s->step = s->plan.steps[s->next++];
        s->before = s->now;
        if (situation_step(&s->now, &s->step, lab->topo, lab->sc, &err) || check_ends(s, &err)) {
            script_fail(lab, err.text);
            return;
        }
        announce(s);
        if (!begin_step(s))
            return;
    }
    s->busy = false;
    if (lab->finishing)
        return;
    if (lab->live)
        lab->engine->idle(lab, NULL);
    else
        settle(s);
}

void script_start(struct lab *lab)
{
    struct script *s = lab->script = xalloc(sizeof *s);
    struct error err;
    *s = (struct script){lab,
                         .busy = true,
                         .now = {1, true},
                         .before = {1},
                         .step = {STEP_REGISTER},
                         .ue = topo_node(lab->topo, NODE_UE, 1),
                         .cn = topo_node(lab->topo, NODE_CN, 1)};
    if (lab->live && !timeline_given(lab->sc)) {
        if (sc_int(lab->sc, "call"))
            timeline_add(&s->plan, STEP_CALL, 0);
    } else if (timeline_plan(&s->plan, lab->sc, &err)) {
        lab_fail(lab, "%s", err.text);
    }
    reshape(s);
    announce(s);
    lab->timed = access_method(lab->scheme, lab->sc) != ACCESS_OPEN;
    link_up(s);
}

int script_append(struct lab *lab, const char *text, struct error *err)
{
    struct script *s = lab->script;
    struct situation trial = s->now;
    if (s->busy)
        return fail(err, "the lab is busy with another step.");
    timeline_free(&s->plan);
    s->next = 0;
    int rc = timeline_parse(&s->plan, text, err);
    for (int i = 0; !rc && i < s->plan.count; i++)
        if (situation_step(&trial, &s->plan.steps[i], lab->topo, lab->sc, err))
            rc = fail(err, "%s: %s", timeline_verb(s->plan.steps[i].verb), err->text);
    s->busy = !rc;
    s->before = s->now;
    if (!rc)
        timer_start(lab->clock, &s->timer, 0, play, s);
    return rc;
}

const struct situation *script_situation(const struct lab *lab)
{
    return &lab->script->now;
}
