/* The Serving CSCF (TS 24.229, 5.4): its hook, and what schemes may use of it. It routes toward one of the
 * lab's UEs by the current binding, whatever a dialog's route set says. */
#pragma once

#include "roles/node/provision.h"
#include "roles/node/socket.h"
#include "roles/proto/aka/digest.h"
#include "roles/proto/sip/dialog.h"

enum { MAX_CHALLENGES = 4 }; /* open at once for one user; a new one replaces the oldest */

enum { MAX_BINDINGS = 32 }; /* of one user; one more gets 403 */

/* One registered contact. A scheme reads the first three fields, and fills them with binding_read. */
struct binding {
    char *contact;  /* a URI; NULL if there is no binding */
    char *features; /* its parameters, but for expires */
    struct in6_addr pcscf;
    uint64_t registration; /* a hash of the Call-ID */
    uint32_t cseq;
    struct subscriber *user;
    struct binding *more; /* of the user's other devices */
    struct timer expiry;
    nsec since;                  /* when it got this contact */
    bool loss_reported;          /* by the P-CSCF that watches it, which therefore drops its SAs by itself */
    struct watcher *watchers[2]; /* the P-CSCF's and the UE's; they outlast the binding */
};

/* Lasts as long as the process. */
struct subscriber {
    struct scscf *scscf;
    int number;
    char name[USER_NAME_MAX];
    char *identities, *barred; /* from the profile: URIs with a space after each; NULL until one has come */
    struct binding binding;    /* the first, which is the one that schemes move */
    struct binding next;       /* made ready for a move, and in use once the UE calls through it */
    struct digest digest;      /* of the registration */
    struct digest challenges[MAX_CHALLENGES];
    unsigned challenged;
    LIST_HEAD(, party) calls;
    struct timer grace, release;
    /* With the relay: where its voice goes, where it went before that, and the far end's address. */
    struct endpoint voice, voice_before, far_voice;
};

struct scscf {
    struct sip_port sip;
    struct subscriber *subscribers;
    struct map sessions, legs; /* by Call-ID */
    struct map aliases;        /* subscribers, by those of their identities that only a profile names */
    bool require_esp;
    struct link relay;
};

struct scscf_hooks {
    /* A request from a P-CSCF or the I-CSCF. Returns true if it has dealt with it. May be NULL. */
    bool (*request)(struct scscf *s, struct sip_server *server, struct sip_msg *request);
    /* The voice of the lab's UEs passes a relay in this node, which puts its own address into both SDPs. */
    bool relays_voice;
    /* With that, a packet of RTP or RTCP is on its way to the UE. Without this hook it goes to u->voice. */
    void (*voice)(struct subscriber *u, const struct udp *packet);
};

/* The subscriber named in a header, or NULL. */
struct subscriber *scscf_subscriber(struct scscf *s, struct sip_msg *m, const char *header);
/* Checks a request to move a registration without a new challenge: protected, sent through the present
 * P-CSCF (or else through the I-CSCF), during a call, with fresh proof of RES. Else answers 403 and returns
 * NULL. */
struct subscriber *scscf_admit_move(struct scscf *s, struct sip_server *server);
/* Whether a call is up: sessionContinued. */
bool scscf_has_call(const struct subscriber *u);
/* Takes the request's Contact, and the P-CSCF in its Path, or in its first Via if it has none. */
void binding_read(struct binding *b, struct sip_msg *request);
/* Makes b the subscriber's binding, and empties it. The registration's lifetime stays. */
void scscf_bind(struct subscriber *u, struct binding *b);
/* A new 200 with the request's contacts and the user's others, their lifetimes, Path and Service-Route. */
struct sip_msg *scscf_accept(struct subscriber *u, struct sip_msg *request, const char *reason);
/* Sends a SAR. fn may be NULL. */
void scscf_assign(struct subscriber *u, enum cx_assignment type, void (*fn)(void *arg, struct msg *answer),
                  void *arg);
/* A MAR to send, and the vector in its answer. */
struct msg *scscf_vector_request(struct subscriber *u, const char *scheme, void **item);
bool scscf_read_vector(struct msg *answer, struct aka_vector *v);
/* Registers the request's contacts for the times that they ask, under this run of AKA. */
void scscf_register(struct subscriber *u, struct sip_msg *request, const struct digest *digest);
/* Answers a REGISTER with a 401. reason may be NULL. */
void scscf_challenge(struct subscriber *u, struct sip_server *server, const struct aka_vector *v,
                     const char *reason);

/* Takes a subscriber's INVITE with Replaces (RFC 3891), as an anchor does: the far end sees a re-INVITE in
 * the dialog that it knows. The old leg then gets a BYE, and its registration ends within the parameter
 * grace. */
void scscf_replace_leg(struct scscf *s, struct sip_server *server);

/* Turns the relay to a subscriber's new address, from which it also takes the voice. Call it only for a
 * request that has been checked. False if the subscriber has no call. */
bool scscf_turn_voice(struct subscriber *u, const struct endpoint *to);
/* Sends a packet that the hook voice has been given. */
void scscf_send_voice(struct subscriber *u, const struct udp *packet, const struct endpoint *to);
