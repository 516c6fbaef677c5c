/* What the UE's files share, and schemes do not see. */
#pragma once

#include "roles/node/tally.h"
#include "roles/proto/rtp/rtp.h"
#include "roles/proto/sip/call.h"
#include "roles/ue/ue.h"

/* What the subscribers share: the radio and the SIP stack. */
struct phone {
    struct node *node;
    struct link link;
    struct sip_stack *stack;
    struct ue *ues; /* by number, from 1; the one after the last is the intruder's */
    int users, voices;
    int access;  /* the network whose link is up, or 0 */
    int leaving; /* the one before it, while that is still up too; else 0 */
    int warned;  /* the network of the last warning */
    bool attacking;
    unsigned made;  /* sets of SAs */
    bool explained; /* the supervisor has the cause of a fall-back in this move */
    struct tally tally;
    struct pacer moves, warnings, actions;
    struct intruder *intruder; /* only with an attack */
};

enum { PREVIOUS_SAS = 3 }; /* as many as a P-CSCF keeps */

/* How far a move, or a first registration, has come. */
enum stage {
    STEADY,      /* there is none */
    ATTACHING,   /* it waits for its link, its address or its admission */
    REGISTERING, /* the scheme, or the fall-back, is at work */
    RESTORING,   /* the registration stands, and the request about the call is out */
    REKEYING,    /* the call is back, and it authenticates again */
};

struct ue_private {
    struct phone *phone;
    struct in6_addr router; /* link-local */
    struct admission *admission;
    struct timer solicit;
    int solicitations;

    struct ue_sa previous[PREVIOUS_SAS]; /* the newest first; a transaction may still be using them */
    uint16_t port_s;
    enum stage stage;
    bool fell_back;        /* in this move */
    bool unsure;           /* a move was cut short, so it cannot know which P-CSCF has its registration */
    int warned_of;         /* the network that a warning has named since the last move, or 0 */
    bool warning_due;      /* the scheme has yet to hear of that */
    nsec registered_until; /* 0 while it is not registered */
    bool watching;         /* it has subscribed to its registration */
    int flow;              /* its reg-id; 0 until it has registered beside another flow */
    char *service_route;
    struct dialog registration, watch;
    struct {
        ue_fn *then;
        bool refresh, open;
        int64_t seconds;
        nsec sent; /* its last request with credentials; 0 once that has led to a registration */
        int challenges;
    } attempt;
    struct sip_client
        *requests[2]; /* of registration or of the scheme; a move or a fall-back abandons them */
    bool refresh_due; /* a move or another request has held it up */
    int failed_refreshes;
    struct timer refresh, guard;
    struct sip_msg *held_challenge; /* while the card works on it */
    struct timer card;

    struct call call;
    struct dialog old_leg;
    ue_fn *restore; /* how the scheme has last set out to restore the call */
    struct endpoint voice_from;
    struct sdp voice_to;           /* it has no strings */
    bool wants_call, wants_hangup; /* its user has asked for that, and it is not yet done */
    bool doubtful;    /* it answered a call just before a move, and the answer may have been lost */
    bool unconfirmed; /* a move cut its re-INVITE short, or it may have missed a BYE */
    bool heard;       /* voice has come since the call came up or was restored */
    struct rtp_sender rtp;
};

static inline const struct ue_hooks *hooks_of(const struct node *node)
{
    return node->hooks;
}

static inline bool ue_is_registered(const struct ue *ue)
{
    return ue->own->registered_until > clock_now(ue->node->clock);
}

/* Does what had to wait for a move or a registration to end, and tells the supervisor if that was all. */
void ue_catch_up(struct ue *ue);
void ue_init(struct ue *ue, struct phone *phone, int number);
void ue_attach(struct ue *ue);
void ue_detach(struct ue *ue);
void ue_advertised(struct ue *ue, const struct ip6_packet *p);
void ue_explain_fall_back(struct ue *ue, const char *why);
/* Authenticates again under the present SAs. */
void ue_refresh(struct ue *ue, ue_fn *then);
/* Starts a refresh that is due, unless something else is under way. */
void ue_refresh_if_due(struct ue *ue);
/* Whether a refresh has been held up for so long that the registration is about to run out. */
bool ue_is_lapsing(const struct ue *ue);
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
/* Ends the call, or with a move under way notes that it must. */
void session_hang_up(struct ue *ue);
/* The UE is losing its address. */
void session_interrupt(struct ue *ue);
void session_hear(struct ue *ue, const struct udp *u);

void intruder_init(struct phone *phone);
void intruder_attack(struct phone *phone);
/* It sees each protected packet that subscriber 1 sends, and each request of its own UE before that leaves.
 */
void intruder_overhear(struct intruder *i, const struct ip6_packet *p, const char *sip, size_t len);
void intruder_tamper(struct intruder *i, struct sip_msg *request, bool is_protected);
void intruder_refused(struct intruder *i, int status);
/* A move cuts a registration short. If that was to end it, the scheme's own REGISTER must not ask for the
 * same. */
void ue_forget_attempt(struct ue *ue);
