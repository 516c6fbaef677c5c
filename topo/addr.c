#include "topo/addr.h"

#include "core/params/params.h"

static struct in6_addr make(uint64_t prefix, uint64_t id)
{
    struct in6_addr addr;
    put64(addr.s6_addr, prefix);
    put64(addr.s6_addr + 8, id);
    return addr;
}

static uint64_t prefix_of(int network)
{
    return network == NET_LINK   ? 0xfe80ULL << 48
           : network == NET_HOME ? 0xfd00000bULL << 32
                                 : 0xfd00000aULL << 32 | (uint64_t)network << 16;
}

struct in6_addr addr_node(int id)
{
    return make(0xfd00ULL << 48, id);
}

struct in6_addr addr_stack(int id)
{
    return make(0xfd00ULL << 48, 0x10000 + id);
}

struct in6_addr addr_prefix(int network)
{
    return make(prefix_of(network), 0);
}

struct in6_addr addr_user(int network, int user)
{
    return make(prefix_of(network), 0x10000 + user);
}

struct in6_addr addr_host(int network)
{
    return make(prefix_of(network), 2);
}

struct in6_addr addr_port(int port)
{
    return make(prefix_of(NET_LINK), port + 1);
}

int addr_network(const struct in6_addr *addr)
{
    for (int network = NET_LINK; network <= MAX_ACCESS; network++)
        if (get64(addr->s6_addr) == prefix_of(network))
            return network;
    return NET_NONE;
}

int addr_user_of(const struct in6_addr *addr)
{
    uint64_t id = get64(addr->s6_addr + 8);
    return id >> 16 && id >> 16 <= 2 && addr_network(addr) != NET_NONE ? (int)(id - 0x10000) : 0;
}

struct addr_text addr_text(const struct in6_addr *addr)
{
    /* inet_ntop is a printf for each group, and a role names the same few addresses in every message. */
    static _Thread_local struct {
        struct in6_addr addr;
        struct addr_text text;
    } recent[16];
    unsigned slot = (addr->s6_addr[15] + 5U * addr->s6_addr[14] + 7U * addr->s6_addr[5]) % ARRAY_LEN(recent);
    if (!*recent[slot].text.text || !addr_eq(&recent[slot].addr, addr)) {
        recent[slot].addr = *addr;
        inet_ntop(AF_INET6, addr, recent[slot].text.text, INET6_ADDRSTRLEN);
    }
    return recent[slot].text;
}

bool addr_parse(const char *text, struct in6_addr *out)
{
    char bare[INET6_ADDRSTRLEN] = "";
    if (!text)
        return false;
    text += *text == '[';
    memcpy(bare, text, MIN(strcspn(text, "]"), sizeof bare - 1));
    return inet_pton(AF_INET6, bare, out) == 1;
}

bool addr_resolve(const char *text, struct in6_addr *out)
{
    static const struct {
        const char *name;
        int id;
    } nodes[] = {{"icscf", ID_ICSCF},      {"scscf", ID_SCSCF},      {"cn", ID_CN},
                 {"pcscf1", ID_PCSCF + 1}, {"pcscf2", ID_PCSCF + 2}, {"pcscf3", ID_PCSCF + 3},
                 {"pcscf4", ID_PCSCF + 4}};
    for (int i = 0; text && *text != '[' && i < ARRAY_LEN(nodes); i++) {
        size_t len = strlen(nodes[i].name);
        if (strncasecmp(text, nodes[i].name, len) != 0 ||
            (text[len] && strcasecmp(text + len, "." HOME_DOMAIN) != 0))
            continue;
        *out = addr_node(nodes[i].id);
        return true;
    }
    return addr_parse(text, out);
}
