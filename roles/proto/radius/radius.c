#include "roles/proto/radius/radius.h"

#include "core/base/crypto.h"

enum { NAS_IDENTIFIER = 32, STATUS_TYPE = 40, SESSION_ID = 44, FRAMED_PREFIX = 97, ACCOUNTING_OFF = 8 };

static void authenticator(const uint8_t *packet, size_t len, const uint8_t *earlier, const uint8_t *secret,
                          uint8_t out[16])
{
    struct buf data = {0};
    buf_add(&data, packet, len);
    memcpy(data.data + 4, earlier ? earlier : (uint8_t[16]){0}, 16);
    buf_add(&data, secret, RADIUS_SECRET);
    crypto_hash(HASH_MD5, data.data, data.len, out, 16);
    buf_free(&data);
}

static void attribute(struct buf *out, int type, const void *value, size_t len)
{
    buf_int(out, type << 8 | (len + 2), 2);
    buf_add(out, value, len);
}

void radius_write_loss(const struct radius_loss *loss, uint8_t id, const uint8_t *secret, struct buf *out)
{
    char session[24];
    uint8_t prefix[10] = {0, 64};
    memcpy(prefix + 2, &loss->prefix, 8);
    format(session, sizeof session, "%lld", (long long)loss->at);
    put16(buf_grow(out, RADIUS_HEADER), RADIUS_REQUEST << 8 | id);
    attribute(out, STATUS_TYPE, (uint8_t[]){0, 0, 0, ACCOUNTING_OFF}, 4);
    attribute(out, NAS_IDENTIFIER, "ar", 2);
    attribute(out, SESSION_ID, session, strlen(session));
    attribute(out, FRAMED_PREFIX, prefix, sizeof prefix);
    put16(buf_bytes(out) + 2, (uint32_t)out->len);
    authenticator(buf_bytes(out), out->len, NULL, secret, buf_bytes(out) + 4);
}

bool radius_read_loss(const uint8_t *data, size_t len, const uint8_t *secret, struct radius_loss *out)
{
    uint8_t expected[16];
    char session[24] = "";
    if (len < RADIUS_HEADER || data[0] != RADIUS_REQUEST || get16(data + 2) != len)
        return false;
    *out = (struct radius_loss){0};
    for (size_t at = RADIUS_HEADER, size; at + 2 <= len; at += size) {
        size = data[at + 1];
        if (size < 2 || at + size > len)
            return false;
        if (data[at] == FRAMED_PREFIX && size == 12)
            memcpy(&out->prefix, data + at + 4, 8);
        if (data[at] == SESSION_ID)
            memcpy(session, data + at + 2, MIN(size - 2, sizeof session - 1));
    }
    out->at = str_int(session, 0);
    authenticator(data, len, NULL, secret, expected);
    return out->at > 0 && crypto_equal(expected, data + 4, 16);
}

void radius_response(const uint8_t *request, const uint8_t *secret, uint8_t out[RADIUS_HEADER])
{
    put32(out, RADIUS_RESPONSE << 24 | request[1] << 16 | RADIUS_HEADER);
    authenticator(out, RADIUS_HEADER, request + 4, secret, out + 4);
}
