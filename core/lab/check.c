#include "core/lab/check.h"

#include "core/params/faults.h"
#include "roles/schemes/predict.h"

enum { MAX_REAL_USERS = 20000 };

static int check_move(struct situation *s, struct step *step, const struct topo *t, struct error *err)
{
    if (step->number == 0)
        step->number = s->access % t->access_count + 1;
    int to = (int)step->number;
    if (to > t->access_count)
        return fail(err, "there is no network %d; access_networks is %d.", to, t->access_count);
    if (to == s->access)
        return fail(err, "the UE is on network %d already.", to);
    if (step->verb != STEP_WARN) {
        s->access = to;
        s->registered = s->moved = true;
    }
    return 0;
}

static int check_attack(const struct situation *s, const struct topo *t, const struct scenario *sc,
                        struct error *err)
{
    bool replay = sc_is(sc, "attack", "replayed-update"), expired = sc_is(sc, "attack", "expired-ticket");
    if (sc_is(sc, "attack", "none") || !s->registered)
        return fail(err, "it needs a registered UE and the parameter attack.");
    if (sc_is(sc, "attack", "relay") && (s->call || !sc_is(sc, "access.auth", "eap-tls") || t->anchored))
        return fail(err, "this attack needs access.auth=eap-tls, no call, and a scheme other than anchor, as "
                         "in attack-relay.yaml.");
    if ((replay || sc_is(sc, "attack", "forged-update")) &&
        (sc_is(sc, "location", "none") || (replay && !s->moved)))
        return fail(err, "this attack needs the parameter location, and for a replay a handover before it.");
    if ((expired || sc_is(sc, "attack", "stolen-ticket")) &&
        (!sc_is(sc, "access.auth", "talm") || (expired && sc_num(sc, "talm.lifetime") > 20000)))
        return fail(
            err,
            "this attack needs access.auth=talm, and for an expired ticket a talm.lifetime of at most 20 s.");
    return 0;
}

static int check_join(const struct step *step, const struct topo *t, const struct scenario *sc,
                      struct error *err)
{
    if (!sc_is(sc, "location", "chord"))
        return fail(err, "it needs location=chord.");
    int node = topo_lookup(t, step->word, err);
    if (node >= 0 && (t->nodes[node].kind != NODE_AR || t->nodes[node].number <= t->access_count))
        return fail(err, "only a router without a radio can join the ring: those after ar%d.",
                    t->access_count);
    return node < 0 ? -1 : 0;
}

int situation_step(struct situation *s, struct step *step, const struct topo *t, const struct scenario *sc,
                   struct error *err)
{
    switch (step->verb) {
    case STEP_CALL:
        if (s->call || !s->registered)
            return fail(err, s->call ? "a call is up already." : "the UE is not registered.");
        if (!*step->word)
            COPY(step->word, sc_is(sc, "caller", "cn") ? "cn" : "ue");
        s->call = true;
        return 0;
    case STEP_HANGUP:
        if (!s->call)
            return fail(err, "no call is up.");
        if (!*step->word)
            COPY(step->word, "cn");
        s->call = false;
        return 0;
    case STEP_HANDOVER:
    case STEP_WARN:
    case STEP_BREAK:
        return check_move(s, step, t, err);
    case STEP_REGISTER:
    case STEP_DEREGISTER:
        if (s->call)
            return fail(err, "a call is up; hang up first.");
        if (s->registered == (step->verb == STEP_REGISTER))
            return fail(err, s->registered ? "the UE is registered already." : "the UE is not registered.");
        s->registered = !s->registered;
        return 0;
    case STEP_JOIN:
        return check_join(step, t, sc, err);
    case STEP_STOP:
        return topo_lookup(t, step->word, err) < 0 ? -1 : 0;
    case STEP_SEARCH:
        return sc_is(sc, "location", "none") ? fail(err, "it needs location=chord or location=central.") : 0;
    case STEP_ATTACK:
        return check_attack(s, t, sc, err);
    default:
        return 0;
    }
}

static int check_timeline(const struct topo *t, const struct scenario *sc, struct error *err)
{
    struct timeline plan = {0};
    struct situation s = {1, true};
    int rc = timeline_plan(&plan, sc, err);
    for (int i = 0; !rc && i < plan.count; i++)
        if (situation_step(&s, &plan.steps[i], t, sc, err))
            rc = fail(err, "timeline: step %d (%s): %s", i + 1, timeline_verb(plan.steps[i].verb), err->text);
    timeline_free(&plan);
    return rc;
}

