#include "roles/node/provision.h"

#include "core/base/crypto.h"
#include "topo/addr.h"

char *provision_name(int user, char out[USER_NAME_MAX])
{
    return user == GUEST ? format(out, USER_NAME_MAX, GUEST_NAME)
                         : format(out, USER_NAME_MAX, "user%d", user);
}

int provision_user(const struct scenario *sc, const char *name)
{
    char expected[USER_NAME_MAX];
    long user = str_starts(name, "user") ? strtol(name + 4, NULL, 10) : GUEST;
    if (user < 0 || user > sc_int(sc, "users") || !str_starts(name, provision_name((int)user, expected)))
        return -1;
    name += strlen(expected);
    return !*name || str_eq(name, "@" HOME_DOMAIN) ? (int)user : -1;
}

void provision_key(const struct scenario *sc, const char *purpose, int holder, uint8_t *out, size_t len)
{
    uint8_t seed[8];
    put64(seed, (uint64_t)sc->seed << 32 | (uint32_t)holder);
    crypto_hmac(HASH_SHA256, seed, sizeof seed, purpose, strlen(purpose), out, len);
}

void provision_card(const struct scenario *sc, int user, struct aka_card *card)
{
    uint8_t keys[] = GUEST_K GUEST_OP;
    if (user != GUEST)
        provision_key(sc, "card", user, keys, 2 * (size_t)AKA_KEY);
    aka_card_init(card, keys, keys + AKA_KEY);
}
