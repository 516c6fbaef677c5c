#include "core/params/signal.h"

#include <ctype.h>

#include "core/base/stats.h"
#include "core/base/text.h"
#include "core/params/trace.h"

enum { WALK_STEP_MS = 100 };

bool signal_names_file(const char *value)
{
    return *value && !text_alike(value, "walk") && !strchr(value, '|');
}

/* Antennas stand 100 m apart, and the UE walks from each to the next. The loss is 25 dB a decade, which puts
 * the default threshold a little past half way. */
static void walk(struct trace *t, const struct scenario *sc)
{
    struct rng rng = rng_new(sc->seed, "walk");
    double crossing = sc_num(sc, "signal.crossing"), noise = sc_num(sc, "signal.noise");
    int legs = sc_int(sc, "handovers");
    t->networks = sc_int(sc, "access_networks");
    for (int i = 0; (double)i * WALK_STEP_MS < legs * crossing; i++) {
        struct sample *row = trace_add(t);
        row->ms = (double)i * WALK_STEP_MS;
        int leg = (int)(row->ms / crossing);
        double metres = 100 * (row->ms / crossing - leg);
        for (int k = 0; k < t->networks; k++) {
            double away = k == leg % t->networks ? metres : k == (leg + 1) % t->networks ? 100 - metres : 200;
            row->dbm[k] = -30 - 25 * log10(hypot(away, 5)) + noise * rng_normal(&rng);
        }
    }
}

static void decide(struct timeline *out, const struct trace *t, const struct scenario *sc)
{
    double alpha = sc_num(sc, "signal.alpha"), threshold = sc_num(sc, "signal.threshold"),
           level[MAX_ACCESS] = {0};
    double hysteresis = sc_num(sc, "signal.hysteresis"), warning = threshold + sc_num(sc, "signal.warning");
    int on = 0, warned = -1;
    timeline_add(out, STEP_AT, 0);
    for (int i = 0; i < t->count; i++) {
        int best = !on;
        for (int k = 0; k < t->networks; k++)
            level[k] = i ? alpha * level[k] + (1 - alpha) * t->rows[i].dbm[k] : t->rows[i].dbm[k];
        for (int k = 0; k < t->networks; k++)
            if (k != on && level[k] > level[best])
                best = k;
        bool leave = level[on] < threshold && level[best] > level[on] + hysteresis;
        bool warn = level[on] < warning && level[best] > level[on] - hysteresis && best != warned;
        if (!leave && !warn)
            continue;
        timeline_add(out, STEP_AT, t->rows[i].ms);
        timeline_add(out, leave ? STEP_BREAK : STEP_WARN, best + 1);
        warned = leave ? -1 : best;
        on = leave ? best : on;
    }
}

int signal_plan(struct timeline *out, const struct scenario *sc, struct error *err)
{
    const char *value = sc_text(sc, "signal.trace");
    struct trace t = {0};
    int rc = 0;
    if (signal_names_file(value))
        return fail(err, "signal.trace cannot name a file here. Allowed: walk, or the rows joined by |.");
    if (strchr(value, '|'))
        rc = trace_read(&t, value, "signal.trace", sc, err);
    else if (sc_num(sc, "handovers") * sc_num(sc, "signal.crossing") > MAX_SAMPLES * WALK_STEP_MS)
        rc = fail(err, "signal.crossing times handovers is more than the limit of %d s.",
                  MAX_SAMPLES * WALK_STEP_MS / 1000);
    else
        walk(&t, sc);
    if (!rc && t.networks != sc_int(sc, "access_networks"))
        rc = fail(err, "signal.trace has %d networks, but access_networks is %d.", t.networks,
                  sc_int(sc, "access_networks"));
    if (!rc)
        decide(out, &t, sc);
    free(t.rows);
    return rc;
}
