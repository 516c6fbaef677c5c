#include "core/explore/search.h"

#include "core/run/plan.h"
#include "core/run/task.h"
#include "roles/schemes/predict.h"

/* In units of T1: past the first retransmission, and past the end of every transaction. */
#define SHORT_DELAY 1.6
#define LONG_DELAY 80.0

enum { NUMBERS_A_FAULT = 8 }; /* by which one fault may lengthen a handover */

struct state {
    const struct search *search;
    struct tries *tries, *parts;
    struct topo *topo;
    struct rng rng;
    struct buf singles; /* of struct fault; the losses first */
    long intrusions;
    long tried, violating;
    struct try found[RULES][MAX_VIOLATIONS];
    int found_count[RULES];
    json_t *losses, *violations;
};

int search_prepare(struct scenario *sc, struct error *err)
{
    char text[32];
    if (sc->given[params_exact("engine")] && sc_is(sc, "engine", "real"))
        return fail(err, "explore needs virtual time, which alone repeats a run message for message.");
    if (*sc_text(sc, "faults"))
        return fail(err, "faults: explore chooses them itself. 'imslab run' takes yours.");
    if (sc_int(sc, "users") > MAX_EXPLORED_USERS)
        return fail(err, "users: explore takes at most %d.", MAX_EXPLORED_USERS);
    scenario_resolve(sc);
    double settle =
        MAX(sc_num(sc, "settle"), ceil(to_ms(SA_PENDING_LIFETIME) + 4 * LONG_DELAY * sc_num(sc, "sip.t1")));
    bool refreshes = sc_num(sc, "registration.expires") < 1.5 * settle;
    if (scenario_set(sc, "engine", "virtual", err) ||
        scenario_set(sc, "settle", format(text, sizeof text, "%.0f", settle), err))
        return -1;
    /* Refreshes would never let the timers run out. */
    if (refreshes && (sc->given[params_exact("registration.expires")]
                          ? scenario_set(sc, "settle.deregister", "on", err)
                          : scenario_set(sc, "registration.expires",
                                         format(text, sizeof text, "%.0f", 1.5 * settle), err)))
        return -1;
    scenario_resolve(sc);
    return 0;
}

enum claim search_claim(const struct scenario *sc)
{
    static const char *const hindrances[] = {"timeline",         "signal.trace", "attack",
                                             "fallback.timeout", "grace",        "settle.deregister",
                                             "delay.attach"};
    for (int i = 0; i < ARRAY_LEN(hindrances); i++)
        if (sc->given[params_exact(hindrances[i])])
            return CLAIMS_NOTHING;
    return task_has_chance(sc) ? CLAIMS_NOTHING : CLAIMS_AS_PREDICTED;
}

static void list_singles(struct state *s)
{
    const struct targets *t = &s->tries->targets;
    double t1 = sc_num(s->search->sc, "sip.t1");
    const struct {
        unsigned kinds;
        struct fault fault;
    } each[] = {
        {TRY_LOSSES, {FAULT_DROP}},
        {TRY_FAULTS, {FAULT_DUPLICATE}},
        {TRY_FAULTS, {FAULT_DELAY, .ms = round(SHORT_DELAY * t1)}},
        {TRY_FAULTS, {FAULT_DELAY, .ms = round(LONG_DELAY * t1)}},
        {TRY_FAULTS, {FAULT_STOP, .word = "from"}},
        {TRY_FAULTS, {FAULT_STOP, .word = "to"}},
        {TRY_EVENTS, {FAULT_MOVE}},
        {TRY_EVENTS, t->in_call ? (struct fault){FAULT_HANGUP, .word = "ue"} : (struct fault){FAULT_CALL}},
        {t->in_call ? TRY_EVENTS : ~0U, {FAULT_HANGUP, .word = "cn"}}};
    for (int kind = 0; kind < ARRAY_LEN(each); kind++)
        for (int i = 0; (s->search->kinds & each[kind].kinds) == each[kind].kinds && i < t->count; i++) {
            struct fault f = each[kind].fault;
            f.number = t->list[i].number;
            if (f.kind == FAULT_STOP)
                COPY(f.word, str_eq(each[kind].fault.word, "to") ? t->list[i].to : t->list[i].from);
            buf_add(&s->singles, &f, sizeof f);
        }
    s->intrusions = s->search->kinds & TRY_INTRUDER ? t->intrusion_count : 0;
    buf_add(&s->singles, t->intrusions, s->intrusions * sizeof *t->intrusions);
}

static int below(struct state *s, int limit)
{
    return (int)(rng_next(&s->rng) % (uint64_t)limit);
}

