/* The address plan. A subscriber's address is a network's /64 and the interface identifier ::1:0 + N. */
#pragma once

#include <arpa/inet.h>

#include "core/base/base.h"

#define HOME_DOMAIN "ims.test"

enum { IP6_HEADER = 40 };

/* The IDs of the SIP nodes. A P-CSCF's number is added to its. */
enum { ID_ICSCF = 2, ID_SCSCF = 3, ID_CN = 5, ID_PCSCF = 0xc00 };

/* Networks are 1 to MAX_ACCESS, or one of these. */
enum { NET_HOME = 0, NET_LINK = -1, NET_NONE = -2 };

struct in6_addr addr_node(int id);        /* fd00::ID, which the node's kernel owns */
struct in6_addr addr_stack(int id);       /* fd00::1:ID, which a role serves from a packet socket */
struct in6_addr addr_prefix(int network); /* fd00:a:N::, fd00:b:: at home, fe80:: on the link */
struct in6_addr addr_user(int network, int user);
struct in6_addr addr_host(int network); /* PREFIX::2, the UE kernel's own, for programs run inside the lab */
struct in6_addr addr_port(int port);    /* link-local */
int addr_network(const struct in6_addr *addr);
int addr_user_of(const struct in6_addr *addr); /* from 1, or 0 */

static inline bool addr_eq(const struct in6_addr *a, const struct in6_addr *b)
{
    return !memcmp(a, b, sizeof *a);
}
static inline bool addr_link_scope(const struct in6_addr *a)
{
    return a->s6_addr[0] >= 0xfe;
}

struct addr_text {
    char text[INET6_ADDRSTRLEN];
};
struct addr_text addr_text(const struct in6_addr *addr);
/* The address as a string that lasts to the end of the statement. */
#define ADDR(addr) (addr_text(addr).text)
/* With or without brackets; false for NULL. */
bool addr_parse(const char *text, struct in6_addr *out);

/* The same, or the name of a SIP node, such as scscf or pcscf2.ims.test. */
bool addr_resolve(const char *text, struct in6_addr *out);
