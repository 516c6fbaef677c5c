#include "core/params/timeline.h"

#include "core/base/text.h"
#include "core/params/signal.h"

static const char *const verbs[] = {"call",     "hangup",     "handover", "warn",  "break",
                                    "wait",     "at",         "set",      "join",  "stop",
                                    "register", "deregister", "search",   "attack"};

const char *timeline_verb(enum verb verb)
{
    return verbs[verb];
}

void timeline_add(struct timeline *t, enum verb verb, double number)
{
    if (t->count % 64 == 0)
        t->steps = xrealloc(t->steps, (t->count + 64) * sizeof *t->steps);
    t->steps[t->count++] = (struct step){.verb = verb, .number = number};
}

int timeline_check_change(const char *assignment, struct error *err)
{
    char key[72];
    format(key, sizeof key, "%.*s", (int)strcspn(assignment, "= "), assignment);
    int index = params_index(key, err);
    if (index < 0)
        return -1;
    const char *name = params_at(index)->name;
    if (!str_starts(name, "delay.") && !str_starts(name, "jitter.") && !str_starts(name, "loss.") &&
        !str_starts(name, "rate."))
        return fail(err, "%s cannot change during a run. Allowed: delay.*, jitter.*, loss.* and rate.*.",
                    name);
    struct scenario *trial = scenario_new();
    int rc = scenario_assign(trial, assignment, err);
    scenario_free(trial);
    return rc;
}

static int parse_argument(struct step *s, const char *text, struct error *err)
{
    struct param p = {verbs[s->verb], PARAM_CHOICE};
    COPY(s->word, text);
    switch (s->verb) {
    case STEP_SET:
        return timeline_check_change(s->word, err);
    case STEP_JOIN:
        return *text ? 0 : fail(err, "join needs a router, as in 'join ar7'.");
    case STEP_STOP:
        return *text ? 0 : fail(err, "stop needs a node, as in 'stop pcscf1'.");
    case STEP_REGISTER:
    case STEP_SEARCH:
    case STEP_ATTACK:
        return *text ? fail(err, "%s takes nothing after it.", p.name) : 0;
    case STEP_WAIT:
    case STEP_AT:
        return param_parse(&(struct param){p.name, PARAM_TIME, 0, 3600000}, text, &s->number, err);
    case STEP_CALL:
    case STEP_HANGUP:
    case STEP_DEREGISTER:
        p.choices = s->verb == STEP_DEREGISTER ? "ue|network" : "ue|cn";
        if (!*text)
            return 0;
        if (param_parse(&p, text, &s->number, err))
            return -1;
        COPY(s->word, s->number == 0 ? "ue" : p.choices + 3);
        return 0;
    default:
        return *text ? param_parse(&(struct param){p.name, PARAM_COUNT, 1, MAX_ACCESS}, text, &s->number, err)
                     : 0;
    }
}

static int parse_step(struct timeline *t, char *text, struct error *err)
{
    char *rest = text, *word = strsep(&rest, " \t"), none[] = "";
    if (rest && (text_alike(text_trim(rest), "up") || str_starts(rest, "over")) &&
        (text_alike(word, "hang") || text_alike(word, "hand"))) {
        word = text_alike(word, "hang") ? "hangup" : "handover"; /* written as two words */
        strsep(&rest, " \t");
    }
    double verb;
    struct buf choices = {0};
    for (int i = 0; i < ARRAY_LEN(verbs); i++)
        buf_printf(&choices, "%s%s", i ? "|" : "", verbs[i]);
    int rc = param_parse(&(struct param){"step", PARAM_CHOICE, .choices = choices.data}, word, &verb, err);
    buf_free(&choices);
    if (rc)
        return -1;
    if (t->count >= MAX_STEPS)
        return fail(err, "more than the limit of %d steps.", MAX_STEPS);
    timeline_add(t, (enum verb)verb, 0);
    return parse_argument(&t->steps[t->count - 1], text_trim(rest ? rest : none), err);
}

int timeline_parse(struct timeline *t, const char *text, struct error *err)
{
    char *copy = xstrdup(text), *rest = copy;
    int rc = 0;
    for (char *step; !rc && (step = strsep(&rest, ";\n"));)
        if (*(step = text_trim(step)) && parse_step(t, step, err))
            rc = fail(err, "timeline: %s", err->text);
    free(copy);
    return rc;
}

int timeline_plan(struct timeline *t, const struct scenario *sc, struct error *err)
{
    bool traced = *sc_text(sc, "signal.trace"), call = sc_int(sc, "call");
    double dwell = sc_num(sc, "dwell");
    if (*sc_text(sc, "timeline"))
        return traced ? fail(err, "timeline and signal.trace both say when to move. Keep one of them.")
                      : timeline_parse(t, sc_text(sc, "timeline"), err);
    if (call)
        timeline_add(t, STEP_CALL, 0);
    if (traced && signal_plan(t, sc, err))
        return -1;
    for (int i = 0; !traced && i < sc_int(sc, "handovers"); i++) {
        timeline_add(t, STEP_WAIT, dwell);
        timeline_add(t, STEP_HANDOVER, 0);
    }
    if (!sc_is(sc, "attack", "none"))
        timeline_add(t, STEP_ATTACK, 0);
    timeline_add(t, STEP_WAIT, dwell);
    if (!sc_is(sc, "location", "none"))
        timeline_add(t, STEP_SEARCH, 0);
    if (call)
        timeline_add(t, STEP_HANGUP, 0);
    return 0;
}

bool timeline_given(const struct scenario *sc)
{
    return *sc_text(sc, "timeline") || *sc_text(sc, "signal.trace");
}

void timeline_free(struct timeline *t)
{
    free(t->steps);
    *t = (struct timeline){0};
}
