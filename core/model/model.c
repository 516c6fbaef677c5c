#include "core/model/model.h"

#include "core/model/location.h"
#include "roles/proto/rtp/rtp.h"

#define ADVERT_INTERVAL_S 1.0 /* the FIM paper gives none */

static double sojourn(const struct scenario *sc, const char *node)
{
    return mm1_sojourn(sc_of(sc, "load", node) / 1000, sc_of(sc, "service", node));
}

static double service(const struct scenario *sc, const char *node)
{
    return sc_of(sc, "service", node);
}

static struct per_node each_node(const struct scenario *sc,
                                 double (*fn)(const struct scenario *sc, const char *node))
{
    return (struct per_node){
        fn(sc, "ue"),    fn(sc, "pcscf1"), fn(sc, sc_is(sc, "case", "sp") ? "pcscf1" : "pcscf2"),
        fn(sc, "icscf"), fn(sc, "scscf"),  fn(sc, "hss")};
}

/* A request is sent again if it or its answer is lost. Each message fits one frame. */
static double transmission(const struct paths *p)
{
    double arrives = 1 - sc_num(p->sc, "loss.access2") / 100;
    return emsa_eq2_transmission(
        &(struct transmission){p->p2, 1, 0, 1 - arrives * arrives, sc_num(p->sc, "sip.t1")});
}

struct authorisation model_authorisation(const struct scheme *scheme, const struct paths *p)
{
    const struct emsa_counts *counts = emsa_counts(scheme->name);
    struct per_node services = each_node(p->sc, service), sojourns = each_node(p->sc, sojourn);
    if (!counts)
        return (struct authorisation){NAN, NAN, NAN, NAN};
    struct authorisation a = {counts->transmissions * transmission(p),
                              sc_num(p->sc, "users") * emsa_sum(&counts->processing, &services),
                              emsa_sum(&counts->queuing, &sojourns)};
    a.total = a.transmission + a.processing + a.queuing;
    return a;
}

static json_t *scheme_json(const struct scheme *scheme, const struct scenario *sc)
{
    struct topo *t = scheme_topo(scheme, sc);
    struct move move = first_move(scheme, sc);
    struct paths p = paths_of(t, sc, &move);
    struct prediction prediction = predict_move(scheme, t, sc, &move);
    struct authorisation a = model_authorisation(scheme, &p);
    double rate = (double)SEC / RTP_INTERVAL, handovers = sc_num(sc, "handovers"),
           delay_s = prediction.equation_ms / 1000;
    free(t);
    return json_pack(
        "{ss so so so so so so so so}", "scheme", scheme->name, "predicted_ms",
        json_round(prediction.predicted_ms, 3), "equation_ms", json_round(prediction.equation_ms, 3),
        "loss_packets", json_round(fim_eq7_loss(ADVERT_INTERVAL_S, delay_s, rate, handovers, false), 1),
        "loss_packets_corrected",
        json_round(fim_eq7_loss(ADVERT_INTERVAL_S, delay_s, rate, handovers, true), 1), "transmission_ms",
        json_round(a.transmission, 3), "processing_ms", json_round(a.processing, 3), "queuing_ms",
        json_round(a.queuing, 3), "authorisation_ms", json_round(a.total, 3));
}

static void add_equation(json_t *list, const char *name, const char *meaning, double ms)
{
    json_array_append_new(
        list, json_pack("{ss ss so}", "name", name, "meaning", meaning, "value_ms", json_round(ms, 3)));
}

json_t *model_json(const struct scheme *const *list, const struct scenario *sc)
{
    json_t *rows = json_array(), *more = json_array();
    unsigned extras = 0;
    for (; *list; list++) {
        json_t *row = scheme_json(*list, sc);
        json_object_set_new(row, "title", json_lossy((*list)->title));
        json_array_append_new(rows, row);
        extras |= scheme_extras(*list, sc);
    }
    struct topo *t = topo_new(sc, extras);
    struct paths p = paths_of(t, sc, &(struct move){1, 2, true, -1});
    double old_access = topo_path_ms(t, sc, topo_node(t, NODE_UE, 1), topo_node(t, NODE_AR, 1), 1),
           cn = service(sc, "cn"), sip = sc_num(sc, "load.cn") / 1000,
           other = sc_num(sc, "other_load.cn") / 1000;
    add_equation(more, "FIM 5", "a predictive context transfer", fim_eq5_predictive(&p, old_access));
    add_equation(more, "FIM 6", "a reactive context transfer", fim_eq6_reactive(&p, old_access));
    add_equation(more, "EMSA 2", "one SIP message, with retransmission", transmission(&p));
    add_equation(more, "EMSA 6, 8", "a stay at the S-CSCF, as M/M/1", sojourn(sc, "scscf"));
    add_equation(more, "EMSA 7", "a stay at the CN behind other_load.cn, as printed",
                 emsa_eq7_priority(sip, cn, other, cn, false));
    add_equation(more, "EMSA 7", "the same by Cobham's formula", emsa_eq7_priority(sip, cn, other, cn, true));
    struct ring_model ring = ring_model_default();
    double hop = MAX(p.a, 1e-9), hops = sc_num(sc, "delay.auth") / hop;
    ring.routers = MAX(sc_num(sc, "location.nodes"), 3);
    ring.ip_hops = sc_num(sc, "delay.ar_ar") / ring.hop_ms;
    add_equation(more, "TALM IV-A", "creating a ticket", talm_creation_ms(hops, hop));
    add_equation(more, "TALM IV-A", "collecting it, if every hop is as long as the radio's",
                 talm_collection_ms(hop));
    add_equation(more, "TALM IV-B", "EAP-TLS at a handover", eap_tls_handover_ms(hops, hop));
    add_equation(more, "TALM 1-6", "a location query, with equation 3 as printed",
                 talm_eq6_query_ms(&ring, false));
    add_equation(more, "TALM 1-6", "the same with Chord's number of hops", talm_eq6_query_ms(&ring, true));
    json_t *model = json_pack("{so so so}", "schemes", rows, "equations", more, "topology", topo_json(t, sc));
    free(t);
    return model;
}
