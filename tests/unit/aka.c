#include "tests/unit/unit.h"

#include <osmocom/crypt/auth.h>

#include "core/base/crypto.h"
#include "core/base/stats.h"
#include "roles/proto/aka/digest.h"

static void assert_hex(const uint8_t *data, const char *expected)
{
    char text[65];
    assert_string_equal(hex_encode(data, strlen(expected) / 2, text), expected);
}

static struct aka_card set1_card(void)
{
    uint8_t k[16], op[16];
    struct aka_card card;
    hex_decode("465b5ce8b199b49faa5f0a2ee238a6bc", k, 16);
    hex_decode("cdc202d5123e20f62b6d676ac72cb318", op, 16);
    aka_card_init(&card, k, op);
    return card;
}

TEST(milenage_gives_test_set_1_of_ts_35_208)
{
    struct aka_card card = set1_card();
    struct aka_vector v;
    card.sqn = 0xff9bb4d0b607 - 1;
    hex_decode("23553cbe9637a89d218ae64dae47bf35", v.rand, 16);
    aka_generate(&card, 0xb9b9, &v);
    assert_hex(v.res, "a54211d5e3ba50bf");
    assert_hex(v.ck, "b40ba9a3c58b2a05bbf0d987b21bf8cb");
    assert_hex(v.ik, "f769bcd751044604127672711c6d3441");
    assert_hex(v.autn + 6, "b9b94a9ffac354dfafb3");
}

static void fill(struct rng *rng, uint8_t *out)
{
    put64(out, rng_next(rng));
    put64(out + 8, rng_next(rng));
}

TEST(libosmogsm_agrees_on_vectors_and_on_auts)
{
    struct rng rng = rng_new(1, "aka");
    for (int i = 0; i < 200; i++) {
        struct osmo_sub_auth_data theirs = {.type = OSMO_AUTH_TYPE_UMTS,
                                            .algo = OSMO_AUTH_ALG_MILENAGE,
                                            .u.umts = {.opc_is_op = 1, .sqn = i}};
        struct osmo_auth_vector expected;
        struct aka_card card;
        struct aka_vector v;
        uint8_t auts[AKA_AUTS];
        fill(&rng, theirs.u.umts.k);
        fill(&rng, theirs.u.umts.opc);
        fill(&rng, v.rand);
        aka_card_init(&card, theirs.u.umts.k, theirs.u.umts.opc);
        assert_int_equal(osmo_auth_gen_vec(&expected, &theirs, v.rand), 0);
        memcpy(v.autn, expected.autn, 16);
        assert_int_equal(aka_answer(&card, &v, auts), AKA_OK);
        assert_memory_equal(v.res, expected.res, AKA_RES);
        assert_memory_equal(v.ck, expected.ck, 16);
        assert_memory_equal(v.ik, expected.ik, 16);
        card.sqn = 5000;
        assert_int_equal(aka_answer(&card, &v, auts), AKA_BAD_SQN);
        assert_int_equal(osmo_auth_gen_vec_auts(&expected, &theirs, auts, v.rand, v.rand), 0);
        assert_int_equal(theirs.u.umts.sqn_ms, 5000);
    }
}

TEST(resynchronisation_repairs_drift_in_either_direction)
{
    static const uint64_t drifts[][2] = {{9000, 3}, {3, 1ULL << 40}};
    for (int i = 0; i < ARRAY_LEN(drifts); i++) {
        struct aka_card card = set1_card(), hss = card;
        struct aka_vector v = {.rand = {1}};
        uint8_t auts[AKA_AUTS];
        card.sqn = drifts[i][0];
        hss.sqn = drifts[i][1];
        aka_generate(&hss, 0, &v);
        assert_int_equal(aka_answer(&card, &v, auts), AKA_BAD_SQN);
        auts[13] ^= 1;
        assert_false(aka_resync(&hss, v.rand, auts));
        auts[13] ^= 1;
        assert_true(aka_resync(&hss, v.rand, auts));
        aka_generate(&hss, 0, &v);
        assert_int_equal(aka_answer(&card, &v, auts), AKA_OK);
        v.autn[15] ^= 1;
        assert_int_equal(aka_answer(&card, &v, auts), AKA_BAD_MAC);
    }
}

TEST(a_digest_covers_res_past_a_zero_byte_and_is_good_once)
{
    struct digest ue = {.vector.res = {1, 0, 2, 3, 4, 5, 6, 7}}, network = ue, other = ue;
    struct sip_msg *m = sip_request("REGISTER", "sip:ims.test", 1);
    other.vector.res[7] = 8;
    digest_sign(m, "user1", &ue, NULL);
    assert_false(digest_verify(m, &other));
    assert_true(digest_verify(m, &network));
    assert_false(digest_verify(m, &network));
    sip_free(m);
}

TEST(the_pcscf_strips_the_keys_and_overwrites_a_forged_mark)
{
    struct sip_msg *m = sip_request("REGISTER", "sip:ims.test", 1);
    struct aka_vector v = {.ck = {0xcc}, .ik = {0xdd}};
    uint8_t ck[16], ik[16];
    digest_challenge(m, &v);
    assert_true(digest_take_keys(m, ck, ik));
    assert_int_equal(ck[0] << 8 | ik[0], 0xccdd);
    assert_string_equal(strstr(sip_get(m, "WWW-Authenticate"), "qop"), "qop=\"auth\"");
    sip_add(m, "Authorization",
            "Digest integrity-protected=\"yes\", username=\"a\", INTEGRITY-PROTECTED=yes");
    digest_mark(m, false);
    assert_false(digest_marked(m));
    sip_free(m);
}
