#include "roles/access/method.h"

#include "roles/node/provision.h"

enum access_method access_method(const struct scheme *scheme, const struct scenario *sc)
{
    enum access_method chosen = sc_int(sc, "access.auth");
    if (!scheme->tunnel_is_local || (chosen != ACCESS_OPEN && chosen != ACCESS_EAP_TLS))
        return chosen;
    return scheme->tunnel_is_local(sc) ? ACCESS_LOCAL_TLS : ACCESS_EAP_TLS;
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

void access_card(const struct scenario *sc, int user, struct aka_card *card)
{
    uint8_t keys[2 * AKA_KEY];
    provision_key(sc, "access card", user, keys, sizeof keys);
    aka_card_init(card, keys, keys + AKA_KEY);
}
