/* A call as the S-CSCF knows it. */
#pragma once

#include "roles/proto/sip/proxy.h"
#include "roles/scscf/private.h"

struct party {
    LIST_ENTRY(party) entry;
    struct session *session;
    struct subscriber *user;       /* NULL for the far end */
    char *address, *target;        /* as in From, with its tag; as in Contact */
    const struct binding *through; /* where incoming went; of several, the newest */
    struct timer stranded;         /* runs from the loss of its link until it has named a new target */
    uint32_t cseq;                 /* of its last request */
    struct relay *incoming; /* the INVITE or the BYE that is on its way to one of the lab's UEs, or NULL */
};

/* A dialog that one end has put in the place of the one that the other end knows. */
struct leg {
    struct party *owner;
    char *call_id, *own, *other; /* the last two as in the owner's From and To */
    uint32_t offset;             /* from the owner's CSeq to the one that the other end sees */
    struct sip_msg *old_leg_bye; /* the BYE for the leg before, until this one is answered */
    char
        *replaces; /* the header that named the leg before, until the owner shows that it knows of this one */
};

struct session {
    struct scscf *scscf;
    char *call_id;
    bool confirmed;
    struct party ends[2]; /* the caller first */
    struct leg leg;       /* with no owner until there is one */
};

/* By either of its Call-IDs, or NULL. */
struct session *session_of(const struct scscf *s, const struct sip_msg *m);
/* Whether one of the lab's UEs gave this INVITE up in a move, and one from its new contact has come first. */
bool session_is_outdated(struct subscriber *caller, struct sip_msg *invite);
/* With a NULL binding it leads to the far end. */
struct proxy_hop session_hop(struct scscf *s, const struct binding *b, struct sip_msg *m, bool in_dialog);
struct sip_msg *session_copy_for(const struct subscriber *receiver, struct sip_msg *request);
/* A BYE in the name of the other end; and its sending, which takes it over. With exact, only to the very
 * contact. */
struct sip_msg *session_bye(const struct party *to);
void session_send(const struct party *to, struct sip_msg *bye, bool exact);

bool leg_has(const struct session *c, const struct sip_msg *m);
/* Rewrites a message from the first dialog into the leg, or back. */
void leg_translate(const struct session *c, struct sip_msg *m);
/* Gives a response the identifiers of the request that it answers, if those differ. c may be NULL. */
void leg_answer(struct session *c, struct sip_msg *request, struct sip_msg *response);
void leg_clear(struct session *c);
