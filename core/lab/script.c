/* When each step of the timeline begins. A step waits until the one before it has ended, unless the time of
 * an "at" before it has come. */
#include "core/lab/script_private.h"

static void begin_handover(struct script *s, const struct step *step)
{
    radio_hand_over(&s->radio, (int)step->number);
    await_move(s);
}

static void begin_warning(struct script *s, const struct step *step)
{
    radio_warn(&s->radio, (int)step->number);
}

static void begin_break(struct script *s, const struct step *step)
{
    radio_break(&s->radio, (int)step->number);
}

/* A break often falls on the very instant at which a voice packet arrives. The packet comes first, but with a
 * packet gateway the break does. Either would do, and stored results depend on the choice. */
static void play_on_time(struct script *s, struct timer *timer)
{
    if (s->lab->topo->anchored)
        script_play(s);
    else
        timer_start(s->lab->clock, timer, 0, script_play, s);
}

static void end_pause(void *script)
{
    struct script *s = script;
    s->state = SCRIPT_READY;
    play_on_time(s, &s->pause);
}

static void begin_wait(struct script *s, const struct step *step)
{
    timer_start(s->lab->clock, &s->pause, from_ms(step->number), end_pause, s);
}

static void reshape(struct script *s)
{
    if (links_reshape(&s->lab->links))
        lab_fail(s->lab, "cannot change netem");
}

static void begin_set(struct script *s, const struct step *step)
{
    struct error err;
    if (scenario_assign(s->lab->sc, step->word, &err))
        lab_fail(s->lab, "%s", err.text);
    reshape(s);
}

static void begin_join(struct script *s, const struct step *step)
{
    lab_tell(s->lab, topo_named(s->lab->topo, step->word), (struct control){DO_JOIN});
}

static void begin_stop(struct script *s, const struct step *step)
{
    script_stop(s->lab, topo_named(s->lab->topo, step->word));
}

/* clang-format off */
static const struct {
    void (*begin)(struct script *s, const struct step *step);
    enum script_state then;
    bool recorded; /* in events.jsonl; the radio records its own */
} verbs[] = {
    [STEP_HANDOVER]   = {begin_handover, SCRIPT_WORKING},
    [STEP_BREAK]      = {begin_break,    SCRIPT_WORKING},
    [STEP_WARN]       = {begin_warning,  SCRIPT_READY},
    [STEP_WAIT]       = {begin_wait,     SCRIPT_PAUSED},
    [STEP_SET]        = {begin_set,      SCRIPT_READY,   true},
    [STEP_JOIN]       = {begin_join,     SCRIPT_READY,   true},
    [STEP_STOP]       = {begin_stop,     SCRIPT_READY,   true},
    [STEP_CALL]       = {await_action,   SCRIPT_WORKING, true},
    [STEP_HANGUP]     = {await_action,   SCRIPT_WORKING, true},
    [STEP_REGISTER]   = {await_action,   SCRIPT_WORKING, true},
    [STEP_DEREGISTER] = {await_action,   SCRIPT_WORKING, true},
    [STEP_SEARCH]     = {await_action,   SCRIPT_WORKING, true},
    [STEP_ATTACK]     = {await_action,   SCRIPT_WORKING, true},
};
/* clang-format on */

static bool is_move(enum verb verb)
{
    return verb == STEP_HANDOVER || verb == STEP_BREAK;
}

static void announce(struct script *s, const struct step *step)
{
    char text[96];
    if (is_move(step->verb))
        format(text, sizeof text, "handover %d", s->radio.breaks + 1);
    else if (verbs[step->verb].recorded)
        lab_note(s->lab, COPY(text, timeline_verb(step->verb)),
                 json_pack("{so}", "text", json_lossy(step->word)));
    else
        return;
    if (s->lab->report)
        s->lab->report(json_pack("{ss ss}", "event", "progress", "text", text));
}

static void begin(struct script *s, struct step step)
{
    struct error err;
    if (situation_step(&s->now, &step, s->lab->topo, s->lab->sc, &err)) {
        if (!s->interjected)
            script_fail(s->lab, err.text);
        return;
    }
    timer_stop(&s->pause);
    s->state = verbs[step.verb].then;
    announce(s, &step);
    verbs[step.verb].begin(s, &step);
}

/* The index of the first "at" whose time has not come, or the count. */
static int next_at(const struct script *s)
{
    int i = MAX(s->next, s->due);
    while (i < s->plan.count && s->plan.steps[i].verb != STEP_AT)
        i++;
    return i;
}

static void on_at(void *script)
{
    struct script *s = script;
    s->due = next_at(s) + 1;
    play_on_time(s, &s->next_at);
}

