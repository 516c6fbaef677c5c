#include "roles/access/method.h"

#include "roles/node/provision.h"

void access_card(const struct scenario *sc, int user, struct aka_card *card)
{
    uint8_t keys[2 * AKA_KEY];
    provision_key(sc, "access card", user, keys, sizeof keys);
    aka_card_init(card, keys, keys + AKA_KEY);
}
