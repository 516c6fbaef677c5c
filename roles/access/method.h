/* How a UE is admitted to an access network: what access.auth and the scheme decide between them. */
#pragma once

#include "roles/proto/eap/eap.h"
#include "roles/schemes/scheme.h"

enum access_method {
    ACCESS_OPEN,
    ACCESS_EAP_AKA,
    ACCESS_EAP_TLS,
    ACCESS_TALM,
    ACCESS_LOCAL_TLS /* the AR ends the tunnel */
};

enum access_method access_method(const struct scheme *scheme, const struct scenario *sc);
static inline enum eap_type access_eap_type(enum access_method method)
{
    return method == ACCESS_EAP_AKA ? EAP_AKA : EAP_TLS;
}
/* The time in ms from the Router Advertisement until the UE knows that it is admitted. */
double access_predict(enum access_method method, const struct paths *p, bool has_ticket);
/* The card for access networks, which has its own key, as a USIM has beside an ISIM. */
void access_card(const struct scenario *sc, int user, struct aka_card *card);
