/* Digests in SIP (RFC 2617), with AKA's RES (RFC 3310) or with a password. */
#pragma once

#include "roles/proto/aka/aka.h"
#include "roles/proto/sip/message.h"

enum { NONCE_TEXT = 45 };

/* One run of AKA, which both ends keep while the registration lasts. */
struct digest {
    struct aka_vector vector;
    uint32_t count; /* the last nonce count sent or accepted */
    /* A registrar's, in place of the vector's RES: one of another length, or for a password H(A1). */
    uint8_t secret[16], secret_len;
    bool of_password;
};

char *digest_nonce(const struct aka_vector *v, char out[NONCE_TEXT]);
/* Reads rand and autn from a nonce, which may be NULL. */
bool digest_read_nonce(const char *nonce, struct aka_vector *v);
/* Adds WWW-Authenticate, with CK and IK for the P-CSCF. */
void digest_challenge(struct sip_msg *response, const struct aka_vector *v);
/* The same for a password. stale says that the request's digest may be right but for its nonce. */
void digest_challenge_password(struct sip_msg *response, const struct digest *d, bool stale);
/* H(A1), in hexadecimal. */
char *digest_hash_password(const char *username, const void *password, size_t len, char out[33]);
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
