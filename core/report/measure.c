#include "core/report/measure.h"

#include "core/model/model.h"
#include "core/report/export.h"
#include "roles/proto/rtp/rtp.h"

enum { VOICE_BYTES = 220, PAPER_SERVICE_MS = 2500 };

/* The mean, or the total, of fn over the moves of the scenario. */
static double over_moves(const struct probe *p,
                         double (*fn)(const struct probe *p, const struct paths *paths,
                                      const struct prediction *prediction, const struct paths *before))
{
    struct topo *t = scheme_topo(p->scheme, p->sc);
    struct move move = first_move(p->scheme, p->sc);
    int count = sc_int(p->sc, "handovers");
    double sum = 0;
    for (int i = 0; i < count; i++) {
        struct paths paths = paths_of(t, p->sc, &move),
                     before = paths_of(t, p->sc, &(struct move){move.to, move.from});
        struct prediction prediction = predict_move(p->scheme, t, p->sc, &move);
        sum += fn(p, &paths, &prediction, &before);
        move.from = move.to;
        move.to = move.to % t->access_count + 1;
    }
    free(t);
    return p->total ? sum : sum / count;
}

#define OVER_MOVES(name, expression)                                                                         \
    static double name##_of(const struct probe *p, const struct paths *paths,                                \
                            const struct prediction *prediction, const struct paths *before)                 \
    {                                                                                                        \
        return expression;                                                                                   \
    }                                                                                                        \
    static double name(const struct probe *p)                                                                \
    {                                                                                                        \
        return over_moves(p, name##_of);                                                                     \
    }

/* The scheme's path with the radio's and the CN's legs taken out. */
static double registration_ms(const struct scheme *scheme, struct paths paths)
{
    paths.a = paths.C = paths.H = paths.ha_cn = 0;
    return scheme->predict ? scheme->predict(&paths) : NAN;
}

OVER_MOVES(predicted_disruption, prediction->predicted_ms)
OVER_MOVES(equation_disruption, prediction->equation_ms)
/* What was in flight at the break, and what the CN sends until it hears, one round trip before the end. */
OVER_MOVES(predicted_loss,
           (before->C + prediction->predicted_ms - 2 * paths->C) / to_ms(RTP_INTERVAL) * VOICE_BYTES)
OVER_MOVES(equation_loss,
           fim_eq7_loss(1, prediction->equation_ms / 1000, 1000 / to_ms(RTP_INTERVAL), 1, false) *
               VOICE_BYTES)
OVER_MOVES(predicted_registration, registration_ms(p->scheme, *paths))
OVER_MOVES(equation_registration, model_authorisation(p->scheme, paths).total)

/* As the paper's figures use the equation: one delay changes, and the paths that contain it do not. */
static double equation_alone(const struct probe *p)
{
    if (!*p->symbol || !p->scheme->equation)
        return NAN;
    struct scenario *sc = scenario_new();
    sc->values[params_index("case", NULL)] = sc_num(p->sc, "case");
    sc->given[params_index("case", NULL)] = true;
    scenario_resolve(sc);
    struct topo *t = scheme_topo(p->scheme, sc);
    struct paths paths = paths_of(t, sc, &(struct move){1, 2, true, -1});
    struct topo *lab = scheme_topo(p->scheme, p->sc);
    struct paths varied = paths_of(lab, p->sc, &(struct move){1, 2, true, -1});
    free(lab);
    paths.a = *p->symbol == 'a' ? varied.a : paths.a;
    paths.p2 = *p->symbol == 'p' ? varied.p2 : paths.p2;
    paths.C = *p->symbol == 'C' ? varied.C : paths.C;
    double ms = p->scheme->equation(&paths);
    free(t);
    scenario_free(sc);
    return ms;
}

static double measured_plain(const struct probe *p, const json_t *run)
{
    return run_metric(run, p->metric, p->total);
}

static double measured_messages(const struct probe *p, const json_t *run)
{
    return run_metric(run, "messages.gm", p->total) + run_metric(run, "messages.mw", p->total) +
           run_metric(run, "messages.cx", p->total);
}

/* The EMSA paper counts the end of the old registration too, for a scheme that does not keep it. */
static double measured_processing(const struct probe *p, const json_t *run)
{
    return measured_messages(p, run) +
           (p->scheme->keeps_registration ? 0 : run_metric(run, "other_messages.deregistration", p->total));
}

/* The FIM paper counts the end of the old registration too. A de-registration's message is on Gm if the UE
 * receives it, and each that the HSS receives has an answer on Cx. */
static double measured_with_deregistration(const struct probe *p, const json_t *run)
{
    const char *interface = strchr(p->metric, '.') + 1;
    const json_t *handovers = json_at(run, "handovers"), *row;
    char key[32];
    double sum = 0;
    size_t i;
    json_array_foreach (handovers, i, row) {
        int64_t gm = json_int(row, "nodes.ue.deregistration"),
                cx = 2 * json_int(row, "nodes.hss.deregistration"),
                ending = str_eq(interface, "gm")   ? gm
                         : str_eq(interface, "cx") ? cx
                                                   : json_int(row, "other_messages.deregistration") - gm - cx;
        sum += json_num(row, format(key, sizeof key, "messages.%s", interface)) +
               (double)(p->scheme->keeps_registration ? 0 : ending);
    }
    return p->total ? sum : sum / (double)json_array_size(handovers);
}

static double equation_messages(const struct probe *p)
{
    const struct emsa_counts *counts = emsa_counts(p->scheme->name);
    return counts
               ? sc_num(p->sc, "users") * emsa_sum(&counts->processing, &(struct per_node){1, 1, 1, 1, 1, 1})
               : NAN;
}

static const char *node_of(const struct probe *p)
{
    return strchr(p->metric, '.') + 1;
}

/* How much faster than the EMSA paper's the lab's server is. */
static double clock_factor(const struct probe *p)
{
    double service = sc_of(p->sc, "service", node_of(p));
    return service > 0 ? PAPER_SERVICE_MS / service : NAN;
}

static double measured_queuing(const struct probe *p, const json_t *run)
{
    const json_t *node =
        json_object_get(json_at(json_array_get(json_at(run, "handovers"), 0), "nodes"), node_of(p));
    return (double)(json_int(node, "registration") +
                    (p->scheme->keeps_registration ? 0 : json_int(node, "deregistration"))) *
           json_num(json_object_get(json_at(run, "queues"), node_of(p)), "sojourn_ms") * clock_factor(p);
}

static double equation_queuing(const struct probe *p)
{
    struct topo *t = scheme_topo(p->scheme, p->sc);
    struct paths paths = paths_of(t, p->sc, &(struct move){1, 2, true, -1});
    free(t);
    return model_authorisation(p->scheme, &paths).queuing * clock_factor(p);
}

static double measured_stay(const struct probe *p, const json_t *run)
{
    return json_num(run, "queues.cn.sojourn_ms");
}

static double priority_stay(const struct scenario *sc, bool corrected)
{
    double service = sc_num(sc, "service.cn");
    return emsa_eq7_priority(sc_num(sc, "load.cn") / 1000, service, sc_num(sc, "other_load.cn") / 1000,
                             service, corrected);
}

static double equation_stay(const struct probe *p)
{
    return priority_stay(p->sc, false);
}

static double cobham_stay(const struct probe *p)
{
    return priority_stay(p->sc, true);
}

static const struct measure measures[] = {
    {"cn_stay_ms", "Stay of a SIP request at the CN (ms)", measured_stay, NULL, equation_stay, cobham_stay,
     "Cobham's formula"},
    {"signalling_ms", NULL, measured_plain, predicted_disruption, equation_disruption, equation_alone,
     "Equation, rest fixed"},
    {"lost_bytes", NULL, measured_plain, predicted_loss, equation_loss},
    {"phases.registration_ms", NULL, measured_plain, predicted_registration, equation_registration},
    {"messages", "Gm, Mw and Cx (messages)", measured_messages, NULL, equation_messages},
    {"with_deregistration.gm", "Gm, with de-registration (messages)", measured_with_deregistration},
    {"with_deregistration.mw", "Mw, with de-registration (messages)", measured_with_deregistration},
    {"with_deregistration.cx", "Cx, with de-registration (messages)", measured_with_deregistration},
    {"processing_ms", "Messages received, times 1 ms (ms)", measured_processing, NULL, equation_messages,
     .proportional = true},
    {"queuing_ms.", "Queuing in one handover (ms, paper's clock)", measured_queuing, NULL, equation_queuing},
};

static bool names(const struct measure *m, const char *name)
{
    return m->name[strlen(m->name) - 1] == '.' ? str_starts(name, m->name) : str_eq(name, m->name);
}

int measure_find(const char *name, struct measure *out, struct error *err)
{
    *out = (struct measure){name, .measured = measured_plain};
    for (const struct measure *m = measures; m < measures + ARRAY_LEN(measures); m++)
        if (names(m, name))
            *out = *m;
    for (const struct measure *m = location_measures; m->name; m++)
        if (names(m, name))
            *out = *m;
    if (!out->label)
        out->label = metric_label(name, err);
    return out->label ? 0 : -1;
}
