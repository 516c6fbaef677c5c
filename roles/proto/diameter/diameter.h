/* Diameter messages on libfdproto, and one node's end of its connections, whose transport is passed in. */
#pragma once

#include <netinet/in.h>

#include "roles/proto/diameter/dictionary.h"

struct msg; /* libfdproto's */

struct dia_peer {
    const char *name; /* without the domain; NULL for none */
    struct in6_addr addr;
};

/* It borrows the answer, which is NULL after a time-out or without a connection. */
typedef void dia_answer_fn(void *arg, struct msg *answer);

struct diameter {
    struct dia_peer self, peer; /* it connects to the peer, and accepts anyone */
    nsec timeout;               /* for an answer */
    /* Runs work(item) now, or after a wait in the node's queue. */
    void (*serve)(void *arg, void (*work)(void *item), void *item);
    /* Once it listens and its peer is open. */
    void (*ready)(void *arg);
    /* Must lead to dia_send_answer. May be NULL. */
    void (*request)(void *arg, enum dia_command command, struct msg *request);
    void *arg;
    /* The transport takes the message over, and gives a request's outcome to dia_receive_answer. */
    void (*send)(struct diameter *d, struct msg *m, dia_answer_fn *fn, void *arg);
    unsigned sessions;
};

/* For the transport. Both take the message over. */
void dia_receive_request(struct diameter *d, struct msg *request);
void dia_receive_answer(struct diameter *d, struct msg *answer, dia_answer_fn *fn, void *arg);

/* A request with its session, application and destination. A NULL session is a new one. */
struct msg *dia_request(struct diameter *d, enum dia_command command, const char *session);
/* Adds the origin and sends it to the peer. fn may be NULL. */
void dia_send(struct diameter *d, struct msg *request, dia_answer_fn *fn, void *arg);
/* Turns a request into its answer, to fill and then give to dia_send_answer. */
struct msg *dia_answer(struct msg *request, enum dia_result result);
void dia_send_answer(struct diameter *d, struct msg *answer);
/* DIA_UNABLE for NULL. */
enum dia_result dia_result(struct msg *answer);

/* A parent is a message or a group, and for the readers may be NULL. */
void dia_add(void *parent, enum dia_avp code, const void *data, size_t len);
void dia_add_text(void *parent, enum dia_avp code, const char *fmt, ...) PRINTF(3, 4);
void dia_add_number(void *parent, enum dia_avp code, uint32_t value);
void *dia_add_group(void *parent, enum dia_avp code);
void *dia_group(void *parent, enum dia_avp code);
const uint8_t *dia_bytes(void *parent, enum dia_avp code, size_t *len);
/* False unless the attribute has exactly len bytes. */
bool dia_copy(void *parent, enum dia_avp code, void *out, size_t len);
/* Returns out, which is empty if the attribute is missing. */
char *dia_text(void *parent, enum dia_avp code, char *out, size_t size);
uint32_t dia_number(void *parent, enum dia_avp code); /* or 0 */
