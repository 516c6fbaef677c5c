#include "core/explore/check.h"

#include "core/base/assets.h"
#include "core/lab/check.h"
#include "core/run/choice.h"
#include "core/scheme/file.h"

enum {
    DEPTH = 3,
    USUAL_COMBINATIONS = 40,
    FEW_MOVES = 4,
    MANY_MOVES = 16,
    SANDBOX_SECONDS = 300,
    SANDBOX_JOBS = 4
};

#define AFTERWARDS "; wait 200ms; hangup"

/* Settings are separated by |. */
static const struct standard {
    const char *name, *settings;
    enum claim claim, claim_if_warned; /* the second is for a scheme that needs a warning */
    bool only_if_warned;
} situations[] = {
    {"one move", "", CLAIMS_ALWAYS, CLAIMS_ALWAYS},
    {"there and back", "handovers=2", CLAIMS_AS_PREDICTED, CLAIMS_AS_PREDICTED},
    {"three networks", "access_networks=3|handovers=2", CLAIMS_AS_PREDICTED, CLAIMS_AS_PREDICTED},
    {"the same P-CSCF", "case=sp", CLAIMS_AS_PREDICTED, CLAIMS_AS_PREDICTED},
    {"two users", "users=2", CLAIMS_AS_PREDICTED, CLAIMS_AS_PREDICTED},
    {"no call", "call=off"},
    {"the far end calls", "caller=cn", CLAIMS_AS_PREDICTED, CLAIMS_AS_PREDICTED},
    {"a right warning", "timeline=call; warn 2; wait 1s; break 2" AFTERWARDS, CLAIMS_AS_PREDICTED,
     CLAIMS_AS_PREDICTED, true},
    {"a wrong warning", "access_networks=3|timeline=call; warn 3; wait 300ms; break 2" AFTERWARDS,
     .only_if_warned = true},
    {"a late warning", "timeline=call; warn 2; wait 20ms; break 2" AFTERWARDS, .only_if_warned = true},
    {"the null cipher", "gm.encryption=null", CLAIMS_AS_PREDICTED, CLAIMS_AS_PREDICTED},
    {"fresh keys afterwards", "rekey=on", CLAIMS_AS_PREDICTED, CLAIMS_AS_PREDICTED},
    {"a short registration", "registration.expires=3s"},
    {"long delays", "delay.access2=300|delay.internet=200", CLAIMS_AS_PREDICTED},
};

struct state {
    const struct check *check;
    struct search search;
    json_t *page;
    long tried, intrusions;
    struct verdict plain; /* of one move */
    nsec end;
};

/* A new scenario, with the user's seed and the scheme's own parameters. */
static struct scenario *scenario_for(const struct state *s, const struct scheme *scheme, const char *settings,
                                     struct error *err)
{
    struct scenario *sc = scenario_copy(s->check->search.sc);
    char *copy = xstrdup(settings), *rest = copy;
    int rc = 0;
    scenario_keep_params(sc, scheme->params);
    for (const char *one; !rc && (one = strsep(&rest, "|")) && *one;)
        rc = scenario_assign(sc, one, err);
    free(copy);
    if (!rc && !search_prepare(sc, err) && !lab_check(scheme, sc, err))
        return sc;
    scenario_free(sc);
    return NULL;
}

static bool is_known(const struct scheme *scheme, const json_t *violation)
{
    for (const struct weakness *w = scheme->file ? NULL : scheme->known; w && w->rule; w++)
        if (str_eq(w->rule, json_text(violation, "rule")) && strstr(json_text(violation, "text"), w->words))
            return true;
    return false;
}

/* The page has the first violation of each rule, which is the one of the simplest situation. */
static void take(struct state *s, json_t *violation, const char *situation)
{
    json_t *list = json_at(s->page, is_known(s->check->search.scheme, violation) ? "known" : "violations"),
           *earlier;
    size_t i;
    json_array_foreach (list, i, earlier)
        if (json_equal(json_at(earlier, "rule"), json_at(violation, "rule")))
            return;
    json_object_set_new(violation, "situation", json_string(situation));
    json_array_append(list, violation);
}

