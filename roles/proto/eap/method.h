/* What the methods share. */
#pragma once

#include <openssl/ssl.h>

#include "roles/proto/eap/eap.h"

/* The flags that open the data of EAP-TLS. */
enum { HAS_LENGTH = 0x80, MORE = 0x40, START = 0x20 };

struct eap {
    struct eap_config config;
    char identity[64];
    bool answered, authenticated; /* the second: the other side has proved itself */
    uint8_t last_id;
    enum eap_state state;
    struct buf last;
    uint8_t key[EAP_KEY];
    struct aka_vector vector;
    uint8_t mac_key[16];
    int challenges;
    SSL *tls;
    struct buf incoming, outgoing;
    bool sending; /* part of outgoing has gone */
};

/* Each appends the next packet of the method, with this id, and returns EAP_GOING; or ends it. */
enum eap_state eap_aka_step(struct eap *e, const struct eap_packet *in, uint8_t id, struct buf *out);
enum eap_state eap_tls_step(struct eap *e, const struct eap_packet *in, uint8_t id, struct buf *out);
/* The generator of FIPS 186-2 as RFC 4187 uses it. len is a multiple of 20. */
void eap_aka_expand(const uint8_t seed[20], uint8_t *out, size_t len);
SSL *eap_tls_new(bool server, const char *identity);
