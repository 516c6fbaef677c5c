/* What every role has: the scenario, the graph, a clock, a queue, and a line to the supervisor. */
#pragma once

#include <sys/queue.h>

#include "core/base/stats.h"
#include "roles/node/control.h"
#include "roles/proto/diameter/diameter.h"
#include "roles/proto/ip6/ip6.h"
#include "topo/topo.h"

enum { NODE_QUEUE_MAX = 200000 }; /* SIP messages past this are dropped */

enum { DISCARD_PORT = 9 }; /* RFC 863 */

struct node;
STAILQ_HEAD(works, work);

/* A role's state lasts as long as its lab. Only start is required, and it must lead to node_ready. */
struct role {
    void *(*start)(struct node *node);
    void (*command)(void *state, const struct control *command);
    void (*gauges)(void *state, struct gauges *gauges);
};

/* How a UE is admitted to an access network. The first four are the choices of access.auth. */
enum access_method {
    ACCESS_OPEN,
    ACCESS_EAP_AKA,
    ACCESS_EAP_TLS,
    ACCESS_TALM,
    ACCESS_LOCAL_TLS /* the AR ends the tunnel */
};

/* What several roles must know of the scheme. */
struct traits {
    bool keeps_registration;
    const char *method; /* of its request to move, or NULL */
    enum access_method access;
};

struct node {
    const struct scenario *sc;
    const struct topo *topo;
    int index;
    const struct topo_node *self;
    const struct role *role;
    struct traits traits;
    const void *hooks; /* the scheme's, of the type that the role declares */
    const struct host *host;
    struct clock *clock;

    void *state;
    struct diameter diameter;
    struct {
        struct works items, urgent;
        struct work *serving;
        size_t length;
        nsec mean, free_at;
        nsec waited; /* by the message at hand, before the role read it */
        bool exponential;
        struct rng rng;
        struct timer timer;
    } queue;
};

void node_say(struct node *node, enum control_kind kind);
void node_say_text(struct node *node, enum control_kind kind, const char *text);
/* Logs the text, and says it. */
void node_report(struct node *node, enum control_kind kind, const char *fmt, ...) PRINTF(3, 4);
/* Answers the DO_AWAIT with this number. */
void node_say_done(struct node *node, int serial);
/* Appends to a file in the run's folder. */
void node_record(struct node *node, const char *file, const void *data, size_t len);
/* Notes in logs/state.log where this node now takes a subscriber to be, so that an attack can be judged by
 * what it changed. Only subscriber 1, whom attacks aim at, is noted. text holds an address, or is NULL. */
#define STATE_LOG "logs/state.log"
void node_note_state(struct node *node, int user, const char *what, const char *text);
/* For an access router: lets packets through to a station, or stops them. The first call shuts all others
 * out. */
void node_gate(struct node *node, int station, bool open);
/* The host kept the role from work that was due. The supervisor hears of a long wait. */
void node_note_lateness(struct node *node, nsec late);
void node_ready(void *node);
/* Fails the present step. It returns, and the role must be able to go on. */
void node_fail(struct node *node, const char *fmt, ...) PRINTF(2, 3);
/* Runs work(item) once the node has served it and all before it: at once, unless service.NODE is set. */
void node_serve(void *node, void (*work)(void *item), void *item);
/* Spends one service time on other traffic, ahead of all that waits. */
void node_serve_other(struct node *node);

const struct in6_addr *node_addr(const struct node *node, enum node_kind kind);
/* The kind of node that owns an address, or -1. */
int node_kind_of(const struct node *node, const struct in6_addr *addr);
/* Starts node->diameter, and connects to peer unless that is this node's own kind. It leads to node_ready.
 * request, which may be NULL, gets the node. */
void node_start_diameter(struct node *node, enum node_kind peer,
                         void (*request)(void *node, enum dia_command command, struct msg *request));
