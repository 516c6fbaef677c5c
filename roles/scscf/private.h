/* What the S-CSCF's files share. */
#pragma once

#include "roles/scscf/scscf.h"

#define FOREACH_BINDING(b, u)                                                                                \
    for (struct binding * (b) = &(u)->binding; (b); (b) = (b)->more)                                         \
        if ((b)->contact)

#define SCSCF_METHODS                                                                                        \
    "INVITE, ACK, CANCEL, BYE, PRACK, UPDATE, OPTIONS, INFO, MESSAGE, REGISTER, SUBSCRIBE, NOTIFY"

void registrar_request(struct scscf *s, struct sip_server *server, struct sip_msg *request);
/* The HSS's own requests: RTR and PPR. */
void registrar_cx(void *node, enum dia_command command, struct msg *request);

/* The binding that a Contact's value renews or removes, or NULL. */
struct binding *binding_named(struct subscriber *u, struct sip_msg *m, const char *contact);
/* That which is nearest to a URI, at this P-CSCF unless that is NULL; or NULL if there is none. */
struct binding *binding_near(struct subscriber *u, struct sip_msg *m, const char *uri,
                             const struct in6_addr *pcscf);
int binding_count(struct subscriber *u);
/* The Route to it. */
const char *binding_route(const struct binding *b, struct sip_msg *m);
void binding_end_within(struct binding *b, nsec time);
void binding_loss(struct scscf *s, struct sip_server *server, struct sip_msg *request);
/* event is RFC 3680's word for the cause. After the user's last binding the HSS gets an SAR of this type,
 * unless it is CX_NO_ASSIGNMENT. */
void binding_remove(struct binding *b, const char *event, enum cx_assignment type);

void watch_subscribe(struct subscriber *u, struct sip_server *server, struct sip_msg *request,
                     const struct in6_addr *pcscf);
/* Tells the user's watchers that a binding is new, or with an event that it is about to end. */
void watch_tell(struct binding *b, const char *event);
/* The same for the P-CSCF that it is leaving, unless quietly. */
void watch_leave_pcscf(struct binding *b, bool quietly);
void watch_forget_ue(struct binding *b);

/* A request from a subscriber, or with NULL from the far end. */
void session_route(struct scscf *s, struct subscriber *sender, struct sip_server *server,
                   struct sip_msg *request);
/* A 2xx that matches no transaction. */
void session_stray(struct scscf *s, struct sip_msg *response);
/* Hangs up the calls that were made through a binding, or with NULL all of them. */
void session_release(struct subscriber *u, const struct binding *b);
/* One of the lab's UEs has left a contact, or with NULL any. An INVITE or a BYE on its way there gets 480
 * now, not 408 in 32 s. */
void session_unreachable(struct subscriber *u, const struct binding *left);

void voice_start(struct scscf *s);
/* Puts the relay into the SDP of a message between a subscriber and the far end, if there is a relay. */
void voice_anchor(struct subscriber *u, struct sip_msg *m, bool from_subscriber);

/* Takes the identities in an answer's User-Data. False, with nothing changed, if the user's own is not among
 * them. */
bool profile_take(struct subscriber *u, struct msg *m);
/* The URIs that are not barred, parted by spaces. Until a profile has come, that is one, written into own. */
const char *profile_identities(const struct subscriber *u, char own[IDENTITY_MAX]);
bool profile_bars(const struct subscriber *u, const char *uri);
/* The subscriber who has this identity, or NULL. */
struct subscriber *profile_owner(struct scscf *s, const char *uri);
/* Adds the tel URI to an asserted SIP URI, or the reverse (TS 24.229, 5.4.3.2). */
void profile_assert_both(const struct subscriber *u, struct sip_msg *m);
/* Its link is lost. Its calls end after grace, unless they have been restored from another. */
void session_strand(struct subscriber *u, const struct binding *b);
