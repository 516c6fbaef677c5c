/* What the two sides of a call share. */
#pragma once

#include "roles/proto/sip/call.h"

#define CALL_EXTENSIONS "100rel, precondition"

void call_stop_repeating(struct call *c);
void call_end(struct call *c);
void call_fail(struct call *c, int status);
void call_offer(struct call *c, struct sip_msg *m, enum sdp_qos qos);
/* Sends BYE without waiting for the answer, and fails the call. */
void call_abort(struct call *c, int status);
void call_settle_version(struct call *c, struct sip_msg *m);
