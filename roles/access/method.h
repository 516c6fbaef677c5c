/* What the UE and the network share about access authentication. */
#pragma once

#include "roles/node/node.h"
#include "roles/proto/eap/eap.h"

static inline enum eap_type access_eap_type(enum access_method method)
{
    return method == ACCESS_EAP_AKA ? EAP_AKA : EAP_TLS;
}
/* The card for access networks, which has its own key, as a USIM has beside an ISIM. */
void access_card(const struct scenario *sc, int user, struct aka_card *card);
