/* The models of Munir et al.: query time on the ring, authentication latency, and a year of mobility. */
#pragma once

#include "core/base/base.h"

struct ring_model {
    double searches_per_s, updates_per_s; /* of one mobile node */
    double mobiles, routers;
    double ip_hops, hop_ms;
    double intermediate_s, final_s; /* service times, which the paper calls rates */
};

/* The values of the paper's section IV-C, with 7 IP hops and 30 routers. */
struct ring_model ring_model_default(void);
/* Equation 3 as printed, with natural logarithms; or Chord's half of log2 N. */
double talm_eq3_hops(double routers, bool chord);
/* Equations 1, 2 and 4 to 6, in ms. */
double talm_eq6_query_ms(const struct ring_model *m, bool chord);

/* Sections IV-A and IV-B, in ms, with so many hops to the server. */
double talm_creation_ms(double hops, double hop_ms);
double talm_collection_ms(double hop_ms);
double eap_tls_initial_ms(double hops, double hop_ms);
double eap_tls_handover_ms(double hops, double hop_ms);

/* Table 3. With hops of 0, each authentication draws 5 to 9. */
struct mobility {
    double lifetime_h, velocity_m_s, area_km2;
    int hops;
};

struct year {
    double authentications_per_update; /* TALM's */
    double talm_ms, eap_tls_ms;        /* latency for each location update */
    int cells_visited;
};

/* Simulates one mobile node for a year on 19 wrapped hexagonal cells. */
struct year mobility_year(const struct mobility *m, uint64_t seed);
/* The cell on a side (0 to 5) of a cell (0 to 18). */
int hexagon_neighbour(int cell, int side);
