#include "roles/node/tally.h"

void tally_start(struct tally *t, struct node *node, enum goal goal)
{
    int users = sc_int(node->sc, "users");
    free(t->done);
    *t = (struct tally){node, goal, users, xalloc(users + 1)};
}

void tally_mark(struct tally *t, int user, enum goal goal)
{
    if (goal != t->goal || user < 1 || t->done[user])
        return;
    t->done[user] = true;
    if (--t->left)
        return;
    t->goal = GOAL_NONE;
    node_say(t->node, SAY_DONE);
}

static void on_turn(void *arg)
{
    struct pacer *p = arg;
    int user = p->next++;
    if (user < p->users)
        timer_at(p->node->clock, &p->timer, p->timer.at + p->spacing, on_turn, p);
    p->fn(p->arg, user);
}

void pacer_start(struct pacer *p, struct node *node, bool move, void (*fn)(void *arg, int user), void *arg)
{
    timer_stop(&p->timer);
    *p = (struct pacer){node,
                        {.at = clock_now(node->clock)},
                        1,
                        sc_int(node->sc, "users"),
                        sc_time(node->sc, "users.spacing") / (move ? 1 : 2),
                        fn,
                        arg};
    on_turn(p);
}
