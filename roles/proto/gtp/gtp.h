/* The parts of GTPv2-C (TS 29.274) that hand a session over, and GTP-U (TS 29.281). */
#pragma once

#include "roles/proto/ip6/ip6.h"

enum { GTP_CONTROL_PORT = 2123, GTP_USER_PORT = 2152 };

/* A response has its request's type plus one. */
enum gtp_type { GTP_CREATE = 32, GTP_CREATED, GTP_MODIFY, GTP_MODIFIED, GTP_DELETE = 99, GTP_DELETED };

enum gtp_cause { GTP_ACCEPTED = 16, GTP_NO_CONTEXT = 64, GTP_LATE = 121 };

/* The lab's TEIDs have the subscriber in their low bits. An access gateway's has the attachment above them.
 */
enum { TEID_USER_BITS = 20 };

static inline int gtp_teid_user(uint32_t teid)
{
    return (int)(teid & ((1U << TEID_USER_BITS) - 1));
}

struct gtp {
    enum gtp_type type;
    uint32_t teid, sequence; /* the TEID is the receiver's */
    int user;                /* as an IMSI, in GTP_CREATE */
    enum gtp_cause cause;    /* of a response */
    bool lte;                /* S5 from an S-GW; otherwise S2b from an ePDG */
    bool handover;
    uint64_t stamp;         /* when GTP_CREATE was first sent, in ms since 1900 */
    struct in6_addr sender; /* with its TEID, for control and for packets */
    uint32_t sender_teid;
    struct in6_addr address; /* the UE's */
};

void gtp_write(const struct gtp *m, struct buf *out);
bool gtp_parse(const uint8_t *data, size_t len, struct gtp *out);
bool gtp_is_request(const struct gtp *m);
const char *gtp_name(const struct gtp *m);

/* Appends a G-PDU that holds a packet. */
void gtp_wrap(uint32_t teid, const struct ip6_packet *p, struct buf *out);
bool gtp_unwrap(const uint8_t *data, size_t len, uint32_t *teid, struct ip6_packet *out);