static void watch_for_at(struct script *s)
{
    int at = next_at(s);
    if (s->origin && at < s->plan.count)
        timer_at(s->lab->clock, &s->next_at, s->origin + from_ms(s->plan.steps[at].number), on_at, s);
}

/* A capture's times must say whether a packet belongs to a move or to the step before it, so a move that
 * would begin just as that step ends begins 1 ms later. If that is the first time of an "at", the others
 * follow it. */
static bool is_too_soon(struct script *s, enum verb verb)
{
    nsec now = clock_now(s->lab->clock);
    if ((!is_move(verb) && verb != STEP_WARN) || now != s->caught_up_at ||
        (s->next <= s->due && now != s->origin))
        return false;
    s->origin += now == s->origin ? MS : 0;
    s->state = SCRIPT_PAUSED;
    timer_start(s->lab->clock, &s->pause, MS, end_pause, s);
    return true;
}

static bool may_begin(struct script *s, enum verb verb)
{
    /* A move that a warning began is no step, but an action waits for it all the same. */
    bool moving_early = s->moving && s->radio.warned && s->lab->scheme->two_radios;
    if (s->next > s->due && (s->state != SCRIPT_READY || (moving_early && verbs[verb].begin == await_action)))
        return false;
    return verb == STEP_AT || !is_too_soon(s, verb);
}

static bool is_playing(const struct script *s)
{
    return s->state != SCRIPT_IDLE && s->state != SCRIPT_ENDING && !s->lab->finishing;
}

void script_play(void *script)
{
    struct script *s = script;
    struct lab *lab = s->lab;
    while (is_playing(s) && s->next < s->plan.count && may_begin(s, s->plan.steps[s->next].verb)) {
        const struct step *step = &s->plan.steps[s->next];
        if (step->verb == STEP_AT && !s->origin)
            s->origin = clock_now(lab->clock);
        if (step->verb == STEP_AT && s->next >= s->due)
            break;
        s->next++;
        if (step->verb != STEP_AT)
            begin(s, *step);
    }
    if (is_playing(s))
        watch_for_at(s);
    if (!is_playing(s) || s->next < s->plan.count || s->state != SCRIPT_READY || s->awaited)
        return;
    if (lab->live) {
        s->state = SCRIPT_IDLE;
        lab->engine->idle(lab, NULL);
    } else if (s->now.call && sc_time(lab->sc, "settle")) {
        begin(s, (struct step){STEP_HANGUP});
    } else if (s->now.registered && sc_time(lab->sc, "settle") && sc_int(lab->sc, "settle.deregister")) {
        begin(s, (struct step){STEP_DEREGISTER});
    } else {
        ending_begin(s);
    }
}

void script_start(struct lab *lab)
{
    struct script *s = lab->script = xalloc(sizeof *s);
    struct error err;
    *s = (struct script){lab,
                         topo_node(lab->topo, NODE_UE, 1),
                         topo_node(lab->topo, NODE_CN, 1),
                         {lab, await_move, await_has_call, s},
                         SCRIPT_WORKING,
                         .due = -1,
                         .now = {1, true}};
    if (lab->live && !timeline_given(lab->sc)) {
        if (sc_int(lab->sc, "call"))
            timeline_add(&s->plan, STEP_CALL, 0);
    } else if (timeline_plan(&s->plan, lab->sc, &err)) {
        lab_fail(lab, "%s", err.text);
    }
    reshape(s);
    announce(s, &(struct step){STEP_REGISTER});
    radio_start(&s->radio);
    lab->timed = access_method(lab->scheme, lab->sc) != ACCESS_OPEN;
}

int script_append(struct lab *lab, const char *text, struct error *err)
{
    struct script *s = lab->script;
    struct situation trial = s->now;
    if (s->state != SCRIPT_IDLE)
        return fail(err, "the lab is busy with another step.");
    timeline_free(&s->plan);
    s->next = 0;
    s->due = -1;
    s->origin = 0;
    int rc = timeline_parse(&s->plan, text, err);
    for (int i = 0; !rc && i < s->plan.count; i++)
        if (situation_step(&trial, &s->plan.steps[i], lab->topo, lab->sc, err))
            rc = fail(err, "%s: %s", timeline_verb(s->plan.steps[i].verb), err->text);
    if (rc)
        return rc;
    s->state = SCRIPT_READY;
    timer_start(lab->clock, &s->pause, 0, script_play, s);
    return 0;
}

void script_interject(struct lab *lab, const struct step *step)
{
    struct script *s = lab->script;
    if (!s || !is_playing(s))
        return;
    s->interjected = true;
    begin(s, *step);
}

const struct situation *script_situation(const struct lab *lab)
{
    return &lab->script->now;
}
