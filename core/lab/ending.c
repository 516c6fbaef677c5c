/* How a run ends: after its last step or after a failure, and with or without the time to settle. */
#include "core/lab/script_private.h"

enum { SETTLE_PARTS = 2 * SETTLE_READINGS };

void ending_ask_gauges(struct lab *lab)
{
    for (int i = 0; i < lab->topo->node_count; i++)
        lab_tell(lab, i, (struct control){DO_GAUGES});
}

/* The gauges are read several times, as any one reading may fall into a refresh of the registration. In 400 s
 * they lie closer than the shortest silence between two tries of a refresh that fails. */
static void settle(void *script)
{
    struct script *s = script;
    nsec time = sc_time(s->lab->sc, "settle");
    if (!time || s->settled == SETTLE_PARTS) {
        lab_finish(s->lab);
        return;
    }
    if (!s->settled)
        lab_note(s->lab, "settle", NULL);
    if (s->settled++ > SETTLE_PARTS - SETTLE_READINGS)
        ending_ask_gauges(s->lab);
    timer_start(s->lab->clock, &s->pause, time / SETTLE_PARTS, settle, s);
}

void ending_begin(struct script *s)
{
    s->state = SCRIPT_ENDING;
    s->settled = 0;
    settle(s);
}

static void abandon_steps(struct script *s, bool keep_call)
{
    timer_stop(&s->pause);
    timer_stop(&s->next_at);
    radio_abandon(&s->radio);
    await_abandon(s);
    s->goal.call = s->now.call &= keep_call;
    lab_tell(s->lab, s->ue, (struct control){DO_ABANDON, !s->goal.call});
    lab_tell(s->lab, s->cn, (struct control){DO_ABANDON, !s->goal.call});
}

/* A live lab goes on, so that its user can look into it. */
static void fail_live(struct script *s, const char *why)
{
    json_t *outcome = s->lab->outcome;
    if (!json_object_get(outcome, "failed_steps"))
        json_object_set_new(outcome, "failed_steps", json_array());
    if (json_array_size(json_object_get(outcome, "failed_steps")) < MAX_STEPS)
        json_array_append_new(json_object_get(outcome, "failed_steps"), json_lossy(why));
    if (s->state == SCRIPT_IDLE)
        return;
    abandon_steps(s, true);
    s->state = SCRIPT_IDLE;
    s->lab->engine->idle(s->lab, why);
}

void script_fail(struct lab *lab, const char *why)
{
    struct script *s = lab->script;
    bool settles = !lab->live && lab->ending == ENDING_REPORTED && sc_time(lab->sc, "settle");
    if (!s || lab->finishing)
        lab_fail(lab, "%s", why);
    if (settles && json_object_get(lab->outcome, "error"))
        return;
    lab_note(lab, "failed", json_pack("{so sb}", "text", json_lossy(why), "moving", s->moving));
    if (lab->live) {
        fail_live(s, why);
        return;
    }
    if (!settles)
        lab_fail(lab, "%s", why);
    json_object_set_new(lab->outcome, "error", json_lossy(why));
    abandon_steps(s, false);
    ending_begin(s);
}

void script_stop(struct lab *lab, int node)
{
    struct error err;
    if (lab->finishing)
        return;
    lab_stop_node(lab, node);
    if (lab->script && await_check_ends(lab->script, &err))
        script_fail(lab, err.text);
}
