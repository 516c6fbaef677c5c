/* The critical path: the chain of causes back from a handover's end. A virtual run records the causes. For a
 * real run, or a capture of an older release, they are inferred from the times. */
#include "core/analysis/ladder.h"

#define SHORTEST_WAIT (20 * MS) /* an inferred pause below this is taken for the node's own work */

struct inference {
    struct ladder *ladder;
    nsec start;    /* nothing before it matters */
    nsec admitted; /* what follows it in the access phase, such as a ticket's renewal, holds nothing up */
    nsec slack;    /* by which a departure may be misjudged */
};

/* Of a message that arrived twice, the first arrival. */
static struct rung *recorded_cause(const struct ladder *l, const struct rung *effect)
{
    struct rung *first = NULL;
    for (struct rung *r = l->rungs + (effect - l->rungs); effect->cause && r-- > l->rungs;)
        if (r->number == effect->cause && !r->lost)
            first = r;
    return first;
}

/* Once the UE is admitted, nothing waits for access authentication but an HSS that needs its proofs. */
static bool can_matter(const struct inference *in, const struct rung *r)
{
    return r->phase <= PHASE_CALL && !r->fault && !r->lost && !r->unrelated && r->kind != KIND_TRYING &&
           r->kind != KIND_HANGUP &&
           !(r->phase == PHASE_ACCESS && r->at > in->admitted &&
             !(r->protocol == PROTO_DIAMETER && r->request));
}

/* The last message that matters to reach the sender of effect by this time. */
static struct rung *last_arrival(const struct inference *in, const struct rung *effect, nsec by,
                                 bool repeated)
{
    for (struct rung *r = in->ladder->rungs + (effect - in->ladder->rungs);
         r-- > in->ladder->rungs && r->at >= in->start;)
        if (can_matter(in, r) && r->to == effect->from && r->at <= by + in->slack && r->repeated == repeated)
            return r;
    return NULL;
}

/* A message that is sent again answers a repeated request, or else has the cause of its first copy. */
static struct rung *inferred_cause(const struct inference *in, struct rung *effect)
{
    const struct rung *first = effect;
    for (const struct rung *r = in->ladder->rungs; r < effect; r++)
        if (r->at >= in->start && r->identity && r->sent < first->sent && rung_is_copy(r, effect))
            first = r;
    struct rung *again = last_arrival(in, effect, effect->sent, true),
                *cause = last_arrival(in, effect, first->sent, false);
    if (again && (first != effect || effect->resent) && effect->sent - again->at < SHORTEST_WAIT + in->slack)
        return again;
    nsec waited = effect->sent - (cause ? cause->at : first->sent);
    if (waited >= SHORTEST_WAIT + in->slack) {
        effect->waited = waited;
        COPY(effect->timer, first != effect && effect->protocol == PROTO_SIP ? "T1" : "a timer");
    }
    return cause;
}

/* A router on the way sends a frame of one link anew, under a number that the ladder does not have. */
static struct rung *cause_of(const struct inference *in, struct rung *effect)
{
    struct rung *cause = in->ladder->has_causes ? recorded_cause(in->ladder, effect) : NULL;
    bool relayed = effect->cause && effect->phase <= PHASE_ACCESS;
    return cause || (in->ladder->has_causes && !relayed) ? cause : inferred_cause(in, effect);
}

static struct inference inference_for(struct ladder *l, const struct handover *h, const struct scenario *sc)
{
    struct inference in = {l, h->start, INT64_MAX, 2 * US};
    for (int i = 0; i < params_count(); i++)
        in.slack += str_starts(params_at(i)->name, "jitter.") ? from_ms(sc->values[i]) : 0;
    for (const struct rung *r = l->rungs + l->count; r-- > l->rungs;)
        if (r->kind == KIND_ADMITTED && r->at >= h->down && r->access == h->move.to && !r->lost)
            in.admitted = r->at;
    return in;
}

void ladder_mark_critical(struct ladder *l, const struct handover *h, const struct scenario *sc)
{
    struct rung *r = l->rungs;
    while (l->count && r < l->rungs + l->count && (!h->end_frame || r->frame != h->end_frame))
        r++;
    if (!l->count || r == l->rungs + l->count)
        return;
    struct inference in = inference_for(l, h, sc);
    for (; r && r->at >= h->start; r = cause_of(&in, r)) {
        r->critical = true;
        if (r->protocol == PROTO_ND && r->request) /* the new link has come up */
            break;
    }
}
