#include "core/model/equations.h"

enum { SIP_TRANSMISSIONS = 7 };

/* Equations 6 and 8 write this as rho / (lambda (1 - rho)). */
double mm1_sojourn(double rate, double service)
{
    return rate * service < 1 ? service / (1 - rate * service) : NAN;
}

double md1_sojourn(double rate, double service)
{
    return (service + mm1_sojourn(rate, service)) / 2;
}

/* A pause s adds s / 2 to the requests of s / span of the time. The backlog that it leaves multiplies that
 * by 1 / (1 - rho), as the load does the mean, so the rate drops out. */
double mm1_tolerable_stall(double service, double span, double share)
{
    return sqrt(2 * share * service * span);
}

double fim_eq5_predictive(const struct paths *p, double old_access)
{
    return 4 * old_access + p->old_p1 + 2 * sc_num(p->sc, "delay.ar_ar") + p->a + 2 * p->H + 4 * p->C +
           2 * p->p2;
}

/* The paper has the term for the old P-CSCF and the S-CSCF twice. */
double fim_eq6_reactive(const struct paths *p, double old_access)
{
    return 2 * old_access + 3 * p->p2 + p->a + 2 * sc_num(p->sc, "delay.ar_ar") + 3 * p->p1_p2 + 2 * p->c1 +
           2 * p->c1 + 2 * p->H + 4 * p->C;
}

double fim_eq7_loss(double advert_s, double delay_s, double packets_per_s, double handovers, bool corrected)
{
    return ((corrected ? advert_s / 2 : 1 / (2 * advert_s)) + delay_s) * packets_per_s * handovers;
}

/* Both quotients are geometric sums, which as sums have no pole at a probability of 1/2 or 1. */
double emsa_eq2_transmission(const struct transmission *t)
{
    double doubled = 0, plain = 0;
    for (int i = 0; i < SIP_TRANSMISSIONS; i++) {
        doubled += pow(2 * t->retransmit_probability, i);
        plain += pow(t->retransmit_probability, i);
    }
    return t->delay + (t->frames - 1) * t->frame_gap + t->t1 * (doubled / plain - 1);
}

const struct emsa_counts *emsa_counts(const char *scheme)
{
    static const struct emsa_counts table[] = {
        {"ims", {2, 0, 4, 4, 4, 6}, {2, 0, 4, 4, 4, 6}, 4},
        {"sctm", {1, 2, 2, 2, 2, 1}, {1, 2, 2, 2, 2, 2}, 4},
        {"emsa",
         {1, 1, 2, 0, 1, 0},
         {1, 1, 2, 0, 1, 0},
         3}, /* the paper gives no number; it has 3 on the radio */
    };
    for (int i = 0; i < ARRAY_LEN(table); i++)
        if (str_eq(table[i].scheme, scheme))
            return &table[i];
    return NULL;
}

double emsa_sum(const struct per_node *counts, const struct per_node *times)
{
    return counts->ue * times->ue + counts->pcscf_old * times->pcscf_old +
           counts->pcscf_new * times->pcscf_new + counts->icscf * times->icscf +
           counts->scscf * times->scscf + counts->hss * times->hss;
}

double emsa_eq7_priority(double sip_rate, double sip_service, double other_rate, double other_service,
                         bool corrected)
{
    double idle_of_other = 1 - other_rate * other_service, idle = idle_of_other - sip_rate * sip_service;
    double other_work = other_rate * 2 * other_service * other_service,
           sip_work = sip_rate * 2 * sip_service * sip_service;
    if (idle <= 0)
        return NAN;
    if (corrected)
        return sip_service + (other_work + sip_work) / 2 / (idle_of_other * idle);
    return (sip_service * idle + other_work + sip_work / 2) / (idle_of_other + idle);
}
