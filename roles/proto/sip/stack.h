/* SIP transactions (RFC 3261, 17 and RFC 6026). T2 and T4 are 8 and 10 times T1.
 */
#pragma once

#include "core/base/clock.h"
#include "roles/proto/sip/message.h"

enum { SIP_MAX_TRANSACTIONS = 500000 }; /* of each kind; more requests get 503 */

/* Where a message came from or goes. */
struct sip_peer {
    struct endpoint at;
    uint32_t sa;        /* the SPI that this end's server port has in the SAs, or 0 for no protection */
    void *owner;        /* for a transport that serves many users; it must outlive the stack */
    bool tcp;           /* on the connection that the peer has opened */
    uint16_t listening; /* if that is gone, the port to open one to; or 0 */
};

struct sip_stack;
struct sip_server;
struct sip_client;

/* Messages passed to a callback are borrowed, and it may change them. */
struct sip_handlers {
    /* False if the message can never be sent, as when its SA is gone. */
    bool (*send)(void *arg, const struct sip_peer *to, const char *data, size_t len);
    /* Must lead to a final reply. Until then the server and the request stay valid. An ACK has no server. */
    void (*request)(void *arg, struct sip_server *server, struct sip_msg *request,
                    const struct sip_peer *from);
    /* A response that matches no transaction, such as a repeated 2xx to an INVITE. May be NULL. */
    void (*stray)(void *arg, struct sip_msg *response, const struct sip_peer *from);
};

struct sip_stack *sip_stack_new(struct clock *clock, nsec t1, const struct sip_handlers *handlers, void *arg);
void sip_stack_free(struct sip_stack *s);
/* Takes over the message. */
void sip_stack_input(struct sip_stack *s, struct sip_msg *m, const struct sip_peer *from);
size_t sip_stack_transactions(const struct sip_stack *s);
nsec sip_t1(const struct sip_stack *s);
struct clock *sip_clock(const struct sip_stack *s);
/* Sends once, with no transaction. */
bool sip_send(struct sip_stack *s, const struct sip_msg *m, const struct sip_peer *to);
/* Adds a Via. A NULL branch is a new one. */
void sip_add_via(struct sip_msg *m, const struct endpoint *self, const char *branch);
/* The same for the transport to a peer. */
void sip_add_via_to(struct sip_msg *m, const struct endpoint *self, const char *branch,
                    const struct sip_peer *to);
/* A branch that is the same for every copy of a request, to forward it without state. */
const char *sip_stateless_branch(struct sip_msg *request);

/* Gets each response but 100. A time-out is a 408, and a failure to send a 503. */
typedef void sip_response_fn(void *arg, struct sip_msg *response);
/* Sends a request that has its Via, and takes it over. fn, which may be NULL, never runs before this returns.
 * If handle is given, it points to the transaction until the final response, and is NULL from then on. */
void sip_client_start(struct sip_stack *s, struct sip_msg *request, const struct sip_peer *to,
                      sip_response_fn *fn, void *arg, struct sip_client **handle);
/* Stops the retransmissions and the callback. Does nothing if *handle is NULL. */
void sip_client_abandon(struct sip_client **handle);
/* Whether a provisional response has come. */
bool sip_client_heard(const struct sip_client *client);
/* Sends CANCEL for an INVITE, as soon as a provisional response allows. */
void sip_client_cancel(struct sip_client *client);
void sip_client_stop_resending(struct sip_client *c);

/* Takes over the response, and adds a tag to To if it needs one. */
void sip_server_send(struct sip_server *server, struct sip_msg *response);
void sip_reply(struct sip_server *server, int status, const char *reason);
struct sip_msg *sip_server_request(struct sip_server *server);
/* When the request first arrived. */
nsec sip_server_since(const struct sip_server *server);
/* Where responses go. It may be changed. */
struct sip_peer *sip_server_peer(struct sip_server *server);
/* Ends the transaction with no response, and frees its request. */
void sip_server_forget(struct sip_server *server);
void sip_server_on_cancel(struct sip_server *server, void (*fn)(void *arg), void *arg);
/* Sends a further 2xx to wherever its INVITE came from, if that is still known. */
void sip_server_repeat(struct sip_stack *s, struct sip_msg *response);
