/* Diameter over TCP on freeDiameter, whose threads hand every message to the event loop. One node a process.
 */
#pragma once

#include <netinet/in.h>

#include "core/base/loop.h"
#include "roles/proto/diameter/dictionary.h"

struct msg; /* freeDiameter's */

struct dia_peer {
    const char *name; /* without the domain; NULL ends the list */
    struct in6_addr addr;
};

struct dia_config {
    struct dia_peer self, peers[3]; /* it connects to the peers, and accepts anyone */
    nsec timeout;                   /* for an answer */
    /* Runs work(item) on the loop, now or after a wait in the node's queue. */
    void (*serve)(void *server, void (*work)(void *item), void *item);
    void *server;
    /* Once it listens and every peer is open. */
    void (*ready)(void *arg);
    /* Must lead to dia_answer. May be NULL. */
    void (*request)(void *arg, enum dia_command command, struct msg *request);
    void *arg;
};

/* Starts threads, so call it after the last fork. Ends the process if freeDiameter will not start. */
void dia_start(struct loop *loop, const struct dia_config *config);

/* These two do nothing before dia_start. The first builds and parses a message in memory, to warm the caches.
 * The second keeps freeDiameter's threads on one CPU. */
void dia_rehearse(void);
void dia_place(int cpu);

/* A request with its session, application, origin and destination. A NULL session is a new one. */
struct msg *dia_request(enum dia_command command, const char *peer, const char *session);
/* fn, which may be NULL, borrows the answer, which is NULL after a time-out. */
void dia_send(struct msg *request, void (*fn)(void *arg, struct msg *answer), void *arg);
/* Turns a request into its answer, to fill and then give to dia_send_answer. */
struct msg *dia_answer(struct msg *request, enum dia_result result);
void dia_send_answer(struct msg *answer);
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
