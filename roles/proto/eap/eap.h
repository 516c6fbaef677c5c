/* EAP (RFC 3748) with EAP-AKA (RFC 4187) and EAP-TLS (RFC 5216), as peer and as server, and EAPOL's framing.
 */
#pragma once

#include "core/base/buf.h"
#include "roles/proto/aka/aka.h"

enum eap_code { EAP_REQUEST = 1, EAP_RESPONSE, EAP_SUCCESS, EAP_FAILURE };
enum eap_type { EAP_IDENTITY = 1, EAP_TLS = 13, EAP_AKA = 23 };
enum { EAP_KEY = 64, EAP_MAX = 1400, EAP_TLS_MAX = 16384 /* bytes of one flight */ };

struct eap_packet {
    enum eap_code code;
    uint8_t id, type;
    const uint8_t *whole, *data; /* data follows the type */
    size_t size, len;
};

bool eap_parse(const uint8_t *data, size_t len, struct eap_packet *out);
/* With a type of 0 it has no data. */
void eap_write(struct buf *out, enum eap_code code, uint8_t id, uint8_t type, const void *data, size_t len);
/* Such as "EAP Request TLS Server Hello", after the first thing that it carries. */
const char *eap_label(const struct eap_packet *p, char out[64]);
/* Appends a line for each thing that it carries. */
void eap_text(const struct eap_packet *p, struct buf *out);

struct eap_config {
    bool server;
    enum eap_type method;
    const char *identity;  /* of the peer; a server checks the certificate against it */
    struct aka_card *card; /* borrowed */
    size_t fragment;       /* most TLS bytes in a packet */
};

enum eap_state { EAP_GOING, EAP_DONE, EAP_FAILED, EAP_IGNORED };

struct eap;

struct eap *eap_new(const struct eap_config *config);
void eap_free(struct eap *e);
/* Takes the other side's packet and appends this side's next, if there is one. A server starts from the
 * Identity response. A repeated packet gets the same answer again. */
enum eap_state eap_step(struct eap *e, const struct eap_packet *in, struct buf *out);
/* After EAP_DONE: the master session key, and keying material from the TLS exporter (RFC 5705). */
const uint8_t *eap_key(const struct eap *e);
bool eap_export(struct eap *e, const char *label, uint8_t *out, size_t len);
/* Round trips to the server, after the Identity request, that a method takes. */
int eap_round_trips(enum eap_type method, size_t fragment);
/* Makes the lab's authority and its server's certificate, which are valid from this date and judged at it.
 * Call it before any role starts. */
void eap_tls_init(nsec date);

/* Each subscriber has a MAC address of its own on each access network. */
enum { ETHERTYPE_EAPOL = 0x888e };

struct eapol {
    int access, station;
    bool from_station, start;
    struct eap_packet eap; /* unless it is a start */
};

/* Appends a whole frame. With no bytes it is an EAPOL-Start. */
void eapol_write(struct buf *out, int access, int station, bool from_station, const void *eap, size_t len);
bool eapol_parse(const uint8_t *frame, size_t len, struct eapol *out);
