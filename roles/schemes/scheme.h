/* A handover scheme: what it predicts, and its hooks in the roles. docs/schemes/reference.md lists what a
 * scheme may use; later releases keep all of that. */
#pragma once

#include <stddef.h>

#include "roles/access/eap_server.h"
#include "roles/hss/hss.h"
#include "roles/pcscf/pcscf.h"
#include "roles/scscf/scscf.h"
#include "roles/ue/ue.h"

enum { MAX_SCHEMES = 24 };

/* One-way delays of one move, in ms. P1 is the P-CSCF before it, and P2 the one after. */
struct paths {
    const struct scenario *sc;
    double a;      /* UE to the new access router */
    double p1, p2; /* UE to P1 and to P2, from the new network */
    double c1, c2; /* P1 and P2 to the S-CSCF */
    double h;      /* a CSCF to the HSS */
    double C;      /* UE to the CN */
    double H;      /* UE to the home agent */
    double ha_cn;
    double old_p1; /* UE to P1, from the old network */
    double p1_p2;
    double lead; /* from the last warning that named the new network to the break; -1 without one */
    bool same_pcscf, call;
    bool lte; /* true if the new network is LTE */
};

struct scheme {
    const char *name;           /* on the command line */
    const char *title;          /* in tables */
    const char *summary;        /* one sentence */
    const struct param *params; /* its own, up to a NULL name */
    unsigned topology;          /* TOPO_* */
    bool extra;                 /* not one of "--scheme all" */
    /* The registration outlives the link while a call is up. Without a call, after a refusal or after
     * fallback.timeout, the UE falls back by itself. */
    bool keeps_registration;
    bool skips_challenge; /* without keeping it; a 401 then means that it fell back */
    const char *method;   /* of its request to move, which may use the SAs from a new address */
    const char *lead;     /* the parameter that says how early it is warned */
    bool two_radios; /* a warning brings the new link up, and ue.moved runs while the old one still works */
    bool without_reinvite;      /* a move ends with the answer to its own request */
    const struct role *gateway; /* with TOPO_GATEWAY, the role of that node */

    /* The critical path from the first Router Solicitation, and the paper's equation (may be NULL). */
    double (*predict)(const struct paths *p);
    double (*equation)(const struct paths *p);
    /* What a message of its own is for, by the label that flow shows; NULL for the usual text. */
    const char *(*explain)(const char *label, const char *from, const char *to);

    /* Faults of the published design, up to a NULL rule. check lists a violation of a built-in scheme as
     * known if it breaks this rule and its sentence has these words. */
    const struct weakness {
        const char *rule, *words;
    } * known;

    /* For a scheme that needs an EAP-TLS tunnel at each attach: whether the access router ends it. */
    bool (*tunnel_is_local)(const struct scenario *sc);

    /* Each role's header says what its hooks are for. Only ue.moved is required. Beside the hooks stand their
     * names in release 0.1, such as ue_moved, which schemes of that time use. */
    union {
        struct ue_hooks ue;
        struct {
            size_t ue_state_size;
            ue_fn *ue_enrolled;
            void (*ue_warned)(struct ue *ue, int access);
            ue_fn *ue_unnamed1, *ue_moved;
            bool (*ue_packet)(struct ue *ue, const struct ip6_packet *p);
            ue_fn *ue_unnamed2[2];
            void (*ue_voice)(struct ue *ue, const struct ip6_packet *p);
        };
    };
    union {
        struct pcscf_hooks pcscf;
        struct {
            bool (*pcscf_request)(const struct pcscf_request *r);
            void (*pcscf_stray)(struct pcscf *p, struct sip_msg *response);
        };
    };
    union {
        struct scscf_hooks scscf;
        bool (*scscf_request)(struct scscf *s, struct sip_server *server, struct sip_msg *request);
    };
    struct hss_hooks hss;
    struct access_hooks access;

    const struct scheme_file *file; /* set by the program: where it came from, or NULL if it is built in */
};

_Static_assert(offsetof(struct scheme, ue_moved) == offsetof(struct scheme, ue.moved) &&
                   offsetof(struct scheme, ue_voice) == offsetof(struct scheme, ue.voice),
               "a new hook belongs at the end of its struct");

/* A scheme's blocks are counted like the program's, so that a search finds those that it leaks. */
#ifdef IMSLAB_SCHEME_FILE
#define malloc(size) xalloc(size)
#define calloc(count, size) xalloc((size_t)(count) * (size))
#define realloc(block, size) xrealloc(block, size)
#define strdup(text) xstrdup(text)
#endif

/* Ends with NULL. */
extern const struct scheme *const schemes[];
/* Adds the schemes' parameters. Call it once, first. */
void schemes_init(void);
/* By any spelling of its name, or NULL with a suggestion. */
const struct scheme *scheme_find(const char *name, struct error *err);

/* What access.auth and the scheme decide between them. */
enum access_method access_method(const struct scheme *scheme, const struct scenario *sc);

/* Parts of critical paths, in ms. */
double path_registration(const struct paths *p);
/* Router discovery, the registration, and a re-INVITE if a call is up. */
double path_fall_back(const struct paths *p);
