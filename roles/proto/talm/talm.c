#include "roles/proto/talm/talm.h"

#include "core/base/crypto.h"

enum { HEADER = 14, SECRET = 28 + TALM_KEY };

void talm_write(const struct talm *m, struct buf *out)
{
    buf_int(out, m->type << 8 | m->user >> 16 << 7 | m->station >> 16 << 6 | m->value,
            2); /* with their 17th bits */
    buf_int(out, m->user, 2);
    buf_int(out, m->station, 2);
    buf_int(out, m->nonce, 8);
    for (int i = 0; i < TALM_FIELDS && m->fields[i].len; i++) {
        buf_int(out, m->fields[i].len, 1);
        buf_add(out, m->fields[i].data, m->fields[i].len);
    }
}

bool talm_parse(const uint8_t *data, size_t len, struct talm *out)
{
    if (len < HEADER || data[0] < TALM_REGISTER || data[0] > TALM_RESULT)
        return false;
    *out = (struct talm){data[0], data[1] & 0x3f, (data[1] >> 7) << 16 | get16(data + 2),
                         (data[1] >> 6 & 1) << 16 | get16(data + 4), get64(data + 6)};
    for (size_t at = HEADER, i = 0; at < len; at += 1 + data[at], i++) {
        if (i == TALM_FIELDS || data[at] > TALM_FIELD_MAX || at + 1 + data[at] > len)
            return false;
        out->fields[i].len = data[at];
        memcpy(out->fields[i].data, data + at + 1, data[at]);
    }
    return true;
}

const char *talm_label(const struct talm *m, char out[64])
{
    static const char *const types[] = {"Register", "Server Request", "Server Response", "Ticket",   "Proof",
                                        "Present",  "Collect",        "Collected",       "Challenge"};
    static const char *const results[] = {"Admitted", "Refused: unknown ticket", "Refused: expired ticket",
                                          "Refused: no proof of the key"};
    return format(out, 64, "TALM %s",
                  m->type == TALM_RESULT ? results[MIN(m->value, TALM_NO_KEY)] : types[m->type - 1]);
}

struct talm_field talm_seal(const uint8_t key[TALM_KEY], const char *purpose,
                            const struct talm_secret *secret)
{
    uint8_t plain[SECRET];
    struct buf box = {0};
    struct talm_field field = {SECRET + SEAL_OVERHEAD};
    put32(plain, (uint32_t)secret->user << 8 | secret->access);
    put64(plain + 4, secret->nonce);
    put64(plain + 12, secret->from_ms);
    put64(plain + 20, secret->until_ms);
    memcpy(plain + 28, secret->key, TALM_KEY);
    crypto_seal(key, purpose, plain, sizeof plain, &box);
    memcpy(field.data, box.data, field.len);
    buf_free(&box);
    return field;
}

bool talm_open(const uint8_t key[TALM_KEY], const char *purpose, const struct talm_field *field,
               struct talm_secret *out)
{
    struct buf plain = {0};
    bool ok =
        field->len == SECRET + SEAL_OVERHEAD && crypto_open(key, purpose, field->data, field->len, &plain);
    if (ok) {
        const uint8_t *p = buf_bytes(&plain);
        *out = (struct talm_secret){(int)(get32(p) >> 8), p[3], get64(p + 4), (int64_t)get64(p + 12),
                                    (int64_t)get64(p + 20)};
        memcpy(out->key, p + 28, TALM_KEY);
    }
    buf_free(&plain);
    return ok;
}
