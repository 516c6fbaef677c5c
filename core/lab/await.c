/* Starts the users' actions, and waits until the phone and the far end are where the timeline has put them.
 * Each move or action starts the waiting afresh: for the radio, then for the phone, and then for the far end.
 */
#include "core/lab/script_private.h"
#include "core/lab/supervisor.h"

enum { GAUGE_EVERY = 100 }; /* handovers */

static enum verb action_of(const struct script *s)
{
    return s->acting ? s->actions.steps[0].verb : STEP_WAIT;
}

static const char *name_of_step(const struct script *s)
{
    return timeline_verb(s->acting                            ? action_of(s)
                         : s->radio.breaks || s->radio.warned ? STEP_HANDOVER
                                                              : STEP_REGISTER);
}

bool await_has_call(void *script)
{
    const struct script *s = script;
    return s->goal.call || action_of(s) == STEP_HANGUP;
}

static bool needs_radio(struct script *s)
{
    return !radio_is_steady(&s->radio);
}

static bool needs_ue(struct script *s)
{
    return s->moving || action_of(s) != STEP_SEARCH;
}

static bool needs_cn(struct script *s)
{
    return action_of(s) == STEP_SEARCH || action_of(s) == STEP_CALL || action_of(s) == STEP_HANGUP ||
           (s->moving && s->goal.call);
}

static void on_deadline(void *script)
{
    struct script *s = script;
    char why[200];
    if (sc_has_phone(s->lab->sc)) {
        supervisor_blame(s->lab, s->ue,
                         action_of(s) == STEP_CALL ? "placed no call within 15 s."
                         : action_of(s) == STEP_HANGUP
                             ? "did not answer the BYE."
                             : "did not restore the call within the parameter grace.");
        return;
    }
    script_fail(s->lab, format(why, sizeof why,
                               "the step '%s' did not end at %s: some SIP or voice never arrived. 'imslab "
                               "flow' shows how far it came.",
                               name_of_step(s), s->awaited == AWAIT_UE ? "ue" : "cn"));
}

/* Each role has its own time-outs, so the deadline is a last resort. */
static void ask(struct script *s, int node)
{
    const struct scenario *sc = s->lab->sc;
    nsec searching =
        action_of(s) == STEP_SEARCH ? from_ms(1000 * sc_num(sc, "users") / sc_num(sc, "location.rate")) : 0;
    s->goal.access = s->radio.access;
    lab_tell(s->lab, node, (struct control){DO_AWAIT, s->serial, .goal = s->goal});
    timer_start(s->lab->clock, &s->deadline,
                sc_has_phone(sc) ? (action_of(s) == STEP_CALL ? 15 * SEC : sc_time(sc, "grace") + SEC)
                                 : sc_time(sc, "grace") + searching + 4 * sc_time(sc, "fallback.timeout") +
                                       600 * sc_time(sc, "sip.t1"),
                on_deadline, s);
}

static void ask_ue(struct script *s)
{
    ask(s, s->ue);
}

static void ask_cn(struct script *s)
{
    ask(s, s->cn);
}

static void start_next_action(struct script *s);

static void caught_up(struct script *s)
{
    if (s->moving && s->radio.breaks && s->radio.breaks % GAUGE_EVERY == 0)
        ending_ask_gauges(s->lab);
    if (s->acting)
        memmove(s->actions.steps, s->actions.steps + 1, --s->actions.count * sizeof *s->actions.steps);
    s->acting = s->moving = s->lab->timed = false;
    s->caught_up_at = clock_now(s->lab->clock);
    start_next_action(s);
    if (!s->awaited && s->state == SCRIPT_WORKING)
        s->state = SCRIPT_READY;
    script_play(s);
}

/* A state that is not needed is passed over. The radio ends its own by calling await_move again. */
/* clang-format off */
static const struct {
    bool (*needed)(struct script *s);
    void (*enter)(struct script *s);
    enum await_state next;
} states[] = {
    [AWAIT_RADIO]  = {needs_radio, NULL,      AWAIT_UE},
    [AWAIT_UE]     = {needs_ue,    ask_ue,    AWAIT_CN},
    [AWAIT_CN]     = {needs_cn,    ask_cn,    AWAIT_NOBODY},
    [AWAIT_NOBODY] = {NULL,        caught_up},
};
/* clang-format on */

int await_check_ends(struct script *s, struct error *err)
{
    const struct member *members = s->lab->members;
    const char *missing = !s->awaited                             ? NULL
                          : needs_ue(s) && members[s->ue].stopped ? "ue"
                          : needs_cn(s) && members[s->cn].stopped ? "cn"
                                                                  : NULL;
    if (!missing)
        return 0;
    s->lab->ending = ENDING_REPORTED;
    return fail(err, "the step '%s' needs %s, which has been stopped.", name_of_step(s), missing);
}

