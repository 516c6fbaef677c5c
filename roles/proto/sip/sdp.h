/* Offers and answers with one audio stream in use (RFC 3264), and preconditions (RFC 3312). */
#pragma once

#include "roles/proto/rtp/rtp.h"
#include "roles/proto/sip/message.h"

enum sdp_qos {
    QOS_ABSENT,  /* no preconditions */
    QOS_PENDING, /* the sender's resources are not yet reserved */
    QOS_MET,
};

/* What the other end has described. Start it as {0}, which is PCMU in both directions. It owns its strings.
 */
struct sdp {
    struct endpoint media; /* port 0 if it has turned the stream off */
    uint16_t control_port; /* of RTCP; 0 if it wants none */
    struct rtp_format format;
    uint8_t event_type; /* of telephone-event at the rate of that format (RFC 4733), or 0 */
    bool deaf, mute;    /* it does not receive; it does not send */
    enum sdp_qos qos;
    bool end_to_end;      /* its preconditions are not by segment */
    char *fmtp;           /* of the format */
    char *before, *after; /* its other media lines, as they are refused */
};

/* An offer repeats the streams that peer has described so far. qos is the state of this end. */
void sdp_offer(struct sip_msg *m, const struct endpoint *self, const struct sdp *peer, enum sdp_qos qos,
               uint32_t version);
void sdp_answer(struct sip_msg *m, const struct endpoint *self, const struct sdp *offer, uint32_t version);
/* Replaces *peer, if the body has RTP audio on an IPv6 address with PCMU, PCMA, AMR or AMR-WB. Once peer has
 * a stream, one that is turned off will do too. */
bool sdp_read(const struct sip_msg *m, struct sdp *peer);
/* Puts another address into the body's connection lines. */
void sdp_redirect(struct sip_msg *m, const struct in6_addr *to);
void sdp_clear(struct sdp *peer);

/* Addresses a packet of RTP, or with control of RTCP. False if the peer takes none. */
bool sdp_datagram(const struct endpoint *self, const struct sdp *peer, bool control, const uint8_t *data,
                  size_t len, struct udp *out);
