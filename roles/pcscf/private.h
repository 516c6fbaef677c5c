/* What the P-CSCF's files share. */
#pragma once

#include "roles/pcscf/pcscf.h"

LIST_HEAD(contexts, context);

/* What is known of a subscriber beside their contexts. */
struct account {
    char *identities;       /* the registered URIs, with a space after each; or NULL */
    nsec registering_until; /* a REGISTER of theirs is under way, or its challenge is fresh */
};

struct pcscf_private {
    struct account *accounts;
    LIST_HEAD(, held_request) held; /* those that wait for a registration or a move to end */
    int held_count;
    struct socket *esp, *radius;
    struct contexts *users, plain;
    struct map by_spi;
    unsigned made;
    bool require_esp, prefer_encrypt;
};

struct context *context_new(struct pcscf *p, int user, const struct sip_msg *request,
                            const struct sa_set *sa);
/* The context in which a UE has sent a request, or NULL. */
struct context *context_of(const struct pcscf_request *r, const struct sip_peer *from);
void context_lose(struct context *c);
void context_free(void *context);
/* Requests from a UE to the network, and the other way. */
void route_originating(const struct pcscf_request *r);
void route_terminating(const struct pcscf_request *r);
/* The subscriber whom a request from the network is for, or -1. */
int route_target(const struct pcscf *p, struct sip_msg *request);

void register_request(const struct pcscf_request *r);
/* Answers with 421 or 494, and with what this P-CSCF would agree to. Returns false. */
bool register_refuse(const struct pcscf_request *r, int status, const char *reason);
void watch_start(void *context);
/* Tells the S-CSCF, after a delay, that the context's link is gone. */
void watch_report_loss(struct context *c, nsec delay);
void watch_notified(const struct pcscf_request *r);
void watch_loss(void *pcscf, const struct endpoint *from, const uint8_t *data, size_t len);
/* Whether a request is for a contact that is unknown here, of a UE that has lost its link and may be moving.
 */
bool route_awaits_move(const struct pcscf_request *r);

/* Returns true if the request is early, and will be routed later. */
bool early_hold(const struct pcscf_request *r);
/* What the user's early requests wait for may have happened. */
void early_wake(struct pcscf *p, int user);
