/* The correspondent's part of Mobile IPv6 (RFC 6275, 9): return routability and the binding cache. */
#include "core/base/crypto.h"
#include "roles/cn/cn.h"
#include "roles/node/provision.h"

static void token(const struct cn *cn, const struct in6_addr *addr, bool care_of, uint8_t out[MH_TOKEN])
{
    uint8_t data[17] = {[16] = care_of};
    memcpy(data, addr, 16);
    crypto_hmac(HASH_SHA1, cn->token_key, MH_KEY, data, sizeof data, out, MH_TOKEN);
}

static void binding_key(const struct cn *cn, const struct ip6_packet *p, const struct mh *update,
                        uint8_t key[MH_KEY])
{
    uint8_t home[MH_TOKEN], care[MH_TOKEN];
    if (!update->has_nonces) {
        provision_key(cn->sip.node->sc, "correspondent", addr_user_of(&p->home), key, MH_KEY);
        return;
    } /* RFC 4449 */
    token(cn, &p->home, false, home);
    token(cn, &p->src, true, care);
    mh_key(home, care, key);
}

void mobility_input(struct cn *cn, const struct ip6_packet *p, const struct mh *m)
{
    struct party *party = cn_party_at(cn, &p->home);
    struct ip6_packet reply = {.src = p->dst, .dst = p->src};
    struct buf space = {0};
    uint8_t key[MH_KEY];
    if (m->type == MH_HOME_TEST_INIT || m->type == MH_CARE_TEST_INIT) {
        struct mh test = *m;
        test.type = m->type == MH_HOME_TEST_INIT ? MH_HOME_TEST : MH_CARE_TEST;
        token(cn, &p->src, test.type == MH_CARE_TEST, test.token);
        mh_write(&test, NULL, &reply, &space);
        link_send(&cn->link, -1, &reply);
    } else {
        binding_key(cn, p, m, key);
        if (party && !m->home_agent &&
            mh_accept(&party->binding, clock_now(cn->sip.node->clock), m, key, p, &reply, &space))
            link_send(&cn->link, -1, &reply);
        else
            log_line("dropped a %s from %s", mh_name(m->type), ADDR(&p->src));
    }
    buf_free(&space);
}
