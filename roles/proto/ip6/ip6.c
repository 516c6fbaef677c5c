#include "roles/proto/ip6/ip6.h"

#include "core/base/crypto.h"

enum { HOME_OPTION = 201, HOME_HEADER = 24, FRAGMENT_HEADER = 8, MAX_PAYLOAD = 65535, MAX_PENDING = 1024 };

struct pending {
    uint64_t number;
    struct buf data;
    size_t total;                         /* 0 until the last fragment comes */
    uint8_t have[(MAX_PAYLOAD + 1) / 64]; /* a bit for each 8 bytes */
};

static void pending_free(void *value)
{
    buf_free(&((struct pending *)value)->data);
    free(value);
}

static void forget_oldest(struct ip6_fragments *f)
{
    struct map_entry *oldest = map_next(&f->pending, NULL);
    MAP_FOREACH (e, &f->pending)
        if (((struct pending *)e->value)->number < ((struct pending *)oldest->value)->number)
            oldest = e;
    pending_free(oldest->value);
    map_put(&f->pending, oldest->key, oldest->len, NULL);
}

static bool reassemble(struct ip6_fragments *f, struct ip6_packet *p)
{
    const uint8_t *header = p->payload;
    size_t offset = get16(header + 2) & ~7U, len = p->len - FRAGMENT_HEADER;
    bool more = header[3] & 1;
    uint8_t key[36];
    if (!len || offset + len > MAX_PAYLOAD || (more && len % 8))
        return false;
    memcpy(key, &p->src, 16);
    memcpy(key + 16, &p->dst, 16);
    memcpy(key + 32, header + 4, 4);
    struct pending *e = map_get(&f->pending, key, sizeof key);
    if (!e) {
        if (f->pending.count >= MAX_PENDING)
            forget_oldest(f);
        e = xalloc(sizeof *e);
        e->number = f->started++;
        map_put(&f->pending, key, sizeof key, e);
    }
    if (e->data.len < offset + len)
        buf_grow(&e->data, offset + len - e->data.len);
    memcpy(e->data.data + offset, header + FRAGMENT_HEADER, len);
    for (size_t unit = offset / 8; unit * 8 < offset + len; unit++)
        e->have[unit / 8] |= 1 << unit % 8;
    if (!more)
        e->total = offset + len;
    for (size_t unit = 0; unit * 8 < e->total; unit++)
        if (!(e->have[unit / 8] >> unit % 8 & 1))
            return false;
    if (!e->total)
        return false;
    p->protocol = header[0];
    buf_free(&f->whole);
    f->whole = e->data;
    p->payload = buf_bytes(&f->whole);
    p->len = e->total;
    map_put(&f->pending, key, sizeof key, NULL);
    free(e);
    return true;
}

void ip6_fragments_free(struct ip6_fragments *fragments)
{
    map_clear(&fragments->pending, pending_free);
    buf_free(&fragments->whole);
}

static void read_home(struct ip6_packet *p, const uint8_t *header, size_t size)
{
    if (p->protocol == IPPROTO_ROUTING && size == HOME_HEADER && header[2] == 2) {
        memcpy(&p->home, header + 8, 16);
        p->home_dst = true;
    }
    for (size_t i = 2; p->protocol == IPPROTO_DSTOPTS && i + 18 <= size;
         i += header[i] ? 2 + header[i + 1] : 1)
        if (header[i] == HOME_OPTION && header[i + 1] == 16) {
            memcpy(&p->home, header + i + 2, 16);
            p->home_src = true;
        }
}

bool ip6_parse(const uint8_t *data, size_t len, struct ip6_fragments *fragments, struct ip6_packet *out)
{
    if (len < IP6_HEADER || data[0] >> 4 != 6 || get16(data + 4) > len - IP6_HEADER)
        return false;
    *out = (struct ip6_packet){.protocol = data[6],
                               .dscp = get16(data) >> 6 & 0x3f,
                               .hop_limit = data[7],
                               .payload = data + IP6_HEADER,
                               .len = get16(data + 4)};
    memcpy(&out->src, data + 8, 16);
    memcpy(&out->dst, data + 24, 16);
    for (;;) {
        if (out->protocol == IPPROTO_FRAGMENT) {
            if (!fragments || out->len < FRAGMENT_HEADER || !reassemble(fragments, out))
                return false;
            fragments = NULL; /* no fragments within fragments */
        } else if (out->protocol == IPPROTO_HOPOPTS || out->protocol == IPPROTO_DSTOPTS ||
                   out->protocol == IPPROTO_ROUTING) {
            size_t size = out->len < 8 ? SIZE_MAX : 8 + 8 * (size_t)out->payload[1];
            if (size > out->len)
                return false;
            read_home(out, out->payload, size);
            out->protocol = out->payload[0];
            out->payload += size;
            out->len -= size;
        } else {
            return true;
        }
    }
}

