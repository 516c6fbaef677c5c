/* What the intruder does to the text of a SIP message. Subscribers are given by their numbers. */
#pragma once

#include "roles/proto/sip/message.h"

/* Makes a request a new one, and no retransmission. */
void forgery_renew(struct sip_msg *m);
/* Puts another subscriber's addresses in the place of the victim's, in one header or with NULL everywhere. */
void forgery_redirect(struct sip_msg *m, const char *header, int victim, int other);
/* The same for names. */
void forgery_rename(struct sip_msg *m, const char *header, const char *name, const char *other);
/* Blanks what could be a secret or a proof of one. */
void forgery_forget_secrets(struct sip_msg *m);
/* Offers no cipher, and the weaker hash. */
void forgery_weaken(struct sip_msg *m, const char *header);
