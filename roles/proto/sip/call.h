/* One voice call at a user agent, as caller or called party. A new call uses preconditions and a reliable
 * 183 (RFC 3262, RFC 3311); a re-INVITE uses neither. The called party answers as soon as it may. */
#pragma once

#include "roles/proto/sip/dialog.h"
#include "roles/proto/sip/sdp.h"
#include "roles/proto/sip/stack.h"

#define CALL_METHODS "INVITE, ACK, CANCEL, BYE, PRACK, UPDATE, OPTIONS"

enum call_event {
    CALL_MEDIA, /* both ends know where the voice goes */
    CALL_UP,    /* an INVITE's ACK was sent or received */
    CALL_ENDED,
    CALL_FAILED, /* an INVITE failed, or a BYE was forbidden; a confirmed dialog outlasts that */
};

struct call_owner {
    /* Adds Via and whatever else the first hop needs, and says where that is. */
    void (*route)(void *arg, struct sip_msg *request, struct sip_peer *to);
    void (*contact)(void *arg, struct sip_msg *m);
    void (*event)(void *arg, enum call_event event);
};

/* Zero it and set the first four. It may be used for one call after another. */
struct call {
    struct sip_stack *stack;
    const struct call_owner *owner;
    void *arg;
    struct endpoint local_media;

    struct sdp remote;
    struct dialog dialog;
    bool confirmed;
    bool closing;       /* this end has sent BYE */
    int failure;        /* the status behind CALL_FAILED */
    uint64_t described; /* a hash of the last SDP sent, but for its version */
    uint32_t version, invite_cseq, acked_cseq, rseq;
    uint32_t taken[4]; /* the last calls that it answered, by a hash, the newest first */
    struct sip_client *invite, *other;
    struct sip_server *ringing; /* an INVITE that waits for its preconditions */
    bool answer_in_ack;         /* the INVITE had no offer, so the 200 had one */
    struct {                    /* a response that is sent until it is acknowledged */
        struct sip_msg *msg;
        struct sip_peer to;
        struct timer timer;
        nsec interval, left;
    } repeat;
};

/* from and to are URIs. Any earlier call is dropped without a word. */
void call_start(struct call *c, const char *from, const char *to);
/* Starts a leg that takes the place of the present one (RFC 3891), whose dialog moves to old. */
void call_replace(struct call *c, struct dialog *old, const char *from, const char *to);
void call_reinvite(struct call *c);
void call_hangup(struct call *c);
/* Takes a new INVITE, or any request with the call's Call-ID. */
void call_request(struct call *c, struct sip_server *server, struct sip_msg *request);
/* Answers a request that belongs to no call and starts none: OPTIONS, or a method that is unknown here. */
void call_request_outside(struct sip_server *server, struct sip_msg *request);
/* Takes a response that matched no transaction. */
void call_stray(struct call *c, struct sip_msg *response);
/* For an end that loses its address while the call is being set up. If it has answered, the call counts as
 * confirmed, although the answer may not have arrived. Otherwise the call is dropped. Returns whether it
 * stays. */
bool call_interrupt_setup(struct call *c);
/* Stops waiting for answers, and keeps the dialog. */
void call_suspend(struct call *c);
void call_clear(struct call *c);