void ip6_write(const struct ip6_packet *p, struct buf *out)
{
    size_t extra = p->home_src || p->home_dst ? HOME_HEADER : 0;
    uint8_t *h = buf_grow(out, IP6_HEADER + extra);
    put32(h, 6U << 28 | (uint32_t)p->dscp << 22);
    put16(h + 4, (uint32_t)(extra + p->len));
    h[6] = p->home_src ? IPPROTO_DSTOPTS : p->home_dst ? IPPROTO_ROUTING : p->protocol;
    h[7] = p->hop_limit ? p->hop_limit : 64;
    memcpy(h + 8, &p->src, 16);
    memcpy(h + 24, &p->dst, 16);
    if (extra) {
        const uint8_t option[] = {p->protocol, 2, 1, 2, 0, 0, HOME_OPTION, 16},
                      routing[] = {p->protocol, 2, 2, 1, 0, 0, 0, 0};
        memcpy(h + IP6_HEADER, p->home_src ? option : routing, 8);
        memcpy(h + IP6_HEADER + 8, &p->home, 16);
    }
    buf_add(out, p->payload, p->len);
}

void ip6_emit(const struct ip6_packet *p, size_t mtu,
              void (*emit)(void *arg, const uint8_t *data, size_t len), void *arg)
{
    struct buf packet = {0}, piece = {0};
    size_t room = (mtu - IP6_HEADER - HOME_HEADER - FRAGMENT_HEADER) & ~(size_t)7;
    ip6_write(p, &packet);
    if (packet.len <= mtu)
        emit(arg, buf_bytes(&packet), packet.len);
    bool split = packet.len > mtu && p->len <= MAX_PAYLOAD;
    uint32_t identification = split ? crypto_random32() : 0; /* RFC 7739 */
    for (size_t offset = 0; split && offset < p->len; offset += room) {
        size_t len = MIN(room, p->len - offset);
        struct ip6_packet part = *p;
        packet.len = piece.len = 0;
        buf_int(&piece,
                (uint64_t)p->protocol << 56 | (uint64_t)(offset | (offset + len < p->len)) << 32 |
                    identification,
                8);
        buf_add(&piece, p->payload + offset, len);
        part.protocol = IPPROTO_FRAGMENT;
        part.payload = buf_bytes(&piece);
        part.len = piece.len;
        ip6_write(&part, &packet);
        emit(arg, buf_bytes(&packet), packet.len);
    }
    buf_free(&packet);
    buf_free(&piece);
}

/* The sum comes out the same in either byte order, but for a last swap (RFC 1071, 2). */
static uint64_t sum_words(const uint8_t *data, size_t len)
{
    uint64_t sum = 0, words;
    size_t i = 0;
    for (; i + sizeof words <= len; i += sizeof words) {
        memcpy(&words, data + i, sizeof words);
        sum += (words >> 32) + (uint32_t)words;
    }
    while (sum >> 16)
        sum = (sum & 0xffff) + (sum >> 16);
    for (sum = ntohs((uint16_t)sum); i < len; i++)
        sum += (uint64_t)data[i] << (i % 2 ? 0 : 8);
    return sum;
}

uint16_t ip6_checksum(const struct in6_addr *src, const struct in6_addr *dst, uint8_t protocol,
                      const uint8_t *data, size_t len)
{
    uint64_t sum =
        sum_words(src->s6_addr, 16) + sum_words(dst->s6_addr, 16) + protocol + len + sum_words(data, len);
    while (sum >> 16)
        sum = (sum & 0xffff) + (sum >> 16);
    return (uint16_t)~sum;
}

void udp_write(const struct udp *u, struct buf *out)
{
    size_t start = out->len, len = UDP_HEADER + u->len;
    buf_int(out, (uint64_t)u->src.port << 48 | (uint64_t)u->dst.port << 32 | (len & 0xffff) << 16, 8);
    buf_add(out, u->data, u->len);
    uint16_t sum = ip6_checksum(&u->src.addr, &u->dst.addr, IPPROTO_UDP, buf_bytes(out) + start, len);
    put16(buf_bytes(out) + start + 6, sum ? sum : 0xffff);
}

bool udp_parse(const struct ip6_packet *p, struct udp *out)
{
    if (p->protocol != IPPROTO_UDP || p->len < UDP_HEADER || get16(p->payload + 4) != p->len ||
        ip6_checksum(ip6_sender(p), ip6_receiver(p), IPPROTO_UDP, p->payload, p->len))
        return false;
    *out = (struct udp){{*ip6_sender(p), get16(p->payload)},
                        {*ip6_receiver(p), get16(p->payload + 2)},
                        p->payload + UDP_HEADER,
                        p->len - UDP_HEADER};
    return true;
}
