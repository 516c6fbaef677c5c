/* Mobility Headers (RFC 6275). Bindings with a home agent carry the authentication option of RFC 4285, and
 * those with a correspondent Binding Authorization Data. */
#pragma once

#include "roles/proto/ip6/ip6.h"

enum mh_type { MH_HOME_TEST_INIT = 1, MH_CARE_TEST_INIT, MH_HOME_TEST, MH_CARE_TEST, MH_UPDATE, MH_ACK };
enum { MH_KEY = 20, MH_TOKEN = 8, MH_LIFETIME_MAX = 0xffff, MH_LIFETIME_ROUTABILITY = 420 / 4 };

struct mh {
    enum mh_type type;
    bool home_agent;             /* of an update or its acknowledgement */
    bool has_nonces;             /* an update whose key comes from return routability */
    uint8_t status;              /* below 128 is success */
    uint16_t sequence, lifetime; /* lifetime in units of 4 s */
    uint8_t cookie[MH_TOKEN], token[MH_TOKEN];
    size_t signed_len; /* the bytes before the authenticator; 0 without one */
};

/* Fills in p, whose addresses are set, with a payload that lives in space. key is for updates and their
 * acknowledgements. */
void mh_write(const struct mh *m, const uint8_t *key, struct ip6_packet *p, struct buf *space);
bool mh_parse(const struct ip6_packet *p, struct mh *out);
bool mh_verify(const struct mh *m, const uint8_t key[MH_KEY], const struct ip6_packet *p);
const char *mh_name(enum mh_type type);
/* The key of return routability, from the home and the care-of token. */
void mh_key(const uint8_t home[MH_TOKEN], const uint8_t care[MH_TOKEN], uint8_t key[MH_KEY]);

/* An entry of a binding cache. Start it as {0}. */
struct mh_binding {
    struct in6_addr care_of;
    uint16_t sequence;
    nsec expires;
};

/* Checks an update, records it and makes the acknowledgement as mh_write does. False means drop it. */
bool mh_accept(struct mh_binding *b, nsec now, const struct mh *update, const uint8_t key[MH_KEY],
               const struct ip6_packet *p, struct ip6_packet *ack, struct buf *space);
