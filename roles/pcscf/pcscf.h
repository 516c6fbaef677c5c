/* The Proxy CSCF (TS 24.229, 5.2): its hooks, and what schemes may use of it. */
#pragma once

#include "roles/node/provision.h"
#include "roles/node/socket.h"
#include "roles/proto/aka/digest.h"
#include "roles/proto/esp/sa.h"
#include "roles/proto/sip/dialog.h"
#include "roles/proto/sip/proxy.h"

enum context_state {
    CONTEXT_PENDING, /* challenged, not yet registered */
    CONTEXT_ACTIVE,
    CONTEXT_LOST,    /* its link is down, or it is not yet in use */
    CONTEXT_RETIRED, /* replaced, and kept while its transactions can be retransmitted */
};

/* What the P-CSCF holds for one registration of a UE. It may be freed between any two events, so across a
 * wait keep its id and call pcscf_find. */
struct context {
    struct pcscf *pcscf;
    LIST_ENTRY(context) entry; /* the user's, newest first */
    uint32_t id;               /* its server SPI, as in sip_peer.sa */
    int user;
    uint64_t device; /* a hash of its registration's Call-ID */
    uint32_t cseq;   /* of the request that made it */
    enum context_state state;
    bool secure;
    struct sa_set sa;
    struct endpoint ue;        /* the port matters only without SAs */
    bool tcp;                  /* without SAs, it has registered over a connection */
    LIST_ENTRY(context) plain; /* among those without SAs */
    char *contact;
    char *next_contact; /* it moves here when the UE sends from this contact's address */
    struct in6_addr next_addr;
    uint64_t security_client, security_server; /* their meanings; 0 if it was not agreed here */
    nsec since, expires;
    nsec granted; /* a lifetime that the S-CSCF gave before the UE used the SAs */
    struct timer end, subscribe;
    struct dialog watch;
    bool watch_refused;
    bool lost_while_pending; /* its link went down before the registration was complete */
};

struct pcscf {
    struct sip_port sip;
    struct pcscf_private *own;
    void *scheme_state; /* the scheme's own */
};

/* A request as a scheme's hook sees it. One from a UE has lost the headers that only the network may set,
 * and its Authorization says whether it was protected. */
struct pcscf_request {
    struct pcscf *pcscf;
    struct sip_server *server;
    struct sip_msg *msg;
    int user; /* the subscriber who sends it, or whom the network's request is for; -1 if none */
    bool from_ue;
    struct context *context; /* NULL unless a UE sent it under SAs, or as a registered client without them */
};

/* Both may be NULL. */
struct pcscf_hooks {
    /* Returns true if it has dealt with the request. */
    bool (*request)(const struct pcscf_request *r);
    /* A response from the S-CSCF that has no transaction. */
    void (*stray)(struct pcscf *p, struct sip_msg *response);
};

struct context *pcscf_find(struct pcscf *p, uint32_t id);
/* New pending SAs from the request's Security-Client, announced in the response's Security-Server. NULL if
 * nothing offered will do. */
struct context *pcscf_negotiate(struct pcscf *p, struct sip_server *server, const uint8_t *ck,
                                const uint8_t *ik, struct sip_msg *response);
/* A context from the request's T-IPSecSAs, or NULL. It is CONTEXT_LOST until it is activated. */
struct context *pcscf_import(struct pcscf *p, struct sip_msg *request);
void pcscf_export(const struct context *c, struct sip_msg *request);
/* Puts a context in use for a contact, and retires the device's others, unless a later request has made one
 * of them. A lifetime of 0 keeps the present one. */
void pcscf_activate(struct context *c, const char *contact, nsec lifetime);
/* Activates it later, when the UE first sends from the contact's address. */
void pcscf_expect(struct context *c, const char *contact);
void pcscf_retire(struct context *c);
/* Checks that a request to move came under SAs and names a P-CSCF of this network in Discovered-PCSCF.
 * Otherwise it answers 403. */
bool pcscf_admit_move(const struct pcscf_request *r, struct in6_addr *discovered);
/* Forwards copy, which it takes over, to another node. */
void pcscf_forward(const struct pcscf_request *r, struct sip_msg *copy, const struct in6_addr *to,
                   proxy_response_fn *on_response);
/* Sends a REGISTER on to the I-CSCF. In both, the callback's argument is the P-CSCF. */
void pcscf_register(const struct pcscf_request *r, proxy_response_fn *then);
/* Adds what a REGISTER needs to leave for the home network. */
void pcscf_add_path(const struct pcscf *p, struct sip_msg *request, const struct in6_addr *pcscf);
/* Takes CK and IK out of a 401 and sets up pending SAs with them, or makes the response a refusal. */
struct context *pcscf_challenge(struct pcscf *p, struct sip_server *server, struct sip_msg *response);
/* Checks the agreement that a REGISTER offers or repeats; otherwise it answers. */
bool pcscf_check_security(const struct pcscf_request *r);
