#include "core/run/task.h"

#include "core/base/assets.h"
#include "core/base/crypto.h"
#include "core/base/map.h"
#include "core/base/text.h"
#include "core/params/signal.h"
#include "core/params/timeline.h"
#include "core/scheme/file.h"
#include "roles/schemes/predict.h"

enum { CROWD = 20, SHARED_WITHIN = 4096 };

char *task_point(const struct task *t, char out[POINT_TEXT])
{
    struct buf text = {0};
    buf_printf(&text, "%s %s %s", build_id, t->scheme->name, t->scheme->file ? t->scheme->file->source : "");
    scenario_yaml(t->sc, &text);
    buf_str(&text, t->owner ? t->owner : "");
    format(out, POINT_TEXT, "%016llx", (unsigned long long)hash_bytes(text.data, text.len));
    buf_free(&text);
    return out;
}

bool task_is_crowd(const struct task *t)
{
    return sc_int(t->sc, "users") > CROWD;
}

bool task_is_virtual(const struct task *t)
{
    return sc_is(t->sc, "engine", "virtual");
}

bool task_has_chance(const struct scenario *sc)
{
    bool chance = !sc_is(sc, "service.time", "fixed") || text_alike(sc_text(sc, "signal.trace"), "walk");
    for (int i = 0; i < params_count(); i++) {
        const char *name = params_at(i)->name;
        chance |= sc->values[i] != 0 &&
                  (str_starts(name, "loss.") || str_starts(name, "jitter.") || strstr(name, "load."));
    }
    return chance || strstr(sc_text(sc, "timeline"), "loss.") || strstr(sc_text(sc, "timeline"), "jitter.");
}

bool task_is_exact(const struct scenario *sc)
{
    return sc_is(sc, "engine", "virtual") && !task_has_chance(sc);
}

double task_length_ms(const struct task *t)
{
    struct topo *topo = scheme_topo(t->scheme, t->sc);
    struct move move = first_move(t->scheme, t->sc);
    struct timeline plan = {0};
    double ms = predict_move(schemes[0], topo, t->sc, &move).predicted_ms,
           handover = (t->scheme->file ? ms : predict_move(t->scheme, topo, t->sc, &move).predicted_ms) +
                      MAX(move.lead_ms, 0);
    timeline_plan(&plan, t->sc, NEVER_FAILS);
    for (const struct step *s = plan.steps; s && s < plan.steps + plan.count; s++)
        ms = s->verb == STEP_AT ? MAX(ms, s->number)
                                : ms + (s->verb == STEP_WAIT       ? s->number
                                        : s->verb == STEP_HANDOVER ? handover
                                        : s->verb == STEP_SEARCH
                                            ? 1000 * sc_num(t->sc, "users") / sc_num(t->sc, "location.rate")
                                            : 0);
    timeline_free(&plan);
    free(topo);
    return ms;
}

double task_packets(const struct task *t)
{
    enum { PER_STEP = 100, VOICE_PER_S = 100, PER_LOAD = 4 };
    struct timeline plan = {0};
    int steps = 1;
    timeline_plan(&plan, t->sc, NEVER_FAILS);
    for (int i = 0; i < plan.count; i++)
        steps += plan.steps[i].verb != STEP_WAIT && plan.steps[i].verb != STEP_AT &&
                 plan.steps[i].verb != STEP_SET;
    timeline_free(&plan);
    double users = sc_num(t->sc, "users"), talking = MAX(MIN(users, sc_num(t->sc, "users.voice")), 1);
    return users * steps * PER_STEP +
           task_length_ms(t) / 1000 * (talking * VOICE_PER_S + sc_load(t->sc) * PER_LOAD);
}

/* Of the libraries, only OpenSSL's version shows in a capture, and only in a TLS handshake. */
static json_t *libraries_of(const struct task *t)
{
    enum access_method method = access_method(t->scheme, t->sc);
    return method == ACCESS_EAP_TLS || method == ACCESS_LOCAL_TLS
               ? json_pack("{ss}", "openssl", crypto_version())
               : NULL;
}

json_t *task_run(const struct task *t)
{
    char *no_move = signal_why_no_move(t->sc);
    json_t *run =
        json_pack("{si ss ss ss sn sI so sn so s[] so sI ss ss si sb ss* so* sO*}", "id", 0, "scheme",
                  t->scheme->name, "engine", task_is_virtual(t) ? "virtual" : "real", "status", "running",
                  "link_backend", "seed", (json_int_t)t->sc->seed, "params", scenario_json(t->sc, false),
                  "dir", "changed", scenario_json(t->sc, true), "handovers", "name", json_lossy(t->name),
                  "created_at", (json_int_t)(time_wall() / SEC), "version", IMSLAB_VERSION, "build", build_id,
                  "attempt", t->attempts, "chance", task_has_chance(t->sc), "owner", t->owner, "libraries",
                  libraries_of(t), "scheme_file", t->scheme->file ? t->scheme->file->description : NULL);
    if (no_move)
        json_object_set_new(run, "no_move", json_string(no_move));
    free(no_move);
    return run;
}

static bool same_task(const struct task *t, const struct scheme *scheme, const struct scenario *sc)
{
    bool same = t->scheme == scheme && t->sc->seed == sc->seed;
    for (int i = 0; same && i < sc_count(sc); i++)
        same = t->sc->values[i] == sc->values[i] &&
               str_eq(t->sc->texts[i] ? t->sc->texts[i] : "", sc->texts[i] ? sc->texts[i] : "");
    return same;
}

int batch_add(struct batch *b, const struct scheme *scheme, struct scenario *sc, const char *name)
{
    for (int i = MAX(b->count - SHARED_WITHIN, 0); b->resume && i < b->count; i++)
        if (same_task(&b->tasks[i], scheme, sc)) {
            scenario_free(sc);
            return i;
        }
    if (b->count % 64 == 0)
        b->tasks = xrealloc(b->tasks, (b->count + 64) * sizeof *b->tasks);
    b->tasks[b->count] = (struct task){scheme, sc, xstrdup(name ? name : "")};
    return b->count++;
}

json_t *batch_runs(const struct batch *b)
{
    json_t *runs = json_array();
    for (int i = 0; i < b->count; i++)
        json_array_append(runs, b->tasks[i].run);
    return runs;
}

void batch_free(struct batch *b)
{
    for (struct task *t = b->tasks; t && t < b->tasks + b->count; t++) {
        scenario_free(t->sc);
        free(t->name);
        json_decref(t->run);
    }
    free(b->tasks);
    b->tasks = NULL;
    b->count = 0;
}
