#include "roles/node/provision.h"

#include "core/base/crypto.h"
#include "topo/addr.h"

int provision_count(const struct scenario *sc)
{
    return 1 + sc_int(sc, "users") + (sc->subscribers ? sc->subscribers->count : 0);
}

bool provision_is_ue(const struct scenario *sc, int user)
{
    return user > GUEST && user <= sc_int(sc, "users");
}

const struct own_subscriber *provision_own(const struct scenario *sc, int user)
{
    int index = sc->subscribers ? user - 1 - sc_int(sc, "users") : -1;
    return index >= 0 && index < sc->subscribers->count ? &sc->subscribers->list[index] : NULL;
}

char *provision_name(const struct scenario *sc, int user, char out[USER_NAME_MAX])
{
    const struct own_subscriber *own = provision_own(sc, user);
    return own || user == GUEST ? format(out, USER_NAME_MAX, "%s", own ? own->name : GUEST_NAME)
                                : format(out, USER_NAME_MAX, "user%d", user);
}

char *provision_impi(const struct scenario *sc, int user, char out[IDENTITY_MAX])
{
    const struct own_subscriber *own = provision_own(sc, user);
    char name[USER_NAME_MAX];
    return format(out, IDENTITY_MAX, "%s%s", own ? own->impi : provision_name(sc, user, name),
                  own ? "" : "@" HOME_DOMAIN);
}

const char *provision_number(const struct scenario *sc, int user)
{
    const struct own_subscriber *own = provision_own(sc, user);
    return own ? own->number : user == GUEST ? GUEST_NUMBER : "";
}

bool provision_is_program(const struct scenario *sc, int user)
{
    return user == 1 && sc_has_phone(sc);
}

const char *provision_password(const struct scenario *sc, int user)
{
    const struct own_subscriber *own = provision_own(sc, user);
    return own ? own->password : provision_is_program(sc, user) ? "handover" : "";
}

bool provision_has_password(const struct scenario *sc, int user)
{
    return *provision_password(sc, user);
}

static int find_own(const struct scenario *sc, const char *identity)
{
    int index = subscribers_find(sc->subscribers, identity);
    return index < 0 ? -1 : 1 + sc_int(sc, "users") + index;
}

static int find_name(const struct scenario *sc, const char *name)
{
    char *end = NULL;
    long user = str_starts(name, "user") && name[4] >= '1' && name[4] <= '9' ? strtol(name + 4, &end, 10) : 0;
    if (user && !*end)
        return user <= sc_int(sc, "users") ? (int)user : -1;
    return str_eq(name, GUEST_NAME) || str_eq(name, GUEST_NUMBER) ? GUEST : find_own(sc, name);
}

int provision_user(const struct scenario *sc, const char *name)
{
    char bare[USER_NAME_MAX] = "", impi[IDENTITY_MAX];
    size_t len = name ? strcspn(name, "@") : 0;
    if (!len || len >= sizeof bare || (name[len] && strcasecmp(name + len, "@" HOME_DOMAIN) != 0))
        return find_own(sc, name);
    int user = find_name(sc, memcpy(bare, name, len));
    return user >= 0 ? user : find_own(sc, format(impi, sizeof impi, "%s@" HOME_DOMAIN, bare));
}

/* The name or the number in a URI of the home domain; empty for any other. */
static char *name_in(const char *uri, char out[USER_NAME_MAX])
{
    const char *colon = uri ? strchr(uri, ':') : NULL, *host = colon ? strchr(colon, '@') : NULL;
    size_t len = 0, domain = strlen("@" HOME_DOMAIN);
    bool tel = colon && !strncasecmp(uri, "tel:", 4), home = host && !strncasecmp(uri, "sip", 3) &&
                                                             !strncasecmp(host, "@" HOME_DOMAIN, domain) &&
                                                             strchr(":;?", host[domain]);
    for (const char *c = colon ? colon + 1 : ""; (tel || home) && *c && *c != '@' && *c != ';'; c++) {
        uint8_t escaped;
        bool is_escape = *c == '%' && c[1] && hex_decode((char[]){c[1], c[2], 0}, &escaped, 1) && escaped;
        if (len == USER_NAME_MAX - 1)
            return memset(out, 0, 1);
        out[len++] = (char)(is_escape ? escaped : *c);
        c += is_escape ? 2 : 0;
    }
    out[len] = 0;
    return out;
}

/* A number may come as tel:, with user=phone or without it, and with 00 for +. A phone-context that is a
 * number is its start (RFC 3966, 5.1.5). */
bool provision_dialled(const char *uri, char number[20])
{
    char name[USER_NAME_MAX], whole[2 * USER_NAME_MAX];
    const char *context =
        *name_in(uri, name) && uri && *name != '+' ? strcasestr(uri, ";phone-context=+") : NULL;
    if (str_starts(name, "00"))
        format(whole, sizeof whole, "+%s", name + 2);
    else if (context)
        format(whole, sizeof whole, "%.*s%s", (int)MIN(strcspn(strchr(context, '+'), ";@>"), 20),
               strchr(context, '+'), name);
    else
        COPY(whole, name);
    return subscriber_number(whole, number);
}

int provision_uri(const struct scenario *sc, const char *uri)
{
    char name[USER_NAME_MAX], number[20];
    int user = uri && strncasecmp(uri, "tel:", 4) != 0 ? find_name(sc, name_in(uri, name)) : -1;
    return user < 0 && provision_dialled(uri, number) ? find_name(sc, number) : user;
}

bool provision_is_cn(const char *uri)
{
    char name[USER_NAME_MAX];
    return provision_dialled(uri, name)
               ? str_eq(name, CN_NUMBER)
               : uri && strncasecmp(uri, "tel:", 4) != 0 && str_eq(name_in(uri, name), "cn");
}

void provision_key(const struct scenario *sc, const char *purpose, int holder, uint8_t *out, size_t len)
{
    uint8_t seed[8];
    put64(seed, (uint64_t)sc->seed << 32 | (uint32_t)holder);
    crypto_hmac(HASH_SHA256, seed, sizeof seed, purpose, strlen(purpose), out, len);
}

void provision_card(const struct scenario *sc, int user, struct aka_card *card)
{
    const struct own_subscriber *own = provision_own(sc, user);
    uint8_t keys[] = GUEST_K GUEST_OP;
    if (user != GUEST)
        provision_key(sc, "card", user, keys, 2 * (size_t)AKA_KEY);
    if (user != GUEST)
        put16(keys, get16(keys) ^ sc_int(sc, "card.key"));
    aka_card_init(card, own ? own->k : keys, own ? own->op : keys + AKA_KEY);
    if (own && own->has_opc)
        memcpy(card->opc, own->op, AKA_KEY);
    card->sqn = own ? own->sqn : 0;
}
