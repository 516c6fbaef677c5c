#include "roles/schemes/predict.h"

#include "roles/access/method.h"

unsigned scheme_extras(const struct scheme *scheme, const struct scenario *sc)
{
    enum access_method method = access_method(scheme, sc);
    return scheme->topology | (scheme->scscf.relays_voice ? TOPO_RELAY : 0) |
           (method == ACCESS_OPEN || method == ACCESS_LOCAL_TLS ? 0 : TOPO_AUTH_SERVER);
}

struct topo *scheme_topo(const struct scheme *scheme, const struct scenario *sc)
{
    return topo_new(sc, scheme_extras(scheme, sc));
}

struct move first_move(const struct scheme *scheme, const struct scenario *sc)
{
    return (struct move){1, 2, sc_int(sc, "call"), scheme->lead ? sc_num(sc, scheme->lead) : -1};
}

struct paths paths_of(const struct topo *t, const struct scenario *sc, const struct move *move)
{
    int ue = topo_node(t, NODE_UE, 1), scscf = topo_node(t, NODE_SCSCF, 1), p1 = topo_pcscf(t, move->from),
        p2 = topo_pcscf(t, move->to);
    double a = topo_path_ms(t, sc, ue, topo_node(t, NODE_AR, move->to), move->to);
    return (struct paths){
        .sc = sc,
        .a = a,
        .p1 = topo_path_ms(t, sc, ue, p1, move->to),
        .p2 = topo_path_ms(t, sc, ue, p2, move->to),
        .c1 = topo_path_ms(t, sc, p1, scscf, 0),
        .c2 = topo_path_ms(t, sc, p2, scscf, 0),
        .h = sc_num(sc, "delay.hss"),
        .C = topo_path_ms(t, sc, ue, topo_node(t, NODE_CN, 1), move->to),
        .H = a + sc_num(sc, "delay.ha"),
        .ha_cn = sc_num(sc, "delay.ha_cn"),
        .old_p1 = topo_path_ms(t, sc, ue, p1, move->from),
        .p1_p2 = topo_path_ms(t, sc, p1, p2, 0),
        .lead = move->lead_ms,
        .same_pcscf = p1 == p2,
        .call = move->call,
        .lte = sc_is(sc, format((char[16]){0}, 16, "radio.access%d", move->to), "lte"),
    };
}

double access_predict(enum access_method method, const struct paths *p, bool has_ticket)
{
    double server = method == ACCESS_LOCAL_TLS ? 0 : sc_num(p->sc, "delay.auth");
    if (method == ACCESS_OPEN)
        return 0;
    if (method == ACCESS_TALM)
        return 4 * p->a + 2 * (has_ticket ? sc_num(p->sc, "delay.ar_ar") : server);
    return 2 * p->a +
           2 * (p->a + server) * eap_round_trips(access_eap_type(method), sc_int(p->sc, "eap.fragment"));
}

struct prediction predict_move(const struct scheme *scheme, const struct topo *t, const struct scenario *sc,
                               const struct move *move)
{
    struct paths p = paths_of(t, sc, move);
    double outage = sc_num(sc, "delay.attach"),
           turn = (sc_num(sc, "users") - 1) / 2 * sc_num(sc, "users.spacing");
    bool planned = scheme->lead && p.lead == sc_num(sc, scheme->lead);
    double ahead = scheme->two_radios && p.lead > 0 ? p.lead + (planned ? 2 * turn : 0) : 0;
    if (planned)
        p.lead += turn; /* the last of a crowd has the lead, and those before it more */
    double path = scheme->keeps_registration && !p.call ? path_fall_back(&p)
                  : scheme->predict                     ? scheme->predict(&p)
                                                        : NAN;
    path += access_predict(access_method(scheme, sc), &p, outage < sc_num(sc, "talm.lifetime"));
    return (struct prediction){isnan(path) ? NAN : MAX(outage + turn + path - ahead, 0),
                               scheme->equation && p.call ? outage + scheme->equation(&p) : NAN};
}