static int by_number(const void *a, const void *b)
{
    return (int)((const struct fault *)a)->number - (int)((const struct fault *)b)->number;
}

/* Stops are rare, as most of them end the run and so hide the other faults. */
static struct try combination(struct state *s)
{
    const struct targets *t = &s->tries->targets;
    uint32_t first = t->list[0].number, last = t->list[t->count - 1].number;
    struct try try = {2 + below(s, s->search->depth - 1)};
    for (int i = 0; i < try.count; i++) {
        struct fault *f = &try.faults[i];
        int dice = below(s, 20);
        f->kind = dice < 9 ? FAULT_DROP : dice < 11 ? FAULT_DUPLICATE : dice < 19 ? FAULT_DELAY : FAULT_STOP;
        if (s->search->kinds & TRY_EVENTS && !below(s, 5))
            f->kind = FAULT_MOVE + below(s, 3);
        if (f->kind == FAULT_HANGUP)
            COPY(f->word, below(s, 2) ? "ue" : "cn");
        f->number = first + below(s, (int)(last - first) + 1 + i * NUMBERS_A_FAULT);
        if (i && below(s, 2)) /* likely the retransmission, or its answer */
            f->number = f[-1].number + 1 + below(s, NUMBERS_A_FAULT / 2);
        if (f->kind == FAULT_DELAY) /* from T1 / 100 up, evenly on a logarithmic scale */
            f->ms = ceil(sc_num(s->search->sc, "sip.t1") / 100 * pow(100 * LONG_DELAY, rng_uniform(&s->rng)));
        if (f->kind == FAULT_STOP)
            COPY(f->word,
                 below(s, 2) ? t->list[below(s, t->count)].to : s->topo->nodes[topo_pcscf(s->topo, 1)].name);
    }
    qsort(try.faults, try.count, sizeof *try.faults, by_number);
    return try;
}

static bool contains(const struct try *whole, const struct try *part)
{
    int found = 0;
    for (const struct fault *p = part->faults; p < part->faults + part->count; p++) {
        bool same = false;
        for (const struct fault *w = whole->faults; w < whole->faults + whole->count; w++)
            same |= w->kind == p->kind && w->number == p->number && w->ms == p->ms &&
                    str_eq(w->word, p->word) && w->after == p->after;
        found += same;
    }
    return found == part->count;
}

static bool is_new(const struct state *s, const struct try *try, enum rule rule)
{
    for (int i = 0; i < s->found_count[rule]; i++)
        if (contains(try, &s->found[rule][i]))
            return false;
    return s->found_count[rule] < s->search->kept;
}

/* Every subset is tried, since leaving out one fault changes what the later numbers mean. */
static int shrink(struct state *s, struct try *try, enum rule rule, struct error *err)
{
    struct tries *parts = s->parts;
    parts->count = 0;
    for (unsigned set = 1; set + 1 < 1U << try->count; set++) {
        struct try *part = &parts->list[parts->count++];
        part->count = 0;
        for (int i = 0; i < try->count; i++)
            if (set >> i & 1)
                part->faults[part->count++] = try->faults[i];
    }
    int rc = tries_run(parts, err);
    for (int i = 0; !rc && i < parts->count; i++)
        if (*parts->list[i].verdict.broken[rule] && parts->list[i].count < try->count)
            *try = parts->list[i];
    return rc;
}

json_t *search_violation(const struct search *s, const struct try *try, enum rule rule)
{
    struct plan plan = {{s->scheme}, scenario_copy(s->sc)};
    struct buf faults = {0}, command = {0};
    struct tries *again = tries_new(s->scheme, s->sc, 1);
    struct error err;
    again->list[again->count++] = *try;
    again->claim = s->claim;
    again->explained = rule;
    if (tries_run(again, &err))
        warn_of(&err);
    json_t *messages = json_loads(again->excerpt, 0, NULL);
    faults_format(try->faults, try->count, &faults);
    if (try->count)
        scenario_set(plan.sc, "faults", faults.data, NEVER_FAILS);
    plan_command(&plan, &command);
    json_t *violation =
        json_pack("{ss ss so ss so so so sI}", "scheme", s->scheme->name, "rule", rules[rule].name, "text",
                  json_lossy(try->verdict.broken[rule]), "faults", buf_text(&faults), "command",
                  json_lossy(command.data), "messages", messages ? messages : json_array(), "params",
                  scenario_json(plan.sc, true), "seed", (json_int_t)plan.sc->seed);
    tries_free(again);
    buf_free(&faults);
    buf_free(&command);
    scenario_free(plan.sc);
    return violation;
}

