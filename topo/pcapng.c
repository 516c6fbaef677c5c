#include "topo/pcapng.h"

enum { SECTION = 0x0a0d0d0a, INTERFACE = 1, PACKET = 6, BYTE_ORDER_MAGIC = 0x1a2b3c4d, BLOCK_MAX = 1 << 17 };
enum { OPTION_COMMENT = 1, OPTION_FLAGS = 2, OPTION_PACKET_ID = 5 };

/* A comment reads "Caused by message 75", or "Caused by the timeline", and then perhaps ", after 500 ms of
 * T1". */
#define BY_MESSAGE "Caused by message "
#define BY_TIMELINE "Caused by the timeline"
#define AFTER ", after "
#define OF " ms of "

/* Blocks are big-endian on every host, which the format allows. */
static size_t begin(struct buf *out, uint32_t type)
{
    put32(buf_grow(out, 8), type);
    return out->len - 8;
}

static void padded(struct buf *out, const void *data, size_t len)
{
    buf_add(out, data, len);
    buf_grow(out, -len & 3);
}

static void option(struct buf *out, int code, const void *data, size_t len)
{
    buf_int(out, (uint32_t)code << 16 | len, 4);
    padded(out, data, len);
}

static void end(struct buf *out, size_t start)
{
    buf_int(out, out->len + 4 - start, 4);
    put32(buf_bytes(out) + start + 4, (uint32_t)(out->len - start));
}

void pcapng_header(struct buf *out)
{
    size_t start = begin(out, SECTION);
    buf_int(out, BYTE_ORDER_MAGIC, 4);
    buf_int(out, 0x00010000, 4); /* version 1.0 */
    buf_int(out, UINT64_MAX, 8); /* length not given */
    end(out, start);
}

void pcapng_interface(struct buf *out, const char *name)
{
    size_t start = begin(out, INTERFACE);
    buf_int(out, 1ULL << 48, 8); /* Ethernet, whole frames */
    option(out, 2, name, strlen(name));
    option(out, 9, "\x09", 1); /* 10^-9 s */
    option(out, 0, "", 0);
    end(out, start);
}

static void write_cause(struct buf *out, const struct origin *o)
{
    char text[128],
        *end = o->cause ? str_digits(stpcpy(text, BY_MESSAGE), o->cause) : stpcpy(text, BY_TIMELINE);
    if (o->timer)
        end +=
            strlen(format(end, text + sizeof text - end, AFTER "%.9g" OF "%s", to_ms(o->waited), o->timer));
    option(out, OPTION_COMMENT, text, end - text);
}

static void read_cause(char *text, struct origin *o)
{
    o->cause = str_starts(text, BY_MESSAGE) ? (uint32_t)strtoul(text + strlen(BY_MESSAGE), &text, 10) : 0;
    if (!(text = strstr(text, AFTER)))
        return;
    double ms = strtod(text + strlen(AFTER), &text);
    if (ms >= 0 && ms < 1e12 && str_starts(text, OF))
        *o = (struct origin){o->number, o->cause, llround(ms * MS), text + strlen(OF)};
}

void pcapng_packet(struct buf *out, const struct pcapng_packet *p, int direction)
{
    size_t start = begin(out, PACKET);
    uint8_t *head = buf_grow(out, 20), id[8];
    put32(head, p->interface);
    put64(head + 4, p->at);
    put64(head + 12, (uint64_t)p->len << 32 | p->len);
    padded(out, p->frame, p->len);
    put64(id, p->origin.number);
    if (p->origin.number)
        option(out, OPTION_PACKET_ID, id, sizeof id);
    if (p->origin.cause || p->origin.timer)
        write_cause(out, &p->origin);
    if (direction)
        option(out, OPTION_FLAGS, (uint8_t[]){0, 0, 0, (uint8_t)direction}, 4);
    if (p->origin.number || direction)
        option(out, 0, "", 0);
    end(out, start);
}

bool pcapng_read(FILE *file, struct buf *scratch, struct pcapng_packet *packet)
{
    for (;;) {
        uint8_t head[8];
        size_t got = fread(head, 1, sizeof head, file), size = got == sizeof head ? get32(head + 4) : 0;
        scratch->len = 0;
        if (size >= 12 && size <= BLOCK_MAX)
            got += fread(buf_grow(scratch, size - 8), 1, size - 8, file);
        if (size < 12 || got != size) {
            fseek(file, -(long)got, SEEK_CUR);
            return false;
        }
        const uint8_t *body = buf_bytes(scratch);
        if (get32(head) != PACKET || size < 32 || get32(body + 12) > size - 32)
            continue;
        *packet = (struct pcapng_packet){(int)(get32(body) & 0xffff),
                                         (nsec)(get64(body + 4) >> 62 ? 0 : get64(body + 4)), body + 20,
                                         get32(body + 12)};
        size_t options = 20 + (packet->len + 3) / 4 * 4;
        if (options + 24 <= size && get16(body + options) == OPTION_PACKET_ID)
            packet->origin.number = get32(body + options + 8);
        size_t comment = options + 16; /* it follows the id and its own head */
        if (packet->origin.number && comment + 16 <= size && get16(body + comment - 4) == OPTION_COMMENT) {
            scratch->data[MIN(comment + get16(body + comment - 2), size - 12)] = 0;
            read_cause(scratch->data + comment, &packet->origin);
        }
        return true;
    }
}
