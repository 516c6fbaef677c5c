/* The measures of the ticket and location paper. In those that are simulated, x is the value of table 3. */
#include "core/model/location.h"
#include "core/report/export.h"
#include "core/report/measure.h"

enum { HOP_MS = 20 };

static double measured_creation(const struct probe *p, const json_t *run)
{
    return json_num(run, "first_attach.access_auth_ms");
}

static double equation_creation(const struct probe *p)
{
    return 3 * sc_num(p->sc, "delay.access1") + 2 * sc_num(p->sc, "delay.auth");
}

static double measured_collection(const struct probe *p, const json_t *run)
{
    return run_metric(run, "access_auth_ms", false);
}

static double equation_collection(const struct probe *p)
{
    return talm_collection_ms(HOP_MS);
}

static struct year year_at_hops(const struct probe *p, uint64_t seed)
{
    return mobility_year(&(struct mobility){24, 1, 1e4, MAX((int)p->x, 1)}, seed);
}

static double simulated_latency(const struct probe *p, uint64_t seed)
{
    return strcasestr(p->series, "tls") ? year_at_hops(p, seed).eap_tls_ms : year_at_hops(p, seed).talm_ms;
}

static double simulated_saving(const struct probe *p, uint64_t seed)
{
    struct year y = year_at_hops(p, seed);
    return strcasestr(p->series, "tls") ? NAN : 100 * (1 - y.talm_ms / y.eap_tls_ms);
}

/* The ranges keep a year to a few million events. */
static double simulated_authentications(const struct probe *p, uint64_t seed)
{
    struct mobility m = {24, 1, 1e4};
    const char *varied = strchr(p->metric, '.') + 1;
    double *value = str_eq(varied, "lifetime")   ? &m.lifetime_h
                    : str_eq(varied, "velocity") ? &m.velocity_m_s
                    : str_eq(varied, "area")     ? &m.area_km2
                                                 : NULL;
    if (value)
        *value = p->x;
    return value && m.lifetime_h >= 0.01 && m.velocity_m_s > 0 && m.velocity_m_s <= 1000 && m.area_km2 >= 0.01
               ? mobility_year(&m, seed).authentications_per_update
               : NAN;
}

static double measured_lookup(const struct probe *p, const json_t *run)
{
    return json_num(run, "searches.lookup_ms");
}

/* The lab's searches a second stand for one node's searches an hour. */
static double query_ms(const struct probe *p, bool chord)
{
    struct ring_model m = ring_model_default();
    m.routers = sc_num(p->sc, "location.nodes");
    m.ip_hops = sc_num(p->sc, "delay.ar_ar") / HOP_MS;
    m.searches_per_s = sc_num(p->sc, "location.rate") / 3600;
    return sc_is(p->sc, "location", "chord") ? talm_eq6_query_ms(&m, chord) : NAN;
}

static double equation_query(const struct probe *p)
{
    return query_ms(p, false);
}

static double chord_query(const struct probe *p)
{
    return query_ms(p, true);
}

const struct measure location_measures[] = {
    {"ticket_creation_ms", "Creation of a ticket (ms)", measured_creation, NULL, equation_creation},
    {"ticket_collection_ms", "Collection of a ticket (ms)", measured_collection, NULL, equation_collection},
    {"simulated_latency_ms", "Authentication latency for each update (ms)", .simulated = simulated_latency},
    {"simulated_saving", "Latency that TALM saves against EAP-TLS (%)", .simulated = simulated_saving},
    {"simulated_authentications.", "Authentications for each update", .simulated = simulated_authentications},
    {"lookup_ms", "From the first router to the holder (ms)", measured_lookup, NULL, equation_query,
     chord_query, "Equation, Chord's hops"},
    {0},
};
