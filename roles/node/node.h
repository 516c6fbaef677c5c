/* What every role has: the scenario, the graph, a loop, a queue, and a line to the supervisor. */
#pragma once

#include <sys/queue.h>

#include "core/base/loop.h"
#include "core/base/stats.h"
#include "roles/node/control.h"
#include "roles/proto/diameter/diameter.h"
#include "roles/proto/ip6/ip6.h"
#include "topo/topo.h"

enum { NODE_QUEUE_MAX = 200000 }; /* SIP messages past this are dropped */

struct node;

/* A role's state lasts as long as its process. Only start is required, and it must lead to node_ready. */
struct role {
    void *(*start)(struct node *node);
    void (*command)(void *state, const struct control *command);
    void (*gauges)(void *state, struct gauges *gauges);
};

struct node {
    const struct scenario *sc;
    const struct topo *topo;
    const struct scheme *scheme;
    int index;
    const struct topo_node *self;
    struct loop *loop;
    struct clock *clock;
    const struct role *role;
    void *state;
    int control;
    int sip_socket, esp_socket; /* 0 if it has none */
    struct {
        STAILQ_HEAD(, work) items;
        size_t length;
        nsec mean, free_at;
        nsec waited; /* by the message at hand, before the role read it */
        bool exponential;
        struct rng rng;
        struct timer timer;
    } queue;
};

/* Runs a role in this process, whose working folder is the run's. The first four fields, role and control are
 * set. */
_Noreturn void node_run(struct node *node);
void node_say(struct node *node, enum control_kind kind);
/* The host kept the role from work that was due. The supervisor hears of a long wait. */
void node_note_lateness(struct node *node, nsec late);
/* When the kernel stamped the message at hand, or 0 for none. Its wait counts as lateness. */
void node_note_arrival(struct node *node, nsec at);
void node_ready(void *node);
/* Ends the run as failed. */
void node_fail(struct node *node, const char *fmt, ...) PRINTF(2, 3);
/* Runs work(item) once the node has served it and all before it: at once, unless service.NODE is set. */
void node_serve(void *node, void (*work)(void *item), void *item);

const struct in6_addr *node_addr(const struct node *node, enum node_kind kind);
/* The kind of node that owns an address, or -1. */
int node_kind_of(const struct node *node, const struct in6_addr *addr);
/* A configuration for dia_start that connects to peer, unless that is this node's own kind. */
struct dia_config node_diameter(struct node *node, enum node_kind peer);
