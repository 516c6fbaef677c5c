/* The user equipment: its hooks, and what schemes may use of it. One node holds every subscriber's UE, and
 * they last as long as the lab. */
#pragma once

#include "roles/node/provision.h"
#include "roles/node/socket.h"
#include "roles/proto/aka/digest.h"
#include "roles/proto/esp/sa.h"

struct ue;
typedef void ue_fn(struct ue *ue);

/* Only moved is required. */
struct ue_hooks {
    size_t state_size;
    ue_fn *enrolled; /* after the first registration; must lead to ue_registered_only */
    void (*warned)(struct ue *ue, int access);
    /* Adds the scheme's own credentials to a first REGISTER. The attack relay has its victim do this. */
    void (*vouch)(struct ue *ue, struct sip_msg *request);
    ue_fn *moved;                                              /* it has an address on the new link */
    bool (*packet)(struct ue *ue, const struct ip6_packet *p); /* true if it has dealt with the packet */
    /* At each attachment, before the first registration or moved; must lead to then. */
    void (*connect)(struct ue *ue, ue_fn *then);
    void (*output)(struct ue *ue, const struct ip6_packet *p); /* sends all that is not for the link itself */
    void (*voice)(struct ue *ue, const struct ip6_packet *p);  /* sends, in place of ue_output */
};

struct ue_sa {
    struct sa_set set;
    struct in6_addr addr; /* the UE's when they were agreed */
    nsec expires;         /* 0 when there is none */
    char *verify;         /* the P-CSCF's Security-Server, while requests must repeat it */
};

struct ue {
    struct node *node;
    int number;
    char name[USER_NAME_MAX];
    struct aka_card card;

    int access; /* 0 until it has an address on the link that is up */
    unsigned attachments;
    struct in6_addr addr;
    struct in6_addr pcscf;      /* that holds its SAs */
    struct in6_addr discovered; /* the P-CSCF of the network that it is on */
    struct in6_addr media_addr; /* a scheme may fix it; otherwise voice follows addr */
    struct ue_sa sa, offered;
    struct digest digest, challenge; /* of the registration, and of the one under way */
    bool in_call;
    bool warning_waited; /* the last warning came while it had no call or was busy, so the hook ran late or
                            never */
    void *state;         /* the scheme's own, zeroed, of its state_size */
    struct ue_private *own;
};

/* The steps that every scheme is made of. Each but the registrations ends the handover. */

/* The standard registration, at the discovered P-CSCF. */
void ue_register(struct ue *ue, ue_fn *then);
/* The same as a further flow (RFC 5626), so that the present registration stands too. */
void ue_register_beside(struct ue *ue, ue_fn *then);
/* A new call with preconditions, if a call was up. */
void ue_call_again(struct ue *ue);
/* A new leg with Replaces (RFC 3891), if a call is up. The old one carries the voice until then. */
void ue_replace_call(struct ue *ue);
/* Nothing: the call, if there is one, goes on as it was. Only one that is in doubt gets a re-INVITE. */
void ue_carry_on(struct ue *ue);
/* A re-INVITE, if a call is up. */
void ue_resume_call(struct ue *ue);
/* Gives up the scheme for the standard registration and a re-INVITE. */
void ue_fall_back(struct ue *ue, const char *why);
/* The same, because of this final response. */
void ue_fall_back_after(struct ue *ue, const struct sip_msg *response);
/* Ends a step that has no call to restore. */
void ue_registered_only(struct ue *ue);

/* Sends the call's voice from the present address from now on, and returns that. It is for a scheme whose
 * network takes the voice without a re-INVITE. */
struct endpoint ue_move_voice(struct ue *ue);

/* A new request about the registration, with Contact and Expires. The contact is the UE's on an access
 * network: the one that it is on, or another that it is about to move to. */
struct sip_msg *ue_request(struct ue *ue, const char *method, int access);
/* The same with Discovered-PCSCF and proof of the stored RES. */
struct sip_msg *ue_move_request(struct ue *ue, const char *method, int access,
                                const struct in6_addr *discovered);
/* Sends a request, which it takes over, under the SAs or with NULL in the clear. fn gets the UE, and slot is
 * 0 or 1: a request replaces the one before it in its slot. */
void ue_send(struct ue *ue, struct sip_msg *request, const struct in6_addr *pcscf, const struct ue_sa *sa,
             sip_response_fn *fn, int slot);
void ue_abandon_requests(struct ue *ue);
/* Whether a request in slot 0 waits for its answer. */
bool ue_busy(const struct ue *ue);

/* Chooses new SPIs and ports in ue->offered. With new_port the contact changes too. */
void ue_new_offer(struct ue *ue, bool new_port);
void ue_add_offer(struct ue *ue, struct sip_msg *request);
/* Completes ue->offered from a response's Security-Server. */
bool ue_agree(struct ue *ue, struct sip_msg *response, const uint8_t *ck, const uint8_t *ik);
/* Puts ue->offered in use with the discovered P-CSCF, for the lifetime in a 200. */
void ue_adopt(struct ue *ue, struct sip_msg *ok);
/* The same after a registration under ue->challenge: it starts the refresh, calls then and subscribes. */
void ue_registered(struct ue *ue, struct sip_msg *ok, ue_fn *then);
/* Goes on with the standard registration from a response to a first REGISTER of the scheme's own. */
void ue_continue_register(struct ue *ue, struct sip_msg *response, ue_fn *then);

/* The EAP conversation that admitted it to this network, or NULL. */
struct eap *ue_tunnel(const struct ue *ue);

/* IPv6 on the present link. Without one, packets are dropped. */
void ue_output(struct ue *ue, const struct ip6_packet *p);
/* The same on one network's radio, and past the hook. */
void ue_output_on(struct ue *ue, int access, const struct ip6_packet *p);
void ue_input(struct ue *ue, const struct ip6_packet *p);
