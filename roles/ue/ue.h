/* The user equipment, and what schemes may use of it. One process holds every subscriber's UE, and they
 * last as long as it does. */
#pragma once

#include "roles/node/provision.h"
#include "roles/node/socket.h"
#include "roles/node/tally.h"
#include "roles/proto/aka/digest.h"
#include "roles/proto/esp/sa.h"
#include "roles/proto/rtp/rtp.h"
#include "roles/proto/sip/call.h"

struct ue;
typedef void ue_fn(struct ue *ue);

/* What the subscribers share: the radio and the SIP stack. */
struct phone {
    struct node *node;
    struct link link;
    struct sip_stack *stack;
    struct ue *ues; /* by number, from 1; the one after the last is the intruder's */
    int users, voices;
    int access;    /* the network whose link is up, or 0 */
    int warned;    /* the network of the last warning */
    unsigned made; /* sets of SAs */
    int key_log;
    struct tally tally;
    struct pacer pacer;
    struct intruder *intruder; /* only with an attack */
};

struct ue_sa {
    struct sa_set set;
    nsec expires; /* 0 when there is none */
    char *verify; /* the P-CSCF's Security-Server, while requests must repeat it */
};

struct ue {
    struct phone *phone;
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
    struct in6_addr router;     /* link-local */
    struct admission *admission;
    struct timer solicit;
    int solicitations;

    struct ue_sa sa, offered, previous;
    uint16_t port_s;
    struct digest digest, challenge;
    bool registered, watching, moving, fell_back;
    char *service_route;
    struct dialog registration, watch;
    struct {
        ue_fn *then;
        bool refresh;
        int64_t seconds;
        int challenges;
    } attempt;
    struct sip_client
        *requests[2]; /* of registration or of the scheme; a move or a fall-back abandons them */
    struct timer refresh, guard;

    struct call call;
    bool in_call, up;
    struct rtp_sender rtp;
    void *state; /* the scheme's own, zeroed, of its ue_state_size */
};

/* The steps that every scheme is made of. Each of the last three ends the handover. */

/* The standard registration, at the discovered P-CSCF. */
void ue_register(struct ue *ue, ue_fn *then);
/* A new call with preconditions, if a call was up. */
void ue_call_again(struct ue *ue);
/* A re-INVITE, if a call is up. */
void ue_resume_call(struct ue *ue);
/* Gives up the scheme for the standard registration and a re-INVITE. */
void ue_fall_back(struct ue *ue, const char *why);

/* A new request about the registration, with Contact and Expires. The contact is the UE's on an access
 * network: the one that it is on, or another that it is about to move to. */
struct sip_msg *ue_request(struct ue *ue, const char *method, int access);
/* The same with Discovered-PCSCF and proof of the stored RES. */
struct sip_msg *ue_move_request(struct ue *ue, const char *method, int access,
                                const struct in6_addr *discovered);
/* Sends a request, which it takes over, under the SAs or with NULL in the clear. fn gets the UE, and slot is
 * an index of requests. */
void ue_send(struct ue *ue, struct sip_msg *request, const struct in6_addr *pcscf, const struct ue_sa *sa,
             sip_response_fn *fn, int slot);
void ue_abandon_requests(struct ue *ue);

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
void ue_input(struct ue *ue, const struct ip6_packet *p);

/* Within this folder. */
void ue_init(struct ue *ue, struct phone *phone, int number);
void ue_attach(struct ue *ue);
void ue_detach(struct ue *ue);
void ue_advertised(struct ue *ue, const struct ip6_packet *p);
void ue_registered_only(struct ue *ue);
void ue_deregister(struct ue *ue);
void ue_subscribe(struct ue *ue);
void ue_notified(struct ue *ue, struct sip_server *server, struct sip_msg *request);
void ue_give_up(struct ue *ue, const char *what, int status);
const char *ue_contact(struct ue *ue, struct sip_msg *m, int access);
void ue_route(void *ue, struct sip_msg *request, struct sip_peer *to);
bool gm_send(void *phone, const struct sip_peer *to, const char *data, size_t len);
void gm_input(struct ue *ue, const struct ip6_packet *p);
void session_init(struct ue *ue);
void session_start(struct ue *ue);
void session_hear(struct ue *ue, const struct udp *u);
void intruder_init(struct phone *phone);
void intruder_attack(struct phone *phone);
/* It sees each protected packet that subscriber 1 sends, and each request of its own UE before that leaves.
 */
void intruder_overhear(struct intruder *i, const struct ip6_packet *p, const char *sip, size_t len);
void intruder_tamper(struct intruder *i, struct sip_msg *request, bool is_protected);
void intruder_refused(struct intruder *i, int status);