static void on_progress(void *arg, long tried, long planned)
{
    const struct state *s = arg;
    if (s->check->search.progress)
        s->check->search.progress(s->check->search.arg, s->tried + tried,
                                  (long)json_array_size(json_at(s->page, "situations")) * 1000 /
                                      ARRAY_LEN(situations));
}

static void note_prediction(struct state *s, const struct standard *situation, const struct verdict *plain)
{
    json_t *warnings = json_at(s->page, "warnings");
    if (situation->claim && !plain->fell_back && fabs(plain->signalling_ms - plain->predicted_ms) > 0.01 &&
        !json_array_size(warnings))
        json_array_append_new(warnings,
                              json_sprintf("With %s, predict gives %g ms, and the packets show %g ms.",
                                           situation->name, plain->predicted_ms, plain->signalling_ms));
}

static int search_situation(struct state *s, const struct standard *situation, struct error *err)
{
    const struct scheme *scheme = s->check->search.scheme;
    struct search search = s->search;
    struct verdict plain;
    bool first = situation == situations;
    int left = (int)(situations + ARRAY_LEN(situations) - situation);
    search.kinds = !s->check->quick || first ? TRY_ALL : TRY_INTRUDER;
    search.claim = scheme->lead && !scheme->two_radios ? situation->claim_if_warned : situation->claim;
    search.kept = scheme->known ? MAX_VIOLATIONS : 1;
    search.combinations = s->check->quick ? 0 : USUAL_COMBINATIONS;
    if (s->check->ms > 0) {
        search.combinations = INT_MAX;
        search.combining_until = time_mono() + (s->end - time_mono()) / left;
    }
    if (!(search.sc = scenario_for(s, scheme, situation->settings, err)))
        return fail(err, "%s: %s", situation->name, err->text);
    json_t *result = search_run(&search, &plain, err), *violation;
    size_t i;
    scenario_free((struct scenario *)search.sc);
    if (!result)
        return -1;
    s->plain = first ? plain : s->plain;
    s->tried += json_int(result, "tried");
    s->intrusions += json_int(result, "intrusions");
    json_array_foreach (json_at(result, "violations"), i, violation)
        take(s, violation, situation->name);
    note_prediction(s, situation, &plain);
    json_array_append_new(json_at(s->page, "situations"),
                          json_pack("{ss sO sO}", "name", situation->name, "tried", json_at(result, "tried"),
                                    "complete", json_at(result, "complete")));
    json_decref(result);
    return 0;
}

/* One run without faults. */
static int run_once(struct state *s, const char *settings, struct try *out, struct error *err)
{
    struct scenario *sc = scenario_for(s, s->search.scheme, settings, err);
    if (!sc)
        return -1;
    struct tries *t = tries_new(s->search.scheme, sc, 1);
    t->count = 1;
    t->counts_blocks = true;
    int rc = tries_run(t, err);
    *out = t->list[0];
    s->tried++;
    tries_free(t);
    scenario_free(sc);
    return rc;
}

static int blame(struct state *s, const char *settings, const struct try *try, enum rule rule,
                 const char *situation, struct error *err)
{
    struct search search = s->search;
    if (!*try->verdict.broken[rule])
        return 0;
    if (!(search.sc = scenario_for(s, search.scheme, settings, err)))
        return -1;
    json_t *violation = search_violation(&search, try, rule);
    take(s, violation, situation);
    json_decref(violation);
    scenario_free((struct scenario *)search.sc);
    return 0;
}

