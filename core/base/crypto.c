#define OPENSSL_SUPPRESS_DEPRECATED /* only RAND_set_rand_method replaces every generator at once */
#include "core/base/crypto.h"

#include <openssl/core_names.h>
#include <openssl/evp.h>
#include <openssl/rand.h>
#include <pthread.h>

#include "core/base/scope.h"

/* Looking an algorithm up costs more than using it on one packet, so the contexts are kept. */
static EVP_MD *digests[3];
static EVP_MAC_CTX *macs[3];
static EVP_CIPHER_CTX *cbc;

static void check(int ok)
{
    if (ok <= 0)
        fatal("OpenSSL refused an operation: was it built with MD5, SHA-1 and AES?");
}

void crypto_ignore_host_settings(void)
{
    check(OPENSSL_init_crypto(OPENSSL_INIT_NO_LOAD_CONFIG, NULL));
}

const char *crypto_version(void)
{
    return OpenSSL_version(OPENSSL_VERSION_STRING);
}

void crypto_init(void)
{
    static const char *const names[] = {"MD5", "SHA1", "SHA256"};
    if (cbc)
        return;
    EVP_MAC *hmac = EVP_MAC_fetch(NULL, "HMAC", NULL);
    for (int i = 0; i < ARRAY_LEN(names); i++) {
        OSSL_PARAM digest[] = {OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_DIGEST, (char *)names[i], 0),
                               OSSL_PARAM_END};
        digests[i] = EVP_MD_fetch(NULL, names[i], NULL);
        macs[i] = EVP_MAC_CTX_new(hmac);
        check(digests[i] && macs[i] && EVP_MAC_CTX_set_params(macs[i], digest));
    }
    EVP_MAC_free(hmac);
    cbc = EVP_CIPHER_CTX_new();
    check(EVP_CipherInit_ex(cbc, EVP_aes_128_cbc(), NULL, NULL, NULL, 1));
}

/* One call to the generator costs as much as encrypting a packet, so small requests come from a pool. */
static _Thread_local uint8_t pool[2048];
static _Thread_local size_t pooled;

static void empty_pool(void)
{
    pooled = 0;
}

static int draw_from_scope(unsigned char *out, int len)
{
    for (int at = 0; at < len; at += 8) {
        uint8_t word[8];
        put64(word, rng_next(&scope_now->random));
        memcpy(out + at, word, MIN(len - at, 8));
    }
    return 1;
}

void crypto_follow_scopes(void)
{
    static const RAND_METHOD method = {.bytes = draw_from_scope, .pseudorand = draw_from_scope};
    check(RAND_set_rand_method(&method));
}

void crypto_random(void *out, size_t len)
{
    static bool guarded;
    if (scope_now) {
        draw_from_scope(out, (int)len);
        return;
    }
    if (len > sizeof pool) {
        check(RAND_bytes(out, (int)len));
        return;
    }
    if (len > pooled) {
        if (!guarded)
            guarded = !pthread_atfork(NULL, NULL, empty_pool); /* no two processes may share it */
        check(RAND_bytes(pool, sizeof pool));
        pooled = sizeof pool;
    }
    pooled -= len;
    memcpy(out, pool + pooled, len);
    memset(pool + pooled, 0, len);
}

uint32_t crypto_random32(void)
{
    uint32_t value;
    crypto_random(&value, sizeof value);
    return value;
}

bool crypto_equal(const void *a, const void *b, size_t len)
{
    return CRYPTO_memcmp(a, b, len) == 0;
}

void crypto_hash(enum hash hash, const void *data, size_t len, uint8_t *out, size_t out_len)
{
    uint8_t full[HASH_MAX];
    crypto_init();
    check(EVP_Digest(data, len, full, NULL, digests[hash], NULL));
    memcpy(out, full, out_len);
}

