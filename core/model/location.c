#include "core/model/location.h"

#include "core/base/stats.h"
#include "core/model/equations.h"

enum { CELLS = 19, HOP_MS = 20, TLS_EXCHANGES = 4, HOURS_A_YEAR = 365 * 24 };
#define LINK_SWITCH_MS 45.35

struct ring_model ring_model_default(void)
{
    return (struct ring_model){0.0014, 1.0 / 3600, 30e6, 30, 7, HOP_MS, 2e-6, 11e-6};
}

double talm_eq3_hops(double routers, bool chord)
{
    return chord ? log2(routers) / 2 : ceil(routers / log(log(routers)));
}

double talm_eq6_query_ms(const struct ring_model *m, bool chord)
{
    double arrivals = (m->searches_per_s + m->updates_per_s) * m->mobiles / m->routers,
           hops = talm_eq3_hops(m->routers, chord), passing = hops / (hops + 1);
    return hops * m->ip_hops * m->hop_ms + 1000 * (hops * md1_sojourn(passing * arrivals, m->intermediate_s) +
                                                   md1_sojourn((1 - passing) * arrivals, m->final_s));
}

double talm_creation_ms(double hops, double hop_ms)
{
    return (3 + 2 * hops) * hop_ms;
}

double talm_collection_ms(double hop_ms)
{
    return 3 * hop_ms;
}

/* The paper leaves T(m, T) undefined. It is taken as m round trips. */
double eap_tls_initial_ms(double hops, double hop_ms)
{
    return (3 + hops + 2 * TLS_EXCHANGES * (1 + hops)) * hop_ms;
}

/* The anchor of D_REG is taken to be as far as the server. */
double eap_tls_handover_ms(double hops, double hop_ms)
{
    return LINK_SWITCH_MS + eap_tls_initial_ms(hops, hop_ms) + (4 + 1 + 2 * hops + hops + 1) * hop_ms;
}

/* A cluster of 19 hexagons that tiles the plane is the integers modulo 19, with these six steps. */
int hexagon_neighbour(int cell, int side)
{
    static const int steps[] = {1, 8, 7, CELLS - 1, CELLS - 8, CELLS - 7};
    return (cell + steps[side]) % CELLS;
}

/* The paper gives no mean for the exponential stay in a cell. This is the fluid-flow one: pi A / (v L). */
static double mean_stay_h(const struct mobility *m)
{
    double area = m->area_km2 * 1e6, perimeter = 6 * sqrt(area / (1.5 * sqrt(3)));
    return M_PI * area / (m->velocity_m_s * perimeter) / 3600;
}

/* A node updates its location each hour and at each handover. */
struct year mobility_year(const struct mobility *m, uint64_t seed)
{
    struct rng rng = rng_new(seed, "mobility");
    struct year y = {0};
    double stay = mean_stay_h(m), leaves = rng_exponential(&rng, stay), expires = 0, authentications = 0,
           updates = HOURS_A_YEAR;
    unsigned visited = 1;
    for (int cell = 0; MIN(leaves, expires) < HOURS_A_YEAR;) {
        authentications++;
        double hops = m->hops ? m->hops : 5 + (double)(rng_next(&rng) % 5);
        bool moves = leaves < expires;
        y.talm_ms += moves ? talm_collection_ms(HOP_MS) : talm_creation_ms(hops, HOP_MS);
        y.eap_tls_ms += (moves ? eap_tls_handover_ms : eap_tls_initial_ms)(hops, HOP_MS);
        if (!moves) {
            expires += m->lifetime_h;
            continue;
        }
        cell = hexagon_neighbour(cell, (int)(rng_next(&rng) % 6));
        visited |= 1U << cell;
        leaves += rng_exponential(&rng, stay);
        updates++;
    }
    return (struct year){authentications / updates, y.talm_ms / updates, y.eap_tls_ms / updates,
                         __builtin_popcount(visited)};
}
