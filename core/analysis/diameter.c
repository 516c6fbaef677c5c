/* Diameter, and outside phones' SIP, in captured TCP segments, which may be repeated or out of order. */
#include "core/analysis/decode_private.h"
#include "core/base/crypto.h"
#include "roles/node/provision.h"
#include "roles/proto/diameter/dictionary.h"
#include "roles/proto/eap/eap.h"

enum { HEADER = 20, MESSAGE_MAX = 1 << 16, TCP_SYN = 2, MAX_EARLY = 4096 };

struct stream {
    uint32_t next;
    struct buf data;
    struct map early; /* segments past a hole, by sequence number */
};

struct segment {
    struct buf data;
    struct origin origin;
};

static void segment_free(void *segment)
{
    buf_free(&((struct segment *)segment)->data);
    free(segment);
}

void stream_free(void *stream)
{
    struct stream *s = stream;
    buf_free(&s->data);
    map_clear(&s->early, segment_free);
    free(s);
}

struct avp {
    uint32_t code;
    const uint8_t *data;
    size_t len;
};

/* Takes the next attribute off the front of list. */
static bool next_avp(struct avp *list, struct avp *out)
{
    if (list->len < 8)
        return false;
    size_t size = get32(list->data + 4) & 0xffffff, header = list->data[4] & 0x80 ? 12 : 8;
    if (size < header || size > list->len)
        return false;
    *out = (struct avp){get32(list->data), list->data + header, size - header};
    size = MIN((size + 3) & ~(size_t)3, list->len);
    list->data += size;
    list->len -= size;
    return true;
}

static void avps_text(struct avp list, int depth, struct buf *out)
{
    struct eap_packet eap;
    char hex[129];
    for (struct avp avp; depth < 4 && next_avp(&list, &avp);) {
        const struct dia_attribute *known = dia_attributes;
        while (known->code && known->code != avp.code)
            known++;
        buf_printf(out, "\n%*s%s (%u): ", 2 * depth, "", known->code ? known->name : "AVP", avp.code);
        if (known->code && known->type == DIA_GROUP)
            avps_text(avp, depth + 1, out);
        else if (known->code && known->type == DIA_TEXT)
            buf_printf(out, "%.*s", (int)avp.len, avp.data);
        else if (avp.code == AVP_EAP_PAYLOAD && eap_parse(avp.data, avp.len, &eap))
            buf_str(out, eap_label(&eap, hex));
        else if (known->type == DIA_NUMBER && avp.len == 4)
            buf_printf(out, "%u", get32(avp.data));
        else
            buf_printf(out, "%s%s", hex_encode(avp.data, MIN(avp.len, 64), hex), avp.len > 64 ? "..." : "");
    }
}

void diameter_text(const uint8_t *data, size_t len, struct buf *out)
{
    avps_text((struct avp){0, data + HEADER, len - HEADER}, 0, out);
}

void diameter_secrets(const struct message *m,
                      void (*fn)(void *arg, const char *name, const uint8_t *data, size_t len), void *arg)
{
    for (struct avp list = {0, m->data + HEADER, m->len - HEADER}, avp;
         !m->request && next_avp(&list, &avp);) {
        if (avp.code == AVP_EAP_KEY)
            fn(arg, "the EAP session key", avp.data, avp.len);
        for (struct avp inner; avp.code == AVP_AUTH_ITEM && next_avp(&avp, &inner);)
            if (inner.code == AVP_CK || inner.code == AVP_IK || inner.code == AVP_AUTHORIZATION)
                fn(arg,
                   inner.code == AVP_CK   ? "CK"
                   : inner.code == AVP_IK ? "IK"
                                          : "RES",
                   inner.data, inner.len);
    }
}

static void decode_message(struct decoder *d, struct message m, const uint8_t *data, size_t len)
{
    const struct dia_command_name *command = dia_commands;
    struct avp list = {0, data + HEADER, len - HEADER}, avp;
    char name[64];
    while (command->code && command->code != (get32(data + 4) & 0xffffff))
        command++;
    if (!command->code)
        return; /* the peers' own housekeeping */
    m.protocol = PROTO_DIAMETER;
    m.phase = d->topo->nodes[m.from].kind == NODE_LOAD ? PHASE_OTHER
              : command->code == DIA_LIR               ? PHASE_CALL
              : d->topo->nodes[m.from].kind == NODE_AR || d->topo->nodes[m.from].kind == NODE_AUTH
                  ? PHASE_ACCESS
                  : PHASE_REGISTRATION;
    m.request = data[4] & 0x80;
    m.data = data;
    m.len = len;
    m.bytes = IP6_HEADER + 32 + len; /* as a segment of its own */
    COPY(m.label, m.request ? command->request : command->answer);
    while (next_avp(&list, &avp)) {
        if (avp.code == AVP_USER_NAME || avp.code == AVP_PUBLIC_IDENTITY)
            m.user = provision_user(d->sc, format(name, sizeof name, "%.*s", (int)avp.len, avp.data) +
                                               (avp.code == AVP_PUBLIC_IDENTITY && avp.len > 4 ? 4 : 0));
        if (command->code == DIA_RTR ||
            (avp.code == AVP_ASSIGNMENT_TYPE && avp.len == 4 && get32(avp.data) > CX_UNREGISTERED_USER))
            m.phase = PHASE_DEREGISTRATION;
    }
    decoder_pair(d, &m, get32(data + 16), true);
    m.identity = m.exchange;
    d->fn(d->arg, &m);
}

