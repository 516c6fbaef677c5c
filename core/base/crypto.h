/* The few OpenSSL calls that the protocols share, and the text forms of bytes. One thread only, but for
 * random bytes. */
#pragma once

#include "core/base/buf.h"

/* Keeps OpenSSL from reading the host's openssl.cnf, which could change a run. Call it before any other use.
 */
void crypto_ignore_host_settings(void);
/* Of the library that is loaded, such as "3.0.17". */
const char *crypto_version(void);
/* Loads the algorithms. Optional; before a fork it spares every child the work. */
void crypto_init(void);
/* From the present scope's stream, if there is one. */
void crypto_random(void *out, size_t len);
/* Makes OpenSSL draw from the scopes too, for the rest of the process. */
void crypto_follow_scopes(void);
uint32_t crypto_random32(void);
/* Takes the same time wherever they differ. */
bool crypto_equal(const void *a, const void *b, size_t len);

enum hash { HASH_MD5, HASH_SHA1, HASH_SHA256 };
enum { HASH_MAX = 32 };
/* Both write the first out_len bytes of the result. */
void crypto_hash(enum hash hash, const void *data, size_t len, uint8_t *out, size_t out_len);
void crypto_hmac(enum hash hash, const void *key, size_t key_len, const void *data, size_t len, uint8_t *out,
                 size_t out_len);
/* AES-128-CBC without padding, in place. A NULL iv is zeros, which for one block is the plain cipher. */
void crypto_aes(bool encrypt, const uint8_t key[16], const uint8_t *iv, uint8_t *data, size_t len);

/* AES-128-GCM. Sealing appends a random nonce, the cipher text and the tag; opening appends the plain text.
 * The label is authenticated, so that a box made for one purpose opens for no other. */
enum { SEAL_OVERHEAD = 12 + 16 };
void crypto_seal(const uint8_t key[16], const char *label, const void *data, size_t len, struct buf *out);
bool crypto_open(const uint8_t key[16], const char *label, const uint8_t *box, size_t len, struct buf *out);

/* The encoders return out, which holds 2 * len + 1 or 4 * ((len + 2) / 3) + 1 bytes. The decoders succeed
 * only if text, which may be NULL, holds exactly len bytes. */
char *hex_encode(const uint8_t *data, size_t len, char *out);
bool hex_decode(const char *text, uint8_t *out, size_t len);
char *base64_encode(const uint8_t *data, size_t len, char *out);
bool base64_decode(const char *text, uint8_t *out, size_t len);