static int check_keys(struct state *s, const char *settings, struct error *err)
{
    struct try usual, other;
    char changed[96];
    format(changed, sizeof changed, "card.key=1|%s", settings);
    if (run_once(s, settings, &usual, err) || run_once(s, changed, &other, err))
        return -1;
    for (int i = 0; i < KEYS_KEPT * KEYS_KEPT; i++)
        if (other.verdict.keys[i / KEYS_KEPT] &&
            other.verdict.keys[i / KEYS_KEPT] == usual.verdict.keys[i % KEYS_KEPT])
            verdict_break(
                &other.verdict, RULE_KEYS, 0,
                "a key of the SAs stays the same when the card gets another K, so it does not come from that "
                "secret. Compare the run's wireshark/esp_sa with and without card.key=1.");
    return blame(s, changed, &other, RULE_KEYS, "another card", err);
}

static int check_growth(struct state *s, const char *settings, struct error *err)
{
    struct try few, many;
    char text[96];
    if (run_once(s, format(text, sizeof text, "handovers=%d|%s", FEW_MOVES, settings), &few, err) ||
        run_once(s, format(text, sizeof text, "handovers=%d|%s", MANY_MOVES, settings), &many, err))
        return -1;
    long more = many.verdict.blocks - few.verdict.blocks;
    if (more >= (MANY_MOVES - FEW_MOVES) / 3 &&
        !isnan(few.verdict.signalling_ms + many.verdict.signalling_ms))
        verdict_break(&many.verdict, RULE_MEMORY, 0,
                      "%d handovers leave %ld more blocks of memory in use than %d do.", MANY_MOVES, more,
                      FEW_MOVES);
    int rc = 0;
    for (enum rule rule = 0; !rc && rule < RULES; rule++)
        rc = blame(s, text, &many, rule, "many moves", err);
    return rc;
}

static int compare(struct state *s, const struct scheme *scheme, struct error *err)
{
    struct search search = s->search;
    struct verdict plain;
    double worst = NAN;
    size_t i;
    search.scheme = scheme;
    search.kinds = TRY_LOSSES;
    search.progress = NULL;
    if (!(search.sc = scenario_for(s, scheme, "", err)))
        return -1;
    json_t *result = search_run(&search, &plain, err), *loss;
    json_array_foreach (json_at(result, "losses"), i, loss)
        worst = fmax(worst, json_num(loss, "gap_ms"));
    if (result)
        json_array_append_new(
            json_at(s->page, "comparison"),
            json_pack("{ss so so si so ss}", "scheme", scheme->name, "title", json_lossy(scheme->title),
                      "voice_gap_ms", json_round(plain.gap_ms, 3), "messages", plain.messages,
                      "worst_loss_gap_ms", json_round(worst, 3), "key_holders", plain.key_holders));
    scenario_free((struct scenario *)search.sc);
    json_decref(result);
    return result ? 0 : -1;
}

static void note_exposure(struct state *s)
{
    if (s->plain.old_pcscf_has_keys)
        json_array_append_new(json_at(s->page, "known"),
                              json_pack("{ss ss so}", "rule", "exposure", "text",
                                        "the old P-CSCF still knows the keys after the move, and could read "
                                        "the phone's signalling. The parameter rekey ends that.",
                                        "command",
                                        json_sprintf("imslab run --engine virtual --scheme %s",
                                                     scheme_word(s->search.scheme))));
}