static int check_timers(const struct topo *t, const struct scenario *sc, struct error *err)
{
    double longest = 0, registration = 0;
    for (int to = 1; to <= t->access_count; to++) {
        struct paths p = paths_of(t, sc, &(struct move){to % t->access_count + 1, to, true, -1});
        longest = MAX(longest, MAX(2 * MAX(p.C, p.p1 + p.c1 + p.c2), 2 * (p.p2 + p.c2) + 4 * p.h));
        if (t->anchored)
            longest = MAX(longest, 2 * (p.C + sc_num(sc, "delay.pgw") + sc_num(sc, "delay.pgw_pcscf")));
        else if (topo_node(t, NODE_HA, 1) >= 0) /* Mobile IPv6 waits for 70 T1 */
            longest = MAX(longest, 2 * (p.H + p.ha_cn) * 40 / 60);
        registration = MAX(registration, path_registration(&p));
        if (sc_is(sc, "access.auth", "talm") &&
            sc_num(sc, "talm.lifetime") < 3 * access_predict(ACCESS_TALM, &p, false))
            return fail(
                err, "talm.lifetime: a ticket would expire before it is renewed. Allowed: at least %.0f ms.",
                ceil(3 * access_predict(ACCESS_TALM, &p, false)));
    }
    if (longest > 40 * sc_num(sc, "sip.t1"))
        return fail(
            err, "sip.t1: a round trip here takes %.0f ms, so SIP would time out. Allowed: at least %.0f ms.",
            longest, ceil(longest / 40));
    if (registration > sc_num(sc, "registration.expires") / 3)
        return fail(err,
                    "registration.expires: registering takes %.0f ms here, so it would lapse. Allowed: at "
                    "least %.0f ms.",
                    registration, ceil(3 * registration));
    return 0;
}

static int check_loads(const struct topo *t, const struct scenario *sc, struct error *err)
{
    for (int i = 0; i < params_count(); i++) {
        const char *name = params_at(i)->name;
        if (!str_starts(name, "load.") || sc->values[i] == 0)
            continue;
        double service = sc_of(sc, "service", name + 5);
        if (topo_lookup(t, name + 5, err) < 0)
            return fail(err, "%s: %s", name, err->text);
        if (sc->values[i] * service >= 1000)
            return fail(err, "%s: with service.%s the queue would grow without end. Allowed: below %g /s.",
                        name, name + 5, 1000 / service);
    }
    if ((sc_num(sc, "load.cn") + sc_num(sc, "other_load.cn")) * sc_num(sc, "service.cn") >= 1000)
        return fail(err,
                    "other_load.cn: with load.cn and service.cn the queue would grow without end. Allowed: "
                    "below %g /s.",
                    1000 / sc_num(sc, "service.cn") - sc_num(sc, "load.cn"));
    return 0;
}

static int check_faults(const struct topo *t, const struct scenario *sc, struct error *err)
{
    struct faults f;
    if (faults_parse(&f, sc_text(sc, "faults"), err))
        return -1;
    if (f.count && sc_is(sc, "engine", "real"))
        return fail(err,
                    "faults: only virtual time repeats a run message for message. Add '--engine virtual'.");
    for (int i = 0; i < f.count; i++)
        if (f.list[i].kind == FAULT_STOP && topo_lookup(t, f.list[i].word, err) < 0)
            return fail(err, "faults: %s", err->text);
    return 0;
}

/* The lab can move another's program, but can tell it nothing. */
static int check_phone(const struct scheme *scheme, const struct scenario *sc, struct error *err)
{
    struct timeline plan = {0};
    if (!sc->may_run_phone)
        return fail(
            err,
            "phone names a program, which only the flag --phone of 'imslab run' or 'imslab rerun' may do.");
    if (!str_eq(scheme->name, "ims-reinvite") || !sc_is(sc, "engine", "real") || sc_int(sc, "users") > 1 ||
        !sc_int(sc, "users.voice") || access_method(scheme, sc) != ACCESS_OPEN ||
        !sc_is(sc, "location", "none"))
        return fail(err, "--phone takes the real engine and one user with voice, and no scheme, access "
                         "authentication or location.");
    int rc = timeline_plan(&plan, sc, err), calls = 0;
    for (int i = 0; !rc && i < plan.count; i++) {
        const struct step *s = &plan.steps[i];
        calls += s->verb == STEP_CALL;
        if (s->verb == STEP_REGISTER || s->verb == STEP_DEREGISTER || s->verb == STEP_ATTACK ||
            (s->verb == STEP_CALL && str_eq(s->word, "cn")))
            rc = fail(err,
                      "--phone: the program registers and calls by itself, so the step '%s' is not possible.",
                      timeline_verb(s->verb));
    }
    if (!rc && calls != 1)
        rc = fail(err, "--phone: the program places one call, so the timeline needs one step 'call'.");
    timeline_free(&plan);
    return rc;
}

int lab_check(const struct scheme *scheme, const struct scenario *sc, struct error *err)
{
    if (sc_is(sc, "engine", "real") && sc_int(sc, "users") > MAX_REAL_USERS)
        return fail(err, "users: the real engine takes at most %d. '--engine virtual' takes %d.",
                    MAX_REAL_USERS, MAX_USERS);
    if (*sc_text(sc, "subscribers") && !sc->may_read_files)
        return fail(err, "subscribers names a file, which only the command line or a scenario file may do.");
    if (sc_has_phone(sc) && check_phone(scheme, sc, err))
        return -1;
    struct topo *t = scheme_topo(scheme, sc);
    int rc = check_timeline(t, sc, err) || check_timers(t, sc, err) || check_loads(t, sc, err) ||
                     check_faults(t, sc, err)
                 ? -1
                 : 0;
    free(t);
    return rc;
}
