/* Offers and answers for one G.711 stream (RFC 3264), with preconditions (RFC 3312). */
#pragma once

#include "roles/proto/sip/message.h"

enum sdp_qos {
    QOS_ABSENT,  /* no preconditions */
    QOS_PENDING, /* the sender's resources are not yet reserved */
    QOS_MET,
};

struct sdp {
    struct endpoint media;
    enum sdp_qos qos;
};

void sdp_attach(struct sip_msg *m, const struct sdp *sdp, uint32_t version);
/* False unless the body has an audio stream with PCMU on an IPv6 address. */
bool sdp_read(const struct sip_msg *m, struct sdp *out);
