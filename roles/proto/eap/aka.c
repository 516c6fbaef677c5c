/* EAP-AKA, full authentication with the permanent identity. */
#define OPENSSL_SUPPRESS_DEPRECATED /* the generator needs SHA-1's bare compression function */
#include "roles/proto/eap/method.h"

#include "core/base/crypto.h"

enum {
    CHALLENGE = 1,
    REJECT = 2,
    SYNC_FAILURE = 4,
    AT_RAND = 1,
    AT_AUTN = 2,
    AT_RES = 3,
    AT_AUTS = 4,
    AT_MAC = 11,
    MAC = 16,
    SEPARATED_AMF = 0x8000
};

void eap_aka_expand(const uint8_t seed[20], uint8_t *out, size_t len)
{
    uint8_t key[SHA_CBLOCK] = {0};
    memcpy(key, seed, 20);
    for (uint8_t *w = out; w < out + len; w += 20) {
        SHA_CTX sha;
        SHA1_Init(&sha);
        SHA1_Transform(&sha, key);
        const uint32_t words[] = {sha.h0, sha.h1, sha.h2, sha.h3, sha.h4};
        for (int i = 0; i < 5; i++)
            put32(w + 4 * i, words[i]);
        for (int i = 19, carry = 1; i >= 0; i--) {
            carry += key[i] + w[i];
            key[i] = (uint8_t)carry;
            carry >>= 8;
        }
    }
}

/* RFC 4187, 7. */
static void derive(struct eap *e)
{
    struct buf input = {0};
    uint8_t master[20], keys[100];
    buf_str(&input, e->identity);
    buf_add(&input, e->vector.ik, AKA_KEY);
    buf_add(&input, e->vector.ck, AKA_KEY);
    crypto_hash(HASH_SHA1, input.data, input.len, master, sizeof master);
    buf_free(&input);
    eap_aka_expand(master, keys, sizeof keys);
    memcpy(e->mac_key, keys + 16, sizeof e->mac_key);
    memcpy(e->key, keys + 32, EAP_KEY);
}

/* The value of an attribute that has exactly len bytes after its type and length, or NULL. */
static const uint8_t *attribute(const struct eap_packet *p, int type, size_t len)
{
    for (size_t at = 3, size; at + 4 <= p->len && (size = 4 * (size_t)p->data[at + 1]) && at + size <= p->len;
         at += size)
        if (p->data[at] == type && size == len + 2)
            return p->data + at + 2;
    return NULL;
}

static void add(struct buf *b, int type, int first, const uint8_t *value, size_t len)
{
    buf_int(b, (uint32_t)type << 24 | (uint32_t)(1 + len / 4) << 16 | first, 4);
    buf_add(b, value, len);
}

static enum eap_state finish(struct eap *e, uint8_t id, struct buf *body, bool sign, struct buf *out)
{
    size_t start = out->len;
    if (sign)
        add(body, AT_MAC, 0, (uint8_t[MAC]){0}, MAC);
    eap_write(out, e->config.server ? EAP_REQUEST : EAP_RESPONSE, id, EAP_AKA, body->data, body->len);
    if (sign)
        crypto_hmac(HASH_SHA1, e->mac_key, sizeof e->mac_key, out->data + start, out->len - start,
                    buf_bytes(out) + out->len - MAC, MAC);
    buf_free(body);
    return EAP_GOING;
}

static bool verify(const struct eap *e, const struct eap_packet *p)
{
    const uint8_t *mac = attribute(p, AT_MAC, 2 + MAC);
    uint8_t copy[EAP_MAX], expected[MAC];
    if (!mac)
        return false;
    memcpy(copy, p->whole, p->size);
    memset(copy + (mac + 2 - p->whole), 0, MAC);
    crypto_hmac(HASH_SHA1, e->mac_key, sizeof e->mac_key, copy, p->size, expected, MAC);
    return crypto_equal(expected, mac + 2, MAC);
}

static enum eap_state serve(struct eap *e, const struct eap_packet *in, uint8_t id, struct buf *out)
{
    const uint8_t *res = attribute(in, AT_RES, 2 + AKA_RES), *auts = attribute(in, AT_AUTS, AKA_AUTS);
    struct buf body = {0};
    if (in->type == EAP_AKA && res)
        return verify(e, in) && crypto_equal(res + 2, e->vector.res, AKA_RES) ? EAP_DONE : EAP_FAILED;
    if (in->type == EAP_AKA &&
        (!auts || e->challenges > 1 || !aka_resync(e->config.card, e->vector.rand, auts)))
        return EAP_FAILED;
    e->challenges++;
    crypto_random(e->vector.rand, sizeof e->vector.rand);
    aka_generate(e->config.card, SEPARATED_AMF, &e->vector);
    derive(e);
    buf_int(&body, CHALLENGE << 16, 3);
    add(&body, AT_RAND, 0, e->vector.rand, 16);
    add(&body, AT_AUTN, 0, e->vector.autn, 16);
    return finish(e, id, &body, true, out);
}

static enum eap_state answer(struct eap *e, const struct eap_packet *in, uint8_t id, struct buf *out)
{
    const uint8_t *rand = attribute(in, AT_RAND, 18), *autn = attribute(in, AT_AUTN, 18);
    uint8_t auts[AKA_AUTS];
    struct buf body = {0};
    if (!rand || !autn)
        return EAP_FAILED;
    memcpy(e->vector.rand, rand + 2, 16);
    memcpy(e->vector.autn, autn + 2, 16);
    enum aka_result result = aka_answer(e->config.card, &e->vector, auts);
    derive(e);
    e->authenticated = result == AKA_OK && verify(e, in);
    buf_int(&body, (e->authenticated ? CHALLENGE : result == AKA_BAD_SQN ? SYNC_FAILURE : REJECT) << 16, 3);
    if (e->authenticated)
        add(&body, AT_RES, 8 * AKA_RES, e->vector.res, AKA_RES);
    else if (result == AKA_BAD_SQN)
        add(&body, AT_AUTS, get16(auts), auts + 2, AKA_AUTS - 2);
    return finish(e, id, &body, e->authenticated, out);
}

enum eap_state eap_aka_step(struct eap *e, const struct eap_packet *in, uint8_t id, struct buf *out)
{
    return (e->config.server ? serve : answer)(e, in, id, out);
}
