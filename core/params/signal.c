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

static void smooth(struct trace *t, double alpha)
{
    for (int i = 1; i < t->count; i++)
        for (int k = 0; k < t->networks; k++)
            t->rows[i].dbm[k] = alpha * t->rows[i - 1].dbm[k] + (1 - alpha) * t->rows[i].dbm[k];
}

/* What a policy says of one sample. Networks count from 0. */
struct advice {
    int best; /* of the others */
    bool warn, leave;
};

static struct advice strongest(const double *level, int networks, int on, const struct scenario *sc)
{
    double threshold = sc_num(sc, "signal.threshold"), hysteresis = sc_num(sc, "signal.hysteresis");
    int best = !on;
    for (int k = 0; k < networks; k++)
        if (k != on && level[k] > level[best])
            best = k;
    return (struct advice){
        best, level[on] < threshold + sc_num(sc, "signal.warning") && level[best] > level[on] - hysteresis,
        level[on] < threshold && level[best] > level[on] + hysteresis};
}

static bool is_lte(const struct scenario *sc, int network)
{
    char name[16];
    return sc_is(sc, format(name, sizeof name, "radio.access%d", network + 1), "lte");
}

/* How far a network is above its radio's threshold of this name. */
static double above(const double *level, int network, const char *name, const struct scenario *sc)
{
    char key[32];
    return level[network] -
           sc_num(sc, format(key, sizeof key, "signal.%s_%s", is_lte(sc, network) ? "lte" : "wifi", name));
}

/* The UE takes a good Wi-Fi whenever there is one, and otherwise leaves a bad network for a good one. */
static struct advice wifi_first(const double *level, int networks, int on, const struct scenario *sc)
{
    int best = -1;
    double most = -INFINITY, warning = sc_num(sc, "signal.warning");
    for (int k = 0; k < networks; k++) {
        double margin = above(level, k, "good", sc),
               rank = margin + (margin > 0 && !is_lte(sc, k) ? 1000 : 0);
        if (k != on && (best < 0 || rank > most)) {
            most = rank;
            best = k;
        }
    }
    double good = above(level, best, "good", sc), bad = above(level, on, "bad", sc);
    bool preferred = is_lte(sc, on) && !is_lte(sc, best);
    return (struct advice){best, preferred ? good > -warning
                                           : good > 0 && bad<warning, good> 0 && (preferred || bad < 0)};
}

static void decide(struct timeline *out, const struct trace *t, const struct scenario *sc)
{
    int on = 0, warned = -1;
    bool by_strength = sc_is(sc, "signal.policy", "strongest");
    timeline_add(out, STEP_AT, 0);
    for (const struct sample *row = t->rows; row && row < t->rows + t->count; row++) {
        struct advice a = (by_strength ? strongest : wifi_first)(row->dbm, t->networks, on, sc);
        if (!a.leave && (!a.warn || a.best == warned))
            continue;
        timeline_add(out, STEP_AT, row->ms);
        timeline_add(out, a.leave ? STEP_BREAK : STEP_WARN, a.best + 1);
        warned = a.leave ? -1 : a.best;
        on = a.leave ? a.best : on;
    }
}

int signal_read(struct trace *t, const struct scenario *sc, struct error *err)
{
    const char *value = sc_text(sc, "signal.trace");
    int rc = 0;
    if (signal_names_file(value))
        return fail(err, "signal.trace cannot name a file here. Allowed: walk, or the rows joined by |.");
    if (strchr(value, '|'))
        rc = trace_read(t, value, "signal.trace", sc, err);
    else if (sc_num(sc, "handovers") * sc_num(sc, "signal.crossing") > MAX_SAMPLES * WALK_STEP_MS)
        rc = fail(err, "signal.crossing times handovers is more than the limit of %d s.",
                  MAX_SAMPLES * WALK_STEP_MS / 1000);
    else
        walk(t, sc);
    if (!rc && t->networks != sc_int(sc, "access_networks"))
        rc = fail(err, "signal.trace has %d networks, but access_networks is %d.", t->networks,
                  sc_int(sc, "access_networks"));
    if (!rc && (sc_num(sc, "signal.wifi_bad") > sc_num(sc, "signal.wifi_good") ||
                sc_num(sc, "signal.lte_bad") > sc_num(sc, "signal.lte_good")))
        rc = fail(err, "a radio's threshold for bad is above its threshold for good, so the UE would never "
                       "come to rest.");
    smooth(t, sc_num(sc, "signal.alpha"));
    return rc;
}

int signal_plan(struct timeline *out, const struct scenario *sc, struct error *err)
{
    struct trace t = {0};
    int rc = signal_read(&t, sc, err);
    if (!rc)
        decide(out, &t, sc);
    free(t.rows);
    return rc;
}

static char *explain_weakest(const struct sample *weakest, int networks, const struct scenario *sc)
{
    bool by_strength = sc_is(sc, "signal.policy", "strongest");
    int best = (by_strength ? strongest : wifi_first)(weakest->dbm, networks, 0, sc).best;
    const char *threshold = by_strength     ? "signal.threshold"
                            : is_lte(sc, 0) ? "signal.lte_bad"
                                            : "signal.wifi_bad";
    if (weakest->dbm[0] >= sc_num(sc, threshold))
        return xprintf("network 1 falls only to %.0f dBm after smoothing, and %s is %g dBm.", weakest->dbm[0],
                       threshold, sc_num(sc, threshold));
    return xprintf(
        "network 1 falls to %.0f dBm, but the best other network then has %.0f dBm, which is not %s.%s",
        weakest->dbm[0], weakest->dbm[best],
        by_strength        ? "stronger by signal.hysteresis"
        : is_lte(sc, best) ? "above signal.lte_good"
                           : "above signal.wifi_good",
        by_strength && is_lte(sc, best) != is_lte(sc, 0)
            ? " Wi-Fi and LTE have different scales: try signal.policy=wifi-first."
            : "");
}

char *signal_why_no_move(const struct scenario *sc)
{
    struct trace t = {0};
    struct timeline plan = {0};
    struct error refused; /* the run itself reports that */
    bool moves = !*sc_text(sc, "signal.trace") || signal_read(&t, sc, &refused) || !t.count || !t.rows;
    const struct sample *weakest = t.rows;
    if (!moves)
        decide(&plan, &t, sc);
    for (int i = 0; i < plan.count; i++)
        moves |= plan.steps[i].verb == STEP_BREAK;
    for (int i = 0; !moves && i < t.count; i++)
        weakest = t.rows[i].dbm[0] < weakest->dbm[0] ? &t.rows[i] : weakest;
    char *why = moves ? NULL : explain_weakest(weakest, t.networks, sc);
    timeline_free(&plan);
    free(t.rows);
    return why;
}
