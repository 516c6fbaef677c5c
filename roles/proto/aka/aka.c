#include "roles/proto/aka/aka.h"

#include "core/base/crypto.h"

#define SQN_MASK 0xffffffffffffULL
#define SQN_DELTA (1ULL << 28) /* how far ahead a card accepts (TS 33.102 C.2.2) */

static void xor_into(uint8_t *to, const uint8_t *from, int len)
{
    for (int i = 0; i < len; i++)
        to[i] ^= from[i];
}

void aka_card_init(struct aka_card *card, const uint8_t k[AKA_KEY], const uint8_t op[AKA_KEY])
{
    *card = (struct aka_card){0};
    memcpy(card->k, k, AKA_KEY);
    memcpy(card->opc, op, AKA_KEY);
    crypto_aes(true, k, NULL, card->opc, AKA_KEY);
    xor_into(card->opc, op, AKA_KEY);
}

/* OUT1 to OUT5 of TS 35.206, 4.1. Only OUT1 has in1. */
static void milenage(const struct aka_card *card, const uint8_t rand[16], int n, const uint8_t *in1,
                     uint8_t out[16])
{
    static const int rotate[] = {8, 0, 4, 8, 12}, constant[] = {0, 1, 2, 4, 8};
    uint8_t temp[16];
    memcpy(temp, rand, 16);
    xor_into(temp, card->opc, 16);
    crypto_aes(true, card->k, NULL, temp, 16);
    for (int i = 0; i < 16; i++) {
        int from = (i + rotate[n - 1]) % 16;
        out[i] = (in1 ? in1[from] ^ temp[i] : temp[from]) ^ card->opc[from];
    }
    out[15] ^= constant[n - 1];
    crypto_aes(true, card->k, NULL, out, 16);
    xor_into(out, card->opc, 16);
}

/* f1 is the first half of out, and f1* the second. */
static void mac(const struct aka_card *card, const uint8_t rand[16], uint64_t sqn, uint16_t amf,
                uint8_t out[16])
{
    uint8_t in1[16];
    put64(in1, sqn << 16 | amf);
    put64(in1 + 8, sqn << 16 | amf);
    milenage(card, rand, 1, in1, out);
}

/* f2, f3 and f4 into v; returns f5. */
static uint64_t keys(const struct aka_card *card, struct aka_vector *v)
{
    uint8_t out[16];
    milenage(card, v->rand, 3, NULL, v->ck);
    milenage(card, v->rand, 4, NULL, v->ik);
    milenage(card, v->rand, 2, NULL, out);
    memcpy(v->res, out + 8, AKA_RES);
    return get64(out) >> 16;
}

static uint64_t resync_mask(const struct aka_card *card, const uint8_t rand[16])
{
    uint8_t out[16];
    milenage(card, rand, 5, NULL, out);
    return get64(out) >> 16;
}

void aka_generate(struct aka_card *card, uint16_t amf, struct aka_vector *v)
{
    uint8_t out[16];
    card->sqn = (card->sqn + 1) & SQN_MASK;
    put64(v->autn, (card->sqn ^ keys(card, v)) << 16 | amf);
    mac(card, v->rand, card->sqn, amf, out);
    memcpy(v->autn + 8, out, 8);
}

enum aka_result aka_answer(struct aka_card *card, struct aka_vector *v, uint8_t auts[AKA_AUTS])
{
    uint8_t out[16];
    uint64_t sqn = get64(v->autn) >> 16 ^ keys(card, v);
    mac(card, v->rand, sqn, get16(v->autn + 6), out);
    if (!crypto_equal(out, v->autn + 8, 8))
        return AKA_BAD_MAC;
    if (sqn > card->sqn && sqn - card->sqn <= SQN_DELTA) {
        card->sqn = sqn;
        return AKA_OK;
    }
    put64(auts, (card->sqn ^ resync_mask(card, v->rand)) << 16);
    mac(card, v->rand, card->sqn, 0, out);
    memcpy(auts + 6, out + 8, 8);
    return AKA_BAD_SQN;
}

bool aka_resync(struct aka_card *card, const uint8_t rand[16], const uint8_t auts[AKA_AUTS])
{
    uint8_t out[16];
    uint64_t sqn = get64(auts) >> 16 ^ resync_mask(card, rand);
    mac(card, rand, sqn, 0, out);
    if (!crypto_equal(out + 8, auts + 6, 8))
        return false;
    card->sqn = sqn;
    return true;
}