static void conclude(struct state *s)
{
    json_t *violation;
    size_t i;
    for (enum rule rule = 0; rule < RULES; rule++) {
        bool held = true;
        json_array_foreach (json_at(s->page, "violations"), i, violation)
            held &= !str_eq(json_text(violation, "rule"), rules[rule].name);
        long tries = rule == RULE_WORKS ? (long)json_array_size(json_at(s->page, "situations"))
                     : rule == RULE_AUTHENTIC || rule == RULE_DOWNGRADE ? s->intrusions
                     : rule == RULE_KEYS                                ? 2
                                                                        : s->tried;
        json_array_append_new(json_at(s->page, "rules"),
                              json_pack("{ss ss sb sI}", "rule", rules[rule].name, "meaning",
                                        rules[rule].meaning, "held", held, "tried", (json_int_t)tries));
    }
    json_t *bounds = json_sprintf("A pass is evidence, and no proof. %s It did not try an intruder together "
                                  "with other faults, more than two users, "
                                  "access authentication or location schemes, or other delays. The intruder "
                                  "breaks no cipher, is never inside the network, and "
                                  "forges only SIP.%s",
                                  s->check->quick ? "This quick check tried every single disturbance in one "
                                                    "situation, and only the intruder in the others."
                                                  : "This check tried every single disturbance in each "
                                                    "situation, and random combinations of up to three.",
                                  *s->search.cancel ? " It was interrupted." : "");
    json_object_update_new(s->page, json_pack("{sI so}", "tried", (json_int_t)s->tried, "bounds", bounds));
}

json_t *check_run(const struct check *c, struct error *err)
{
    static const char *const repeated[] = {"", "case=sp", "call=off"}, *const beside[] = {"ims-reinvite",
                                                                                          "fim"};
    const struct scheme *scheme = c->search.scheme;
    struct state s = {c, c->search, .end = time_mono() + from_ms(c->ms)};
    int rc = 0;
    s.page = json_pack("{ss so ss ss sb sI s[] s[] s[] s[] s[] s[]}", "scheme", scheme->name, "title",
                       json_lossy(scheme->title), "engine", "virtual", "build", build_id, "quick", c->quick,
                       "seed", (json_int_t)c->search.sc->seed, "violations", "known", "warnings", "rules",
                       "situations", "comparison");
    s.search.depth = DEPTH;
    s.search.deadline = INT64_MAX;
    s.search.progress = on_progress;
    s.search.arg = &s;
    for (int i = 0; !rc && i < ARRAY_LEN(situations) && !*s.search.cancel; i++)
        rc = situations[i].only_if_warned && !scheme->lead ? 0 : search_situation(&s, &situations[i], err);
    for (int i = 0; !rc && i < ARRAY_LEN(repeated); i++)
        rc = check_growth(&s, repeated[i], err) || (i < 2 && check_keys(&s, repeated[i], err));
    rc = rc || compare(&s, scheme, err);
    for (int i = 0; !rc && i < ARRAY_LEN(beside); i++)
        rc = str_eq(scheme->name, beside[i]) ? 0 : compare(&s, scheme_find(beside[i], NEVER_FAILS), err);
    note_exposure(&s);
    conclude(&s);
    if (rc)
        json_decref(s.page);
    return rc ? NULL : s.page;
}

static const volatile sig_atomic_t never;

json_t *check_errand(const struct scheme *scheme, struct scenario *sc, const json_t *order, struct error *err)
{
    return check_run(&(struct check){{scheme, sc, .jobs = (int)json_int(order, "jobs"), .cancel = &never},
                                     json_is_true(json_at(order, "quick")),
                                     json_num(order, "ms")},
                     err);
}

json_t *search_errand(const struct scheme *scheme, struct scenario *sc, const json_t *order,
                      struct error *err)
{
    double ms = json_num(order, "ms");
    return search_run(&(struct search){scheme, sc, (unsigned)json_int(order, "kinds"), search_claim(sc),
                                       (int)json_int(order, "depth"), SANDBOX_JOBS / 2, MAX_VIOLATIONS,
                                       json_int(order, "combinations"),
                                       .deadline = ms > 0 ? time_mono() + from_ms(ms) : INT64_MAX,
                                       .cancel = &never},
                      NULL, err);
}

json_t *check_in_worker(const struct check *c, struct error *err)
{
    return errand_in_worker("check", c->search.scheme, c->search.sc,
                            json_pack("{sb sf si si sb}", "quick", c->quick, "ms", c->ms, "jobs",
                                      MIN(c->search.jobs, SANDBOX_JOBS), "seconds",
                                      SANDBOX_SECONDS + (int)(c->ms / 1000), "yield", true),
                            err);
}
