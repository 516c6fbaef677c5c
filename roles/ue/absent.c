/* The UE's node while an outside program is the phone. The far end tells how far that has come. */
#include "roles/node/tally.h"
#include "roles/ue/ue.h"

static bool reached(void *arg, int user, const struct goal *goal)
{
    return true;
}

static void *start(struct node *node)
{
    node_ready(node);
    return xmemdup(&(struct tally){node, reached}, sizeof(struct tally));
}

static void command(void *tally, const struct control *c)
{
    if (c->kind == DO_AWAIT)
        tally_start(tally, c);
}

const struct role absent_ue_role = {start, command};
