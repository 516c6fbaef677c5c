#include "core/analysis/queues.h"

#include "core/model/equations.h"

#define TOLERATED_SHARE 0.05 /* of a queue's mean, which a stall of the host may add */
enum { BATCHES = 10 };

/* The links of the load have no delay, so a request's stay lasts from its arrival to its answer's. */
void queues_add(struct queues *q, const struct topo *t, const struct message *m)
{
    if (t->nodes[m->request ? m->from : m->to].kind != NODE_LOAD)
        return;
    nsec *arrived = map_get(&q->waiting, &m->exchange, sizeof m->exchange);
    if (m->request && !arrived) {
        map_put(&q->waiting, &m->exchange, sizeof m->exchange, xmemdup(&m->at, sizeof m->at));
    } else if (!m->request && arrived) {
        samples_add(&q->sojourn_ms[m->from], to_ms(m->at - *arrived));
        if (!q->first[m->from])
            q->first[m->from] = *arrived;
        q->last[m->from] = *arrived;
        map_put(&q->waiting, &m->exchange, sizeof m->exchange, NULL);
        free(arrived);
    }
}

/* Neighbours in a queue wait alike, so the interval comes from the means of long batches. */
static double batch_ci95(const struct samples *all)
{
    struct samples means = {0};
    size_t size = all->count / BATCHES;
    for (size_t i = 0; size && i < BATCHES; i++)
        samples_add(&means, samples_mean(&(struct samples){all->values + i * size, size}));
    double ci = samples_ci95(&means);
    samples_free(&means);
    return ci;
}

json_t *queues_json(const struct queues *q, const struct topo *t, const struct scenario *sc)
{
    json_t *out = json_object();
    for (int i = 0; i < t->node_count; i++) {
        const struct samples *s = &q->sojourn_ms[i];
        if (!s->count)
            continue;
        double rate = sc_of(sc, "load", t->nodes[i].name) / 1000,
               service = sc_of(sc, "service", t->nodes[i].name), span = to_ms(q->last[i] - q->first[i]);
        double theory = sc_is(sc, "service.time", "exponential") ? mm1_sojourn(rate, service)
                                                                 : md1_sojourn(rate, service);
        double other = sc_of(sc, "other_load", t->nodes[i].name) / 1000;
        if (other > 0) /* a fixed service has half the second moment, and so half the wait */
            theory = service + (emsa_eq7_priority(rate, service, other, service, true) - service) /
                                   (sc_is(sc, "service.time", "exponential") ? 1 : 2);
        json_object_set_new(out, t->nodes[i].name,
                            json_pack("{sI so so so so so so}", "requests", (json_int_t)s->count,
                                      "per_second", json_round((double)(s->count - 1) * 1000 / span, 1),
                                      "utilisation", json_round((rate + other) * service, 4), "sojourn_ms",
                                      json_round(samples_mean(s), 3), "ci95_ms", json_round(batch_ci95(s), 3),
                                      "predicted_ms", json_round(theory, 3), "tolerance_ms",
                                      json_round(mm1_tolerable_stall(service, span, TOLERATED_SHARE), 1)));
    }
    return out;
}

void queues_free(struct queues *q)
{
    for (int i = 0; i < MAX_NODES; i++)
        samples_free(&q->sojourn_ms[i]);
    map_clear(&q->waiting, free);
}
