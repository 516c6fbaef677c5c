/* AKAv1-MD5 digests in SIP (RFC 3310, RFC 2617). */
#pragma once

#include "roles/proto/aka/aka.h"
#include "roles/proto/sip/message.h"

enum { NONCE_TEXT = 45 };

/* One run of AKA, which both ends keep while the registration lasts. */
struct digest {
    struct aka_vector vector;
    uint32_t count; /* the last nonce count sent or accepted */
};

char *digest_nonce(const struct aka_vector *v, char out[NONCE_TEXT]);
/* Reads rand and autn from a nonce, which may be NULL. */
bool digest_read_nonce(const char *nonce, struct aka_vector *v);
/* Adds WWW-Authenticate, with CK and IK for the P-CSCF. */
void digest_challenge(struct sip_msg *response, const struct aka_vector *v);
/* Reads CK and IK from WWW-Authenticate and removes them. Returns whether both were there. */
bool digest_take_keys(struct sip_msg *response, uint8_t ck[AKA_KEY], uint8_t ik[AKA_KEY]);
/* Adds Authorization with the next nonce count. With auts, the password is empty. */
void digest_sign(struct sip_msg *request, const char *user, struct digest *d, const uint8_t *auts);
/* Adds Authorization with no response. v, which may be NULL, is a challenge that failed its check. */
void digest_blank(struct sip_msg *request, const char *user, const struct aka_vector *v);
/* Whether a request names this run's nonce, and whether it also proves RES with a count not seen before. */
bool digest_matches(struct sip_msg *request, const struct digest *d);
bool digest_verify(struct sip_msg *request, struct digest *d);
/* The P-CSCF's mark on Authorization, which replaces any that the sender put there. */
void digest_mark(struct sip_msg *request, bool is_protected);
bool digest_marked(struct sip_msg *request);