void crypto_hmac(enum hash hash, const void *key, size_t key_len, const void *data, size_t len, uint8_t *out,
                 size_t out_len)
{
    uint8_t full[HASH_MAX];
    crypto_init();
    check(EVP_MAC_init(macs[hash], key, key_len, NULL) && EVP_MAC_update(macs[hash], data, len) &&
          EVP_MAC_final(macs[hash], full, NULL, sizeof full));
    memcpy(out, full, out_len);
}

void crypto_aes(bool encrypt, const uint8_t key[16], const uint8_t *iv, uint8_t *data, size_t len)
{
    static const uint8_t zeros[16];
    int done;
    crypto_init();
    check(EVP_CipherInit_ex(cbc, NULL, NULL, key, iv ? iv : zeros, encrypt) &&
          EVP_CIPHER_CTX_set_padding(cbc, 0) && EVP_CipherUpdate(cbc, data, &done, data, (int)len));
}

static bool gcm(bool encrypt, const uint8_t *key, const char *label, const uint8_t *nonce, const uint8_t *in,
                size_t len, uint8_t *out, uint8_t *tag)
{
    int done;
    EVP_CIPHER_CTX *ctx = EVP_CIPHER_CTX_new();
    bool ok = EVP_CipherInit_ex(ctx, EVP_aes_128_gcm(), NULL, key, nonce, encrypt) &&
              EVP_CipherUpdate(ctx, NULL, &done, (const uint8_t *)label, (int)strlen(label)) &&
              EVP_CipherUpdate(ctx, out, &done, in, (int)len) &&
              (encrypt || EVP_CIPHER_CTX_ctrl(ctx, EVP_CTRL_GCM_SET_TAG, 16, tag)) &&
              EVP_CipherFinal_ex(ctx, out + len, &done) &&
              (!encrypt || EVP_CIPHER_CTX_ctrl(ctx, EVP_CTRL_GCM_GET_TAG, 16, tag));
    EVP_CIPHER_CTX_free(ctx);
    return ok;
}

void crypto_seal(const uint8_t key[16], const char *label, const void *data, size_t len, struct buf *out)
{
    uint8_t *box = buf_grow(out, len + SEAL_OVERHEAD);
    crypto_random(box, 12);
    check(gcm(true, key, label, box, data, len, box + 12, box + 12 + len));
}

bool crypto_open(const uint8_t key[16], const char *label, const uint8_t *box, size_t len, struct buf *out)
{
    if (len < SEAL_OVERHEAD)
        return false;
    len -= SEAL_OVERHEAD;
    return gcm(false, key, label, box, box + 12, len, buf_grow(out, len), (uint8_t *)box + 12 + len);
}

char *hex_encode(const uint8_t *data, size_t len, char *out)
{
    for (size_t i = 0; i < 2 * len; i++)
        out[i] = "0123456789abcdef"[i % 2 ? data[i / 2] & 15 : data[i / 2] >> 4];
    out[2 * len] = 0;
    return out;
}

bool hex_decode(const char *text, uint8_t *out, size_t len)
{
    if (!text || strlen(text) != 2 * len)
        return false;
    for (size_t i = 0; i < len; i++) {
        int high = OPENSSL_hexchar2int(text[2 * i]), low = OPENSSL_hexchar2int(text[2 * i + 1]);
        if (high < 0 || low < 0)
            return false;
        out[i] = (uint8_t)(high << 4 | low);
    }
    return true;
}

char *base64_encode(const uint8_t *data, size_t len, char *out)
{
    EVP_EncodeBlock((uint8_t *)out, data, (int)len);
    return out;
}

bool base64_decode(const char *text, uint8_t *out, size_t len)
{
    size_t groups = (len + 2) / 3;
    if (!text || strlen(text) != 4 * groups)
        return false;
    uint8_t *whole = xalloc(3 * groups);
    bool ok = EVP_DecodeBlock(whole, (const uint8_t *)text, (int)(4 * groups)) == (int)(3 * groups);
    memcpy(out, whole, len);
    free(whole);
    return ok;
}
