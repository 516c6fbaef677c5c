#include "roles/proto/chord/chord.h"

#include "core/base/crypto.h"

enum { HEADER = 37, MAC = 16 };

void chord_write(const struct chord_message *m, const uint8_t key[CHORD_KEY], struct buf *out)
{
    buf_add(out,
            (uint8_t[]){m->type, m->status, m->flags | m->user >> 16 << 7 | m->station >> 16 << 6, m->hops},
            4); /* with their 17th bits */
    buf_int(out, (uint64_t)m->user << 48 | (uint64_t)(m->station & 0xffff) << 32 | m->id, 8);
    buf_int(out, m->sequence, 8);
    buf_add(out, &m->address, 16);
    buf_int(out, m->depth, 1);
    buf_add(out, m->path, m->depth);
    uint8_t *mac = buf_grow(out, MAC);
    crypto_hmac(HASH_SHA256, key, CHORD_KEY, out->data, out->len - MAC, mac, MAC);
}

bool chord_parse(const uint8_t *data, size_t len, struct chord_message *out)
{
    if (len < HEADER + MAC || data[0] < CHORD_UPDATE || data[0] > CHORD_JOINED ||
        data[HEADER - 1] > CHORD_MAX_PATH || len != (size_t)HEADER + data[HEADER - 1] + MAC)
        return false;
    *out = (struct chord_message){data[0],
                                  data[1],
                                  data[2] & 0x3f,
                                  data[3],
                                  (data[2] >> 7) << 16 | get16(data + 4),
                                  (data[2] >> 6 & 1) << 16 | get16(data + 6),
                                  get32(data + 8),
                                  get64(data + 12),
                                  .depth = data[HEADER - 1]};
    memcpy(&out->address, data + 20, 16);
    memcpy(out->path, data + HEADER, out->depth);
    return true;
}

bool chord_verify(const uint8_t *data, size_t len, const uint8_t key[CHORD_KEY])
{
    uint8_t expected[MAC];
    crypto_hmac(HASH_SHA256, key, CHORD_KEY, data, len - MAC, expected, MAC);
    return crypto_equal(expected, data + len - MAC, MAC);
}

const char *chord_label(const struct chord_message *m, char out[64])
{
    static const char *const types[] = {"Update", "Search", "Updated", "Found",   "Probe",
                                        "Alive",  "Gone",   "Join",    "Welcome", "Joined"};
    static const char *const refusals[] = {"Unknown", "Refused: forged", "Refused: replayed"};
    return format(out, 64, "Location %s%s",
                  m->status ? refusals[MIN(m->status, CHORD_REPLAYED) - 1] : types[m->type - 1],
                  m->flags & CHORD_BACKUP ? " (backup)" : "");
}

static uint32_t hash_name(const char *kind, int number)
{
    char name[32];
    uint8_t hash[4];
    crypto_hash(HASH_SHA1, name, strlen(format(name, sizeof name, "%s%d", kind, number)), hash, sizeof hash);
    return get32(hash);
}

uint32_t ring_member_id(int member)
{
    static uint32_t ids[CHORD_MAX_MEMBERS + 1];
    if (!ids[member])
        ids[member] = hash_name("ar", member);
    return ids[member];
}

uint32_t ring_key(int user, bool backup)
{
    return hash_name("user", user) + ((uint32_t)backup << (CHORD_BITS - 1));
}

/* The first member at or after a point, going clockwise or, with a direction of -1, the other way. */
static int nearest(const struct ring *r, uint32_t point, int direction)
{
    int best = r->self;
    for (int member = 1; member <= r->members; member++)
        if (!r->gone[member] &&
            direction * (ring_member_id(member) - point) < direction * (ring_member_id(best) - point))
            best = member;
    return best;
}

void ring_rebuild(struct ring *r)
{
    uint32_t own = ring_member_id(r->self);
    r->predecessor = nearest(r, own - 1, -1);
    for (int i = 0; i < CHORD_BITS; i++)
        r->fingers[i] = nearest(r, own + (1U << i), 1);
}

/* Whether x lies in (from, to], which is the whole ring if they are equal. */
static bool between(uint32_t from, uint32_t x, uint32_t to)
{
    return x - from - 1 <= to - from - 1;
}

bool ring_owns(const struct ring *r, uint32_t key)
{
    return between(ring_member_id(r->predecessor), key, ring_member_id(r->self));
}

bool ring_holds(const struct ring *r, int user)
{
    int first = nearest(r, ring_key(user, false), 1), second = nearest(r, ring_key(user, true), 1);
    return first == r->self ||
           r->self == (second != first ? second : nearest(r, ring_member_id(first) + 1, 1));
}

int ring_next_hop(const struct ring *r, uint32_t key)
{
    for (int i = CHORD_BITS - 1; i > 0; i--)
        if (r->fingers[i] != r->self && between(ring_member_id(r->self), ring_member_id(r->fingers[i]), key))
            return r->fingers[i];
    return r->fingers[0];
}
