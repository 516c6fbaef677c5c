/* RTCP reports (RFC 3550, 6), for rtp.c. */
#pragma once

#include "roles/proto/rtp/rtp.h"

void rtcp_start(struct rtp_sender *s);
void rtcp_count(struct rtp_sender *s, const struct rtp *heard);
void rtcp_hear(struct rtp_sender *s, const uint8_t *data, size_t len);
