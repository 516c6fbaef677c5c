#include "roles/proto/aka/digest.h"

#include "core/base/crypto.h"

char *digest_nonce(const struct aka_vector *v, char out[NONCE_TEXT])
{
    uint8_t both[32];
    memcpy(both, v->rand, 16);
    memcpy(both + 16, v->autn, 16);
    return base64_encode(both, sizeof both, out);
}

bool digest_read_nonce(const char *nonce, struct aka_vector *v)
{
    uint8_t both[32];
    if (!base64_decode(nonce, both, sizeof both))
        return false;
    memcpy(v->rand, both, 16);
    memcpy(v->autn, both + 16, 16);
    return true;
}

void digest_challenge(struct sip_msg *response, const struct aka_vector *v)
{
    char nonce[NONCE_TEXT], ck[33], ik[33];
    sip_add(response, "WWW-Authenticate",
            "Digest realm=\"" HOME_DOMAIN
            "\", nonce=\"%s\", algorithm=AKAv1-MD5, qop=\"auth\", ck=\"%s\", ik=\"%s\"",
            digest_nonce(v, nonce), hex_encode(v->ck, AKA_KEY, ck), hex_encode(v->ik, AKA_KEY, ik));
}

bool digest_take_keys(struct sip_msg *response, uint8_t ck[AKA_KEY], uint8_t ik[AKA_KEY])
{
    bool found = hex_decode(sip_header_param(response, "WWW-Authenticate", "ck"), ck, AKA_KEY) &&
                 hex_decode(sip_header_param(response, "WWW-Authenticate", "ik"), ik, AKA_KEY);
    sip_remove_param(response, "WWW-Authenticate", "ck");
    sip_remove_param(response, "WWW-Authenticate", "ik");
    return found;
}

/* Hashes the text and empties it. */
static char *md5_hex(struct buf *text, char out[33])
{
    uint8_t hash[16];
    crypto_hash(HASH_MD5, text->data, text->len, hash, sizeof hash);
    text->len = 0;
    return hex_encode(hash, sizeof hash, out);
}

/* RES is bytes, and may hold a zero. */
static char *compute(struct sip_msg *request, const uint8_t *res, size_t res_len, char out[33])
{
    static const char *const names[] = {"username", "uri", "nonce", "nc", "cnonce"};
    const char *field[ARRAY_LEN(names)];
    struct buf text = {0};
    char secret[33], target[33];
    for (int i = 0; i < ARRAY_LEN(names); i++)
        if (!(field[i] = sip_header_param(request, "Authorization", names[i])))
            field[i] = "";
    buf_printf(&text, "%s:" HOME_DOMAIN ":", field[0]);
    buf_add(&text, res, res_len);
    md5_hex(&text, secret);
    buf_printf(&text, "%s:%s", request->method, field[1]);
    md5_hex(&text, target);
    buf_printf(&text, "%s:%s:%s:%s:auth:%s", secret, field[2], field[3], field[4], target);
    md5_hex(&text, out);
    buf_free(&text);
    return out;
}

static void begin(struct sip_msg *request, const char *user, const struct aka_vector *v)
{
    char nonce[NONCE_TEXT];
    sip_add(request, "Authorization",
            "Digest username=\"%s@" HOME_DOMAIN "\", realm=\"" HOME_DOMAIN "\", uri=\"%s\", nonce=\"%s\"",
            user, request->uri, v ? digest_nonce(v, nonce) : "");
}

void digest_blank(struct sip_msg *request, const char *user, const struct aka_vector *v)
{
    begin(request, user, v);
    sip_append(request, "Authorization", ", response=\"\"");
}

void digest_sign(struct sip_msg *request, const char *user, struct digest *d, const uint8_t *auts)
{
    char text[33];
    begin(request, user, &d->vector);
    sip_append(request, "Authorization", ", algorithm=AKAv1-MD5, qop=auth, nc=%08x, cnonce=\"%s\"",
               ++d->count, sip_token(request));
    sip_append(request, "Authorization", ", response=\"%s\"",
               compute(request, d->vector.res, auts ? 0 : AKA_RES, text));
    if (auts)
        sip_append(request, "Authorization", ", auts=\"%s\"", base64_encode(auts, AKA_AUTS, text));
}

bool digest_matches(struct sip_msg *request, const struct digest *d)
{
    char nonce[NONCE_TEXT];
    return str_eq(sip_header_param(request, "Authorization", "nonce"), digest_nonce(&d->vector, nonce));
}

bool digest_verify(struct sip_msg *request, struct digest *d)
{
    const char *response = sip_header_param(request, "Authorization", "response");
    uint8_t count[4];
    char expected[33];
    if (!response || strlen(response) != 32 ||
        !hex_decode(sip_header_param(request, "Authorization", "nc"), count, sizeof count) ||
        get32(count) <= d->count || !digest_matches(request, d) ||
        !crypto_equal(response, compute(request, d->vector.res, AKA_RES, expected), 32))
        return false;
    d->count = get32(count);
    return true;
}

void digest_mark(struct sip_msg *request, bool is_protected)
{
    sip_remove_param(request, "Authorization", "integrity-protected");
    sip_append(request, "Authorization", ", integrity-protected=\"%s\"", is_protected ? "yes" : "no");
}

bool digest_marked(struct sip_msg *request)
{
    return str_eq(sip_header_param(request, "Authorization", "integrity-protected"), "yes");
}
