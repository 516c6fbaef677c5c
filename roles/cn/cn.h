/* The correspondent node: the far end of every call. */
#pragma once

#include "roles/node/socket.h"
#include "roles/node/tally.h"
#include "roles/proto/mip6/mip6.h"
#include "roles/proto/rtp/rtp.h"
#include "roles/proto/sip/call.h"

enum { MAX_GUEST_CALLS = 10000 }; /* at once; more get 486 */
enum { MAX_GUEST_VOICES = 100 };  /* of those; more are silent, as all are with users.voice=0 */

/* A subscriber's one call, or one of an outside phone. A subscriber's new call replaces the old. */
struct party {
    struct cn *cn;
    int user;
    struct call call;
    struct rtp_sender rtp;
    struct sdp agreed; /* where the voice goes; it has no strings */
    LIST_ENTRY(party) speaking;
    bool up;      /* its last INVITE has been acknowledged */
    bool heard;   /* voice has come since then */
    bool hung_up; /* this end wants no call, so one that the UE restores is ended too */
    bool sought;  /* a search for its address is under way */
    struct timer redial;
    struct mh_binding binding;
    char *guest_call_id;
    struct timer reap;
};

struct cn {
    struct sip_port sip;
    struct link link;
    struct party *parties;
    struct map guests;           /* by Call-ID */
    LIST_HEAD(, party) speakers; /* the guests' calls that have voice */
    int speaker_count;
    int users, voices;
    struct tally tally;
    struct pacer pacer;
    uint8_t token_key[MH_KEY];
    struct searches *searches;
};

/* The party whose home or care-of address this is, or NULL. */
struct party *cn_party_at(struct cn *cn, const struct in6_addr *addr);
/* Looks up every subscriber, until each is found on this access network. */
void search_all(struct cn *cn, int access);
/* The UE has moved on, so a search that is under way must find it there. */
void search_follow(struct cn *cn, int access);
void search_stop(struct cn *cn);
/* Answers a Mobility Header. */
void mobility_input(struct cn *cn, const struct ip6_packet *p, const struct mh *m);
