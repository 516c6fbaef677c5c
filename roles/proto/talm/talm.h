/* The messages of ticket-based authentication (Munir et al., III-C). docs/access.md has the format. */
#pragma once

#include "core/base/buf.h"

enum { TALM_PORT = 40100, TALM_FIELDS = 3, TALM_FIELD_MAX = 128, TALM_KEY = 16 };

enum talm_type {
    TALM_REGISTER = 1, /* creation, in the paper's order */
    TALM_SERVER_REQUEST,
    TALM_SERVER_RESPONSE,
    TALM_TICKET,
    TALM_PROOF,
    TALM_PRESENT, /* collection */
    TALM_COLLECT,
    TALM_COLLECTED,
    TALM_CHALLENGE,
    TALM_RESULT,
};

enum talm_status { TALM_ADMITTED, TALM_UNKNOWN, TALM_EXPIRED, TALM_NO_KEY };

struct talm_field {
    uint8_t len, data[TALM_FIELD_MAX];
};

struct talm {
    enum talm_type type;
    uint8_t value;     /* an access network, or the status of a result */
    int user, station; /* who it claims to be, and who is on the link */
    uint64_t nonce;
    struct talm_field fields[TALM_FIELDS];
};

/* What a sealed field holds. Each kind of field uses the members that it needs. */
struct talm_secret {
    int user, access;
    uint64_t nonce;
    int64_t from_ms, until_ms; /* since the epoch */
    uint8_t key[TALM_KEY];     /* in a proof, the UE's address */
};

void talm_write(const struct talm *m, struct buf *out);
bool talm_parse(const uint8_t *data, size_t len, struct talm *out);
const char *talm_label(const struct talm *m, char out[64]);
/* The purpose is part of the seal. */
struct talm_field talm_seal(const uint8_t key[TALM_KEY], const char *purpose,
                            const struct talm_secret *secret);
bool talm_open(const uint8_t key[TALM_KEY], const char *purpose, const struct talm_field *field,
               struct talm_secret *out);
