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

void digest_challenge_password(struct sip_msg *response, const struct digest *d, bool stale)
{
    char nonce[NONCE_TEXT];
    sip_add(response, "WWW-Authenticate",
            "Digest realm=\"" HOME_DOMAIN "\", nonce=\"%s\", algorithm=MD5, qop=\"auth\"%s",
            digest_nonce(&d->vector, nonce), stale ? ", stale=true" : "");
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
char *digest_hash_password(const char *username, const void *password, size_t len, char out[33])
{
    struct buf text = {0};
    buf_printf(&text, "%s:" HOME_DOMAIN ":", username);
    buf_add(&text, password, len);
    md5_hex(&text, out);
    buf_free(&text);
    return out;
}

static const char *field(struct sip_msg *request, const char *name)
{
    const char *value = sip_header_param(request, "Authorization", name);
    return value ? value : "";
}

/* A NULL d is the empty password. */
static char *compute(struct sip_msg *request, const struct digest *d, char out[33])
{
    struct buf text = {0};
    char secret[33], target[33];
    if (d && d->of_password)
        hex_encode(d->secret, sizeof d->secret, secret);
    else
        digest_hash_password(field(request, "username"),
                             !d              ? (const uint8_t *)""
                             : d->secret_len ? d->secret
                                             : d->vector.res,
                             !d              ? 0
                             : d->secret_len ? d->secret_len
                                             : AKA_RES,
                             secret);
    buf_printf(&text, "%s:%s", request->method, field(request, "uri"));
    md5_hex(&text, target);
    buf_printf(&text, "%s:%s:", secret, field(request, "nonce"));
    if (*field(request, "qop"))
        buf_printf(&text, "%s:%s:auth:", field(request, "nc"), field(request, "cnonce"));
    buf_str(&text, target);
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
    sip_append(request, "Authorization", ", response=\"%s\"", compute(request, auts ? NULL : d, text));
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
    uint8_t count[4] = {0, 0, 0, 1}; /* without qop a nonce serves once */
    char expected[33];
    if (!response || strlen(response) != 32 ||
        (*field(request, "qop") && !hex_decode(field(request, "nc"), count, sizeof count)) ||
        get32(count) <= d->count || !digest_matches(request, d) ||
        !crypto_equal(response, compute(request, d, expected), 32))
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
