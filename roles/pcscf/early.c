/* Requests that come a moment before the P-CSCF can serve them. They wait, and are then judged as any other.
 */
#include "roles/pcscf/private.h"

enum { MAX_HELD = 64 };

struct held_request {
    struct pcscf_request request;
    LIST_ENTRY(held_request) entry;
    struct timer retry;
    nsec until;
};

/* Until when a request is early, or 0. Some phones send an INVITE together with their REGISTER. And a BYE for
 * a UE's new contact may overtake the answer that tells this P-CSCF of it. */
static nsec early_until(const struct pcscf_request *r)
{
    if (!r->server || !sip_is(r->msg, r->from_ue ? "INVITE" : "BYE"))
        return 0;
    if (!r->from_ue)
        return route_awaits_move(r) ? INT64_MAX : 0;
    return !r->context && provision_has_password(r->pcscf->sip.node->sc, r->user)
               ? r->pcscf->own->accounts[r->user].registering_until
               : 0;
}

static void retry(void *arg)
{
    struct held_request *held = arg;
    struct pcscf_request *r = &held->request;
    struct clock *clock = r->pcscf->sip.node->clock;
    r->context = r->from_ue ? context_of(r, sip_server_peer(r->server)) : NULL;
    nsec until = MIN(early_until(r), held->until);
    if (clock_now(clock) < until) {
        timer_at(clock, &held->retry, until, retry, held);
        return;
    }
    LIST_REMOVE(held, entry);
    r->pcscf->own->held_count--;
    (r->from_ue ? route_originating : route_terminating)(r);
    free(held);
}

bool early_hold(const struct pcscf_request *r)
{
    struct pcscf_private *own = r->pcscf->own;
    nsec now = clock_now(r->pcscf->sip.node->clock);
    if (early_until(r) <= now || own->held_count == MAX_HELD)
        return false;
    struct held_request *held = xalloc(sizeof *held);
    *held = (struct held_request){*r, .until = now + 16 * sip_t1(r->pcscf->sip.stack)};
    LIST_INSERT_HEAD(&own->held, held, entry);
    own->held_count++;
    retry(held);
    return true;
}

void early_wake(struct pcscf *p, int user)
{
    struct held_request *held;
    LIST_FOREACH (held, &p->own->held, entry)
        if (held->request.user == user)
            timer_start(p->sip.node->clock, &held->retry, 0, retry, held);
}
