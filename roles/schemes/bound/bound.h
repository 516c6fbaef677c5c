/* Registration bound to the access network (Díaz-Sánchez et al., section 3): what its parts share. */
#pragma once

#include "roles/schemes/scheme.h"

enum { PROOF = 16, PUBLIC_KEY = 32, SIGNATURE = 64, DATE_TOLERANCE_S = 30 };

/* Values of SIP-Authentication-Scheme in a MAR. */
#define SCHEME_ENROL "Bound-Enrol"       /* S-CSCF: the resumption key */
#define SCHEME_PROOFS "Bound-Proofs"     /* the tunnel's end: struct proofs */
#define SCHEME_REGISTER "Bound-Register" /* S-CSCF: the P_N and the network of a REGISTER */

/* All bytes, as it is on the wire. */
struct proofs {
    uint8_t network[PROOF], integrity[PROOF]; /* P_N and P_I */
    uint8_t access;
};

bool bound_proofs(struct eap *tunnel, int access, struct proofs *out);
/* C'K = PRF(CK | P_I), and the same for IK, in place. */
void bound_derive(uint8_t key[16], const struct proofs *proofs);
/* Ed25519 over the request's identity, contact, P_N and date. The private key is 32 bytes. */
void bound_public_key(const uint8_t *private_key, uint8_t out[PUBLIC_KEY]);
void bound_sign(struct sip_msg *request, const uint8_t *private_key, uint8_t out[SIGNATURE]);
bool bound_verify(struct sip_msg *request, const uint8_t public_key[PUBLIC_KEY]);

/* What the HSS holds for a subscriber. */
struct bound_entry {
    struct hss *hss;
    bool enrolled;
    uint8_t key[PUBLIC_KEY];
    struct proofs proofs; /* an access of 0 is none */
    struct msg *waiting;
    struct timer patience;
};

void bound_tunnel_done(struct node *node, int user, int access, struct eap *tunnel);
bool bound_hss_request(struct hss *h, struct msg *request);
bool bound_scscf_request(struct scscf *s, struct sip_server *server, struct sip_msg *request);