static bool has_port(const struct message *m, uint16_t port)
{
    return get16(m->ip->payload) == port || get16(m->ip->payload + 2) == port;
}

static size_t decode_sip_messages(struct decoder *d, struct message m, const uint8_t *data, size_t len)
{
    for (m.data = data; m.data < data + len && (m.len = sip_frame(m.data, data + len - m.data));
         m.data += m.len) {
        if (m.len == SIZE_MAX)
            return len;
        decode_sip(d, &m);
    }
    return m.data - data;
}

/* Returns the bytes used. */
static size_t decode_messages(struct decoder *d, const struct message *m, const uint8_t *data, size_t len)
{
    size_t used = 0;
    if (has_port(m, SIP_PORT))
        return decode_sip_messages(d, *m, data, len);
    for (size_t size; len - used >= HEADER; used += size) {
        size = get32(data + used) & 0xffffff;
        if (data[used] != 1 || size < HEADER || size > MESSAGE_MAX)
            return len;
        if (size > len - used && (d->of_losses || m->repeated)) /* the rest is in another segment */
            size = len - used;
        if (size > len - used)
            break;
        decode_message(d, *m, data + used, size);
    }
    return used;
}

/* False if the segment lies past a hole. */
static bool append(struct stream *s, uint32_t sequence, const uint8_t *data, size_t len)
{
    int32_t old = (int32_t)(s->next - sequence);
    if (old >= 0 && (size_t)old < len) {
        buf_add(&s->data, data + old, len - old);
        s->next += (uint32_t)(len - old);
    }
    return old >= 0;
}

static bool append_early(struct stream *s, struct origin *origin)
{
    MAP_FOREACH (e, &s->early) {
        struct segment *segment = e->value;
        if (!append(s, get32((const uint8_t *)e->key), buf_bytes(&segment->data), segment->data.len))
            continue;
        *origin = (struct origin){segment->origin.number, segment->origin.cause};
        segment_free(segment);
        map_put(&s->early, e->key, e->len, NULL);
        return true;
    }
    return false;
}

void decode_tcp(struct decoder *d, struct message *m)
{
    const uint8_t *tcp = m->ip->payload;
    size_t header = m->ip->len < 20 ? SIZE_MAX : (size_t)(tcp[12] >> 4) * 4, len = m->ip->len - header;
    if (header > m->ip->len || !(has_port(m, DIA_PORT) || has_port(m, SIP_PORT)))
        return;
    if (d->of_losses) {
        decode_messages(d, m, tcp + header, len);
        return;
    }
    uint32_t key[] = {m->from, m->to, get32(tcp)};
    struct stream *s = map_get(&d->streams, key, sizeof key);
    if (!s)
        map_put(&d->streams, key, sizeof key, s = xalloc(sizeof *s));
    if (tcp[13] & TCP_SYN && !s->next)
        s->next = get32(tcp + 4) + 1;
    if (!len)
        return;
    struct segment *early = map_get(&s->early, tcp + 4, 4);
    m->repeated = m->origin.number && (early || (int32_t)(s->next - get32(tcp + 4)) > 0);
    if (m->repeated) {
        decode_messages(d, m, tcp + header, len);
    } else if (append(s, get32(tcp + 4), tcp + header, len)) {
        do
            buf_drop(&s->data, decode_messages(d, m, buf_bytes(&s->data), s->data.len));
        while (append_early(s, &m->origin));
    } else if (s->early.count < MAX_EARLY) {
        if (!early)
            map_put(&s->early, tcp + 4, 4, early = xalloc(sizeof *early));
        if (len > early->data.len)
            buf_add(&early->data, tcp + header + early->data.len, len - early->data.len);
        early->origin = m->origin;
    }
}
