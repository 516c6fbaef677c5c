/* The two SA pairs between a UE and a P-CSCF (TS 33.203, 7), and their agreement in SIP (RFC 3329). */
#pragma once

#include "roles/proto/esp/esp.h"
#include "roles/proto/sip/message.h"

#define SA_PENDING_LIFETIME (240 * SEC)
#define SA_EXTRA_LIFETIME (30 * SEC) /* past the registration's */

/* Protected ports are taken in turn from this range, which the Wireshark profile names. */
enum { SA_PORT_FIRST = 15060, SA_PORTS = 200 };

/* What one end announces: its ports, and the SPIs that it receives on them. */
struct sa_end {
    uint32_t spi_c, spi_s;
    uint16_t port_c, port_s;
};

/* As one end sees them. Over UDP everything goes from a client port to the other's server port. */
struct sa_set {
    struct esp_keys keys;
    struct sa_end local, remote;
    struct esp_counter sent, received_s, received_c;
};

/* The ports that go with the nth use. */
static inline uint16_t sa_port(unsigned n, bool server)
{
    return (uint16_t)(SA_PORT_FIRST + 2 * n % SA_PORTS + server);
}

/* Adds one ipsec-3gpp mechanism as a Security-Client, -Server or -Verify header. */
void sa_announce(struct sip_msg *m, const char *header, const struct sa_end *end, const char *alg,
                 bool encrypt);
const char *sa_algorithm(const struct esp_keys *keys);
/* Picks from those headers a mechanism that this lab has, with the preferred cipher and SHA-1 if they are
 * offered. Of keys it sets only the algorithms. */
bool sa_choose(struct sip_msg *m, const char *header, bool prefer_encrypt, struct sa_end *end,
               struct esp_keys *keys);
/* Every value of a header, in one string that the message owns. */
const char *sa_offer_text(struct sip_msg *m, const char *header);
/* A hash of the same that ignores case, the order of parameters, and those that state their default. */
uint64_t sa_offer_meaning(struct sip_msg *m, const char *header);
/* Appends the set's lines of Wireshark's esp_sa table. */
void sa_table_write(const struct sa_set *set, struct buf *out);

bool sa_seal(struct sa_set *sa, const struct in6_addr *src, const struct in6_addr *dst, const void *data,
             size_t len, struct buf *out);
/* As esp_open. Ports that are not the SA's make a packet malformed. */
enum esp_result sa_open(struct sa_set *sa, const struct ip6_packet *p, struct buf *space, struct udp *out);

/* Keys, sequence state and remaining lifetime as a T-IPSecSAs header, to move SAs between P-CSCFs. */
void sa_export(struct sip_msg *m, const struct sa_set *sa, nsec lifetime);
bool sa_import(struct sip_msg *m, struct sa_set *sa, nsec *lifetime);
