/* Counts the subscribers who have yet to finish a step, and tells the supervisor when none is left. */
#pragma once

#include "roles/node/node.h"

enum goal { GOAL_NONE, GOAL_REGISTERED, GOAL_DEREGISTERED, GOAL_CALL, GOAL_HANGUP, GOAL_FOUND };

struct tally {
    struct node *node;
    enum goal goal;
    int left;
    bool *done; /* by user */
};

void tally_start(struct tally *t, struct node *node, enum goal goal);
/* Does nothing unless goal is the one awaited. */
void tally_mark(struct tally *t, int user, enum goal goal);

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
