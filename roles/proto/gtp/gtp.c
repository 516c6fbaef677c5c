#include "roles/proto/gtp/gtp.h"

enum {
    HEADER = 12,
    USER_HEADER = 8,
    G_PDU = 0x30ff,
    BEARER_ID = 5,
    QCI_VOICE = 1,
    PDN_IPV6 = 2,
    HANDOVER_FLAG = 0x20
};
enum { RAT_WLAN = 3, RAT_EUTRAN = 6 };
enum element {
    IMSI = 1,
    CAUSE = 2,
    APN = 71,
    AMBR = 72,
    EBI = 73,
    INDICATION = 77,
    PAA = 79,
    QOS = 80,
    RAT = 82,
    FTEID = 87,
    BEARER = 93,
    PDN_TYPE = 99,
    STAMP = 188
};

static void add(struct buf *out, enum element type, int instance, const void *data, size_t len)
{
    buf_int(out, (uint32_t)type << 24 | len << 8 | instance, 4);
    buf_add(out, data, len);
}

static void add_number(struct buf *out, enum element type, uint64_t value, size_t len)
{
    uint8_t bytes[8];
    put64(bytes, value);
    add(out, type, 0, bytes + 8 - len, len);
}

/* The interface types are those of 8.22, and the instances those of tables 7.2.1-2, 7.2.2-2 and 7.2.7-2. */
static void add_tunnel_end(struct buf *out, const struct gtp *m, bool user_plane)
{
    static const uint8_t interfaces[2][2][2] = {{{32, 33}, {30, 31}}, {{7, 5}, {6, 4}}};
    bool request = gtp_is_request(m);
    uint8_t value[21] = {0x40 | interfaces[m->lte][request][user_plane]};
    put32(value + 1, m->sender_teid);
    memcpy(value + 5, &m->sender, 16);
    add(out, FTEID,
        !user_plane             ? !request
        : m->type == GTP_MODIFY ? 1
        : m->lte                ? 2
                                : 4 + request,
        value, sizeof value);
}

static void add_bearer(struct buf *out, const struct gtp *m)
{
    struct buf inner = {0};
    add_number(&inner, EBI, BEARER_ID, 1);
    if (!gtp_is_request(m))
        add_number(&inner, CAUSE, m->cause << 8, 2);
    if (m->type != GTP_MODIFIED)
        add_tunnel_end(&inner, m, true);
    if (m->type == GTP_CREATE)
        add(&inner, QOS, 0, (uint8_t[22]){0x48, QCI_VOICE}, 22);
    add(out, BEARER, 0, inner.data, inner.len);
    buf_free(&inner);
}

static void add_subscriber(struct buf *out, const struct gtp *m)
{
    char digits[20];
    uint8_t imsi[8];
    format(digits, sizeof digits, "00101%010d?", m->user); /* ? ends in the filler's four bits */
    for (size_t i = 0; i < sizeof imsi; i++)
        imsi[i] = (uint8_t)((digits[2 * i + 1] & 15) << 4 | (digits[2 * i] & 15));
    add(out, IMSI, 0, imsi, sizeof imsi);
    add_number(out, RAT, m->lte ? RAT_EUTRAN : RAT_WLAN, 1);
    add(out, APN, 0, "\3ims", 4);
    add_number(out, PDN_TYPE, PDN_IPV6, 1);
    add_number(out, AMBR, 1000ULL << 32 | 1000, 8);
    add_number(out, STAMP, m->stamp, 6);
}

void gtp_write(const struct gtp *m, struct buf *out)
{
    size_t start = out->len;
    bool refusal = !gtp_is_request(m) && m->cause != GTP_ACCEPTED;
    uint8_t allocation[18] = {PDN_IPV6, 64};
    memcpy(allocation + 2, &m->address, 16);
    buf_int(out, (0x4800ULL | m->type) << 48 | m->teid, 8);
    buf_int(out, m->sequence << 8, 4);
    if (!gtp_is_request(m))
        add_number(out, CAUSE, m->cause << 8, 2);
    if (m->type == GTP_CREATE)
        add_subscriber(out, m);
    if (m->handover && gtp_is_request(m))
        add_number(out, INDICATION, HANDOVER_FLAG << 8, 2);
    if (m->type <= GTP_CREATED && !refusal) {
        add_tunnel_end(out, m, false);
        add(out, PAA, 0, allocation, sizeof allocation);
    }
    if (m->type >= GTP_DELETE)
        add_number(out, EBI, BEARER_ID, 1);
    else if (!refusal)
        add_bearer(out, m);
    put16(buf_bytes(out) + start + 2, (uint32_t)(out->len - start - 4));
}

static void read_element(struct gtp *m, int type, const uint8_t *value, size_t len)
{
    for (size_t digit = 8; type == IMSI && len == 8 && digit < 15; digit++)
        m->user = m->user % 1000000 * 10 + (value[digit / 2] >> digit % 2 * 4 & 15);
    if (type == CAUSE && len)
        m->cause = value[0];
    m->lte |= type == RAT && len && value[0] == RAT_EUTRAN;
    m->handover |= type == INDICATION && len && value[0] & HANDOVER_FLAG;
    if (type == STAMP && len == 6)
        m->stamp = (uint64_t)get16(value) << 32 | get32(value + 2);
    if (type == PAA && len == 18)
        memcpy(&m->address, value + 2, 16);
    if (type == FTEID && len == 21) {
        m->sender_teid = get32(value + 1);
        memcpy(&m->sender, value + 5, 16);
    }
}

bool gtp_parse(const uint8_t *data, size_t len, struct gtp *out)
{
    if (len < HEADER || data[0] != 0x48 || get16(data + 2) != len - 4)
        return false;
    *out = (struct gtp){data[1], get32(data + 4), get32(data + 8) >> 8};
    for (size_t at = HEADER, size; at < len; at += 4 + size) {
        if (at + 4 > len || (size = get16(data + at + 1)) > len - at - 4)
            return false;
        read_element(out, data[at], data + at + 4, size);
    }
    return (out->type >= GTP_CREATE && out->type <= GTP_MODIFIED) || out->type == GTP_DELETE ||
           out->type == GTP_DELETED;
}

bool gtp_is_request(const struct gtp *m)
{
    return m->type == GTP_CREATE || m->type == GTP_MODIFY || m->type == GTP_DELETE;
}

const char *gtp_name(const struct gtp *m)
{
    static const char *const names[] = {"Create Session Request", "Create Session Response",
                                        "Modify Bearer Request",  "Modify Bearer Response",
                                        "Delete Bearer Request",  "Delete Bearer Response"};
    return names[m->type < GTP_DELETE ? m->type - GTP_CREATE : 4 + m->type - GTP_DELETE];
}

void gtp_wrap(uint32_t teid, const struct ip6_packet *p, struct buf *out)
{
    size_t start = out->len;
    buf_int(out, (uint64_t)G_PDU << 48 | teid, USER_HEADER);
    ip6_write(p, out);
    put16(buf_bytes(out) + start + 2, (uint32_t)(out->len - start - USER_HEADER));
}

bool gtp_unwrap(const uint8_t *data, size_t len, uint32_t *teid, struct ip6_packet *out)
{
    if (len < USER_HEADER || get16(data) != G_PDU)
        return false;
    *teid = get32(data + 4);
    return ip6_parse(data + USER_HEADER, len - USER_HEADER, NULL, out);
}
