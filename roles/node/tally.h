/* Work on every subscriber of a node: starting it in turn, and counting who has yet to finish. */
#pragma once

#include "roles/node/node.h"

/* Answers a DO_AWAIT. It looks at states, not events, so it does not matter whether the command or the
 * packets that complete the step reach the role first. Start it as {node, reached, arg}. */
struct tally {
    struct node *node;
    bool (*reached)(void *arg, int user, const struct goal *goal);
    void *arg;
    struct goal goal;
    int serial, left; /* nothing is awaited while none is left */
    bool *done;       /* by user */
};

void tally_start(struct tally *t, const struct control *await);
/* Call it whenever a subscriber may have reached the goal. */
void tally_check(struct tally *t, int user);
static inline void tally_stop(struct tally *t)
{
    t->left = 0;
}

/* Starts something for each subscriber in turn, users.spacing apart. Start it as {0}. */
struct pacer {
    struct node *node;
    struct timer timer;
    int next, users;
    nsec spacing;
    void (*fn)(void *arg, int user);
    void *arg;
};

/* The first subscriber's turn comes before it returns. What is not a move costs less, and goes twice as fast.
 */
void pacer_start(struct pacer *p, struct node *node, bool move, void (*fn)(void *arg, int user), void *arg);
