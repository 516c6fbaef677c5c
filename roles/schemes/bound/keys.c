#include <openssl/evp.h>

#include "core/base/crypto.h"
#include "roles/proto/eap/eap.h"
#include "roles/proto/sip/message.h"
#include "roles/schemes/bound/bound.h"

bool bound_proofs(struct eap *tunnel, int access, struct proofs *out)
{
    out->access = (uint8_t)access;
    return tunnel && eap_export(tunnel, "EXPERIMENTAL imslab network proof", out->network, PROOF) &&
           eap_export(tunnel, "EXPERIMENTAL imslab integrity proof", out->integrity, PROOF);
}

void bound_derive(uint8_t key[16], const struct proofs *proofs)
{
    crypto_hmac(HASH_SHA256, key, 16, proofs->integrity, PROOF, key, 16);
}

static const char *signed_text(struct sip_msg *m)
{
    const char *proof = sip_header_param(m, "Bound-Proof", "pn"), *date = sip_get(m, "Date");
    return sip_printf(m, "%s|%s|%s|%s", sip_uri(m, sip_get(m, "To")), sip_uri(m, sip_get(m, "Contact")),
                      proof ? proof : "", date ? date : "");
}

void bound_public_key(const uint8_t *private_key, uint8_t out[PUBLIC_KEY])
{
    EVP_PKEY *key = EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, NULL, private_key, 32);
    EVP_PKEY_get_raw_public_key(key, out, &(size_t){PUBLIC_KEY});
    EVP_PKEY_free(key);
}

void bound_sign(struct sip_msg *request, const uint8_t *private_key, uint8_t out[SIGNATURE])
{
    const char *text = signed_text(request);
    EVP_PKEY *key = EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, NULL, private_key, 32);
    EVP_MD_CTX *ctx = EVP_MD_CTX_new();
    EVP_DigestSignInit(ctx, NULL, NULL, NULL, key);
    EVP_DigestSign(ctx, out, &(size_t){SIGNATURE}, (const uint8_t *)text, strlen(text));
    EVP_MD_CTX_free(ctx);
    EVP_PKEY_free(key);
}

bool bound_verify(struct sip_msg *request, const uint8_t public_key[PUBLIC_KEY])
{
    const char *text = signed_text(request);
    uint8_t signature[SIGNATURE];
    EVP_PKEY *key = EVP_PKEY_new_raw_public_key(EVP_PKEY_ED25519, NULL, public_key, PUBLIC_KEY);
    EVP_MD_CTX *ctx = EVP_MD_CTX_new();
    bool ok = base64_decode(sip_header_param(request, "Bound-Proof", "signature"), signature, SIGNATURE) &&
              EVP_DigestVerifyInit(ctx, NULL, NULL, NULL, key) == 1 &&
              EVP_DigestVerify(ctx, signature, SIGNATURE, (const uint8_t *)text, strlen(text)) == 1;
    EVP_MD_CTX_free(ctx);
    EVP_PKEY_free(key);
    return ok;
}
