#include "roles/proto/dhcp/dhcp.h"

enum option { CLIENT_ID = 1, SERVER_ID = 2, IA_NA = 3, IA_ADDRESS = 5, ELAPSED = 8, RAPID_COMMIT = 14 };
enum { DUID = 10, IA_HEADER = 12, ADDRESS = 24 };

static uint8_t *add(struct buf *out, enum option code, size_t len)
{
    buf_int(out, (uint32_t)code << 16 | len, 4);
    return buf_grow(out, len);
}

/* From an Ethernet address. */
static void add_duid(struct buf *out, enum option code, int number)
{
    uint8_t *duid = add(out, code, DUID);
    put32(duid, 0x00030001);
    put16(duid + 4, 0x0201 + code);
    put32(duid + 6, number);
}

void dhcp_write(const struct dhcp *m, struct buf *out)
{
    buf_int(out, (uint32_t)m->type << 24 | (m->id & 0xffffff), 4);
    add_duid(out, CLIENT_ID, m->client);
    if (m->type == DHCP_REPLY)
        add_duid(out, SERVER_ID, 0);
    else
        add(out, ELAPSED, 2);
    if (m->type != DHCP_REBIND)
        add(out, RAPID_COMMIT, 0);
    uint8_t *ia = add(out, IA_NA, IA_HEADER + (m->type == DHCP_SOLICIT ? 0 : 4 + ADDRESS));
    if (m->type == DHCP_SOLICIT)
        return;
    put32(ia + IA_HEADER, IA_ADDRESS << 16 | ADDRESS);
    memcpy(ia + IA_HEADER + 4, &m->address, 16);
    put64(ia + IA_HEADER + 20, m->type == DHCP_REPLY ? UINT64_MAX : 0); /* both lifetimes */
}

bool dhcp_parse(const uint8_t *data, size_t len, struct dhcp *out)
{
    if (len < 4)
        return false;
    *out = (struct dhcp){data[0], get32(data) & 0xffffff};
    for (size_t at = 4, size; at < len; at += 4 + size) {
        if (at + 4 > len || (size = get16(data + at + 2)) > len - at - 4)
            return false;
        if (get16(data + at) == CLIENT_ID && size == DUID)
            out->client = (int)(get32(data + at + 10) & INT32_MAX);
        if (get16(data + at) == IA_NA && size >= IA_HEADER + 4 + ADDRESS)
            memcpy(&out->address, data + at + 8 + IA_HEADER, 16);
    }
    return out->type == DHCP_SOLICIT || out->type == DHCP_REBIND || out->type == DHCP_REPLY;
}

const char *dhcp_name(const struct dhcp *m)
{
    return m->type == DHCP_SOLICIT  ? "DHCPv6 Solicit"
           : m->type == DHCP_REBIND ? "DHCPv6 Rebind"
                                    : "DHCPv6 Reply";
}