static void report(struct state *s, const struct try *try, enum rule rule)
{
    s->found[rule][s->found_count[rule]++] = *try;
    json_array_append_new(s->violations, search_violation(s->search, try, rule));
}

static void note_loss(struct state *s, const struct target *target, const struct verdict *v)
{
    json_array_append_new(
        s->losses, json_pack("{si ss ss so so so sb}", "number", (int)target->number, "from", target->from,
                             "to", target->to, "label", json_lossy(target->label), "cost_ms",
                             json_round(v->signalling_ms - s->tries->plain.signalling_ms, 3), "gap_ms",
                             json_round(v->gap_ms, 3), "fell_back", v->fell_back));
}

static int run_list(struct state *s, struct error *err)
{
    int rc = tries_run(s->tries, err);
    for (int i = 0; !rc && i < s->tries->count; i++, s->tried++) {
        const struct try *try = &s->tries->list[i];
        bool broken = false;
        if (s->tried && s->tried <= s->tries->targets.count && s->search->kinds & TRY_LOSSES)
            note_loss(s, &s->tries->targets.list[s->tried - 1], &try->verdict);
        for (enum rule rule = 0; !rc && rule < RULES; rule++) {
            struct try least = *try;
            broken |= !!*try->verdict.broken[rule];
            if (*try->verdict.broken[rule] && is_new(s, try, rule) && !(rc = shrink(s, &least, rule, err)) &&
                is_new(s, &least, rule))
                report(s, &least, rule);
        }
        s->violating += broken;
    }
    return rc;
}

static json_t *summary(const struct state *s, bool complete)
{
    double worst = NAN, fell_back = 0;
    size_t i;
    const json_t *loss;
    json_array_foreach (s->losses, i, loss) {
        worst = fmax(worst, json_num(loss, "cost_ms"));
        fell_back += json_is_true(json_at(loss, "fell_back"));
    }
    return json_pack("{ss so sI sI sI sb so sO so so sO}", "scheme", s->search->scheme->name, "title",
                     json_lossy(s->search->scheme->title), "intrusions", (json_int_t)s->intrusions, "tried",
                     (json_int_t)s->tried, "violating", (json_int_t)s->violating, "complete", complete,
                     "signalling_ms", json_round(s->tries->plain.signalling_ms, 3), "losses", s->losses,
                     "worst_cost_ms", json_round(worst, 3), "fall_back_share",
                     json_round(i ? fell_back / (double)i : NAN, 4), "violations", s->violations);
}

json_t *search_run(const struct search *search, struct verdict *plain, struct error *err)
{
    struct state *s = xalloc(sizeof *s);
    struct tries *t = s->tries = tries_new(search->scheme, search->sc, search->jobs);
    s->search = search;
    s->parts = tries_new(search->scheme, search->sc, search->jobs);
    s->topo = scheme_topo(search->scheme, search->sc);
    s->rng = rng_new(search->sc->seed, search->scheme->name);
    s->losses = json_array();
    s->violations = json_array();
    t->count = 1;
    t->claim = s->parts->claim = search->claim;
    int rc = run_list(s, err);
    t->plain = s->parts->plain = t->list[0].verdict;
    if (plain)
        *plain = t->plain;
    if (!rc && !t->targets.count && !s->violating)
        rc = fail(err, "the scenario comes to no handover, so there is nothing to explore.");
    /* What is wrong without any disturbance would be found again by each. */
    bool hopeless = s->violating && search->kept == 1;
    if (!hopeless)
        list_singles(s);
    long singles = (long)(s->singles.len / sizeof(struct fault)),
         planned =
             1 + singles + (t->targets.count && !hopeless && search->depth > 1 ? search->combinations : 0);
    while (!rc && s->tried < planned && time_mono() < search->deadline && !*search->cancel &&
           (s->tried <= singles || !search->combining_until || time_mono() < search->combining_until)) {
        t->count = (int)MIN(planned - s->tried, TRIES_AT_ONCE);
        for (long i = 0, index = s->tried - 1; i < t->count; i++, index++)
            t->list[i] = index < singles ? (struct try){1, {((struct fault *)s->singles.data)[index]}}
                                         : combination(s);
        rc = run_list(s, err);
        if (search->progress)
            search->progress(search->arg, s->tried, planned);
    }
    json_t *result = rc ? NULL : summary(s, s->tried > singles);
    json_decref(s->losses);
    json_decref(s->violations);
    tries_free(t);
    tries_free(s->parts);
    buf_free(&s->singles);
    free(s->topo);
    free(s);
    return result;
}
