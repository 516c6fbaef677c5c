/* The papers' equations as printed. Times are in ms and rates per ms, unless a name says otherwise. */
#pragma once

#include "roles/schemes/scheme.h"

/* Mean time in a queue and its server; NAN if it cannot keep up. */
double mm1_sojourn(double rate, double service);
double md1_sojourn(double rate, double service);
/* The pause of a server that raises the mean over a span of time by about a share of it. */
double mm1_tolerable_stall(double service, double span, double share);

/* The FIM paper (Tahira et al. 2017). Equations 12 to 15 are in the schemes' folders. */
double fim_eq5_predictive(const struct paths *p, double old_access);
double fim_eq6_reactive(const struct paths *p, double old_access);
/* Packets lost. As printed it adds 1 / (2 T), a rate, to a time; corrected, it adds the mean wait T / 2. */
double fim_eq7_loss(double advert_s, double delay_s, double packets_per_s, double handovers, bool corrected);

/* The EMSA paper (Tahira et al. 2019). */
struct transmission {
    double delay, frames, frame_gap, retransmit_probability, t1;
};

double emsa_eq2_transmission(const struct transmission *t);

/* A number for each node that equations 3 to 5 and 9 to 11 name. */
struct per_node {
    double ue, pcscf_old, pcscf_new, icscf, scscf, hss;
};

struct emsa_counts {
    const char *scheme;
    struct per_node processing; /* equations 3 to 5 */
    struct per_node queuing;    /* equations 9 to 11 */
    double transmissions;       /* section 5.1 */
};

/* NULL for a scheme that the paper does not treat. */
const struct emsa_counts *emsa_counts(const char *scheme);
double emsa_sum(const struct per_node *counts, const struct per_node *times);
/* Equation 7, the CN's priority queue, as printed and as Cobham's formula has it. Services are exponential.
 */
double emsa_eq7_priority(double sip_rate, double sip_service, double other_rate, double other_service,
                         bool corrected);
