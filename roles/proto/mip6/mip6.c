#include "roles/proto/mip6/mip6.h"

#include "core/base/crypto.h"

enum {
    OPTION_PAD = 1,
    OPTION_NONCES = 4,
    OPTION_AUTHORIZATION = 5,
    OPTION_AUTHENTICATION = 9,
    MAC = 12,
    HOME_AGENT_SPI = 256,
    STALE_SEQUENCE = 135
};

/* RFC 6275, 6.2.7 and RFC 4285, 5.1. An update and its acknowledgement go in opposite directions. */
static void authenticator(const struct mh *m, const uint8_t *key, const struct ip6_packet *p,
                          const uint8_t *header, size_t len, uint8_t out[MAC])
{
    struct buf data = {0};
    bool update = m->type == MH_UPDATE;
    buf_add(&data, update ? &p->src : &p->dst, 16);
    buf_add(&data, m->home_agent ? &p->home : update ? &p->dst : &p->src, 16);
    buf_add(&data, header, len);
    put16(buf_bytes(&data) + 32 + 4, 0); /* the checksum */
    crypto_hmac(HASH_SHA1, key, MH_KEY, data.data, data.len, out, MAC);
    buf_free(&data);
}

static void add_binding(const struct mh *m, struct buf *b)
{
    if (m->type == MH_UPDATE)
        buf_int(b, (uint32_t)m->sequence << 16 | (m->home_agent ? 0xc000 : 0x8000), 4);
    else
        buf_int(b, (uint32_t)m->status << 24 | m->sequence, 4);
    buf_int(b, m->lifetime, 2);
    if (m->has_nonces)
        buf_int(b, (uint64_t)(OPTION_NONCES << 8 | 4) << 32, 6);
    size_t padding = -(b->len + (m->home_agent ? 7 : 2) + MAC) & 7;
    uint8_t *pad = buf_grow(b, padding);
    if (padding > 1)
        put16(pad, OPTION_PAD << 8 | (padding - 2));
    if (m->home_agent)
        buf_int(b, (uint64_t)(OPTION_AUTHENTICATION << 16 | (5 + MAC) << 8 | 1) << 32 | HOME_AGENT_SPI, 7);
    else
        buf_int(b, OPTION_AUTHORIZATION << 8 | MAC, 2);
    buf_grow(b, MAC);
}

void mh_write(const struct mh *m, const uint8_t *key, struct ip6_packet *p, struct buf *space)
{
    buf_grow(space, m->type >= MH_UPDATE ? 6 : 8);
    if (m->type >= MH_UPDATE)
        add_binding(m, space);
    else
        buf_add(space, m->cookie, MH_TOKEN);
    if (m->type == MH_HOME_TEST || m->type == MH_CARE_TEST)
        buf_add(space, m->token, MH_TOKEN);
    uint8_t *h = buf_bytes(space);
    h[0] = IPPROTO_NONE;
    h[1] = (uint8_t)(space->len / 8 - 1);
    h[2] = (uint8_t)m->type;
    if (m->type >= MH_UPDATE)
        authenticator(m, key, p, h, space->len - MAC, h + space->len - MAC);
    put16(h + 4, ip6_checksum(ip6_sender(p), ip6_receiver(p), IPPROTO_MH, h, space->len));
    p->protocol = IPPROTO_MH;
    p->payload = h;
    p->len = space->len;
}

static bool read_binding(const uint8_t *h, size_t len, struct mh *out)
{
    out->status = out->type == MH_ACK ? h[6] : 0;
    out->sequence = get16(h + (out->type == MH_ACK ? 8 : 6));
    out->lifetime = get16(h + 10);
    for (size_t at = 12, size; at < len; at += size) {
        size = !h[at] ? 1 : at + 1 < len ? 2 + (size_t)h[at + 1] : 2;
        if (at + size > len)
            return false;
        out->has_nonces |= h[at] == OPTION_NONCES;
        if (at + size == len && size >= 2 + MAC &&
            (h[at] == OPTION_AUTHORIZATION || h[at] == OPTION_AUTHENTICATION)) {
            out->home_agent = h[at] == OPTION_AUTHENTICATION;
            out->signed_len = len - MAC;
        }
    }
    return true;
}

bool mh_parse(const struct ip6_packet *p, struct mh *out)
{
    const uint8_t *h = p->payload;
    if (p->protocol != IPPROTO_MH || p->len < 16 || p->len != 8 + 8 * (size_t)h[1] ||
        h[2] < MH_HOME_TEST_INIT || h[2] > MH_ACK ||
        ip6_checksum(ip6_sender(p), ip6_receiver(p), IPPROTO_MH, h, p->len))
        return false;
    *out = (struct mh){.type = h[2]};
    if (out->type >= MH_UPDATE)
        return read_binding(h, p->len, out);
    memcpy(out->cookie, h + 8, MH_TOKEN);
    if (p->len >= 24)
        memcpy(out->token, h + 16, MH_TOKEN);
    return out->type <= MH_CARE_TEST_INIT || p->len >= 24;
}

bool mh_verify(const struct mh *m, const uint8_t key[MH_KEY], const struct ip6_packet *p)
{
    uint8_t expected[MAC];
    if (!m->signed_len)
        return false;
    authenticator(m, key, p, p->payload, m->signed_len, expected);
    return crypto_equal(expected, p->payload + m->signed_len, MAC);
}

const char *mh_name(enum mh_type type)
{
    static const char *const names[] = {"Home Test Init", "Care-of Test Init", "Home Test",
                                        "Care-of Test",   "Binding Update",    "Binding Acknowledgement"};
    return names[type - MH_HOME_TEST_INIT];
}

void mh_key(const uint8_t home[MH_TOKEN], const uint8_t care[MH_TOKEN], uint8_t key[MH_KEY])
{
    uint8_t both[2 * MH_TOKEN];
    memcpy(both, home, MH_TOKEN);
    memcpy(both + MH_TOKEN, care, MH_TOKEN);
    crypto_hash(HASH_SHA1, both, sizeof both, key, MH_KEY);
}

bool mh_accept(struct mh_binding *b, nsec now, const struct mh *update, const uint8_t key[MH_KEY],
               const struct ip6_packet *p, struct ip6_packet *ack, struct buf *space)
{
    if (update->type != MH_UPDATE || !p->home_src || !mh_verify(update, key, p))
        return false;
    struct mh answer = {
        .type = MH_ACK,
        .home_agent = update->home_agent,
        .sequence = update->sequence,
        .lifetime = MIN(update->lifetime, update->has_nonces ? MH_LIFETIME_ROUTABILITY : MH_LIFETIME_MAX)};
    if (b->expires > now && (int16_t)(update->sequence - b->sequence) <= 0) {
        answer.status = STALE_SEQUENCE;
        answer.sequence = b->sequence;
    } else {
        *b = (struct mh_binding){p->src, update->sequence, now + 4 * SEC * answer.lifetime};
    }
    *ack = (struct ip6_packet){.src = p->dst, .dst = p->src, .home = p->home, .home_dst = true};
    mh_write(&answer, key, ack, space);
    return true;
}
