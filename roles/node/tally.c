#include "roles/node/tally.h"

void tally_start(struct tally *t, const struct control *await)
{
    int users = t->left = sc_int(t->node->sc, "users");
    free(t->done);
    t->done = xalloc(users + 1);
    t->goal = await->goal;
    t->serial = await->number;
    for (int user = 1; user <= users; user++)
        tally_check(t, user);
}

void tally_check(struct tally *t, int user)
{
    if (!t->left || user < 1 || t->done[user] || !t->reached(t->arg, user, &t->goal))
        return;
    t->done[user] = true;
    if (!--t->left)
        node_say_done(t->node, t->serial);
}

static void on_turn(void *arg)
{
    struct pacer *p = arg;
    int user = p->next++;
    if (user < p->users)
        timer_at(p->node->clock, timer_named(&p->timer, "users.spacing"), p->timer.at + p->spacing, on_turn,
                 p);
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