static void enter(struct script *s, enum await_state state)
{
    struct error err;
    while (states[state].needed && !states[state].needed(s))
        state = states[state].next;
    s->awaited = state;
    s->serial++;
    timer_stop(&s->deadline);
    if (await_check_ends(s, &err))
        script_fail(s->lab, err.text);
    else if (states[state].enter)
        states[state].enter(s);
}

void script_heard(struct lab *lab, int serial)
{
    struct script *s = lab->script;
    if (serial == s->serial && s->awaited)
        enter(s, states[s->awaited].next);
}

/* A move registers the UE, so it makes a register or a deregister that has not yet started pointless. */
void await_move(void *script)
{
    struct script *s = script;
    int kept = s->acting;
    if (s->state == SCRIPT_ENDING || s->state == SCRIPT_IDLE)
        return;
    for (const struct step *step = s->actions.steps + kept;
         s->actions.count && step < s->actions.steps + s->actions.count; step++)
        if (step->verb != STEP_REGISTER && step->verb != STEP_DEREGISTER)
            s->actions.steps[kept++] = *step;
    s->actions.count = kept;
    s->moving = s->overlapped = true;
    s->lab->timed |= !s->radio.planned || s->lab->scheme->two_radios;
    s->goal.unregistered = false;
    enter(s, AWAIT_RADIO);
}

static void tell_actors(struct script *s, const struct step *step)
{
    struct lab *lab = s->lab;
    int actor =
        str_eq(step->word, "cn") || (step->verb == STEP_HANGUP && sc_has_phone(lab->sc)) ? s->cn : s->ue;
    switch (step->verb) {
    case STEP_CALL:
        lab_tell(lab, s->cn, (struct control){DO_CALL, actor == s->cn});
        lab_tell(lab, s->ue, (struct control){DO_CALL, actor == s->ue});
        break;
    case STEP_HANGUP:
        lab_tell(lab, actor, (struct control){DO_HANGUP});
        break;
    case STEP_REGISTER:
        lab_tell(lab, s->ue, (struct control){DO_REGISTER});
        break;
    case STEP_DEREGISTER:
        lab_tell(lab, str_eq(step->word, "network") ? topo_node(lab->topo, NODE_SCSCF, 1) : s->ue,
                 (struct control){DO_DEREGISTER});
        break;
    case STEP_SEARCH:
        lab->timed = true;
        lab_tell(lab, s->cn, (struct control){DO_SEARCH, s->radio.access});
        break;
    default:
        lab_tell(lab, s->ue, (struct control){DO_ATTACK});
    }
}

/* A call or a hang-up may fall into a move. The other actions wait for its end. */
static void start_next_action(struct script *s)
{
    const struct step *step = s->actions.steps;
    bool about_call = s->actions.count && (step->verb == STEP_CALL || step->verb == STEP_HANGUP);
    if (!s->actions.count || s->acting || (s->moving && !about_call))
        return;
    s->acting = true;
    s->overlapped = s->moving;
    if (about_call)
        s->goal.call = step->verb == STEP_CALL;
    if (step->verb == STEP_REGISTER || step->verb == STEP_DEREGISTER)
        s->goal.unregistered = step->verb == STEP_DEREGISTER;
    tell_actors(s, step);
    enter(s, AWAIT_RADIO);
}

void await_action(struct script *s, const struct step *step)
{
    timeline_add(&s->actions, step->verb, 0);
    s->actions.steps[s->actions.count - 1] = *step;
    start_next_action(s);
}

bool script_is_failure(struct lab *lab, enum control_kind said)
{
    struct script *s = lab->script;
    if (said == SAY_UNREACHABLE)
        return !s->acting || !s->overlapped;
    if (said != SAY_CALL_LOST || !s->goal.call)
        return said == SAY_FAILED;
    s->goal.call = s->now.call = false;
    return true;
}

/* The situation goes back to where the steps that have ended left it. */
void await_abandon(struct script *s)
{
    enum verb failed = action_of(s);
    s->goal.call &= failed != STEP_CALL;
    s->goal.unregistered ^= !s->overlapped && (failed == STEP_REGISTER || failed == STEP_DEREGISTER);
    s->now = (struct situation){s->radio.access, !s->goal.unregistered, s->goal.call, s->now.moved};
    s->awaited = AWAIT_NOBODY;
    s->actions.count = 0;
    s->acting = s->moving = s->lab->timed = false;
    timer_stop(&s->deadline);
}
