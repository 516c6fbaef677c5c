/* What a handover costs: messages, voice, and who comes to hold the keys. */
#include "core/analysis/tracker.h"

void cost_of_message(struct tracker *k, const struct message *m)
{
    struct handover *h = &k->h;
    struct received *at = &h->received[m->to];
    h->bytes += (long)m->bytes;
    h->retransmissions +=
        m->repeated && m->phase != PHASE_DEREGISTRATION; /* a NOTIFY to a lost UE never gets through */
    if (m->repeated)
        return;
    h->by_phase[m->phase] += m->protocol != PROTO_RADIUS && !(m->sip && m->sip->status == 100);
    at->all++;
    at->deregistration += m->phase == PHASE_DEREGISTRATION && m->protocol != PROTO_RADIUS;
    if (m->phase != PHASE_REGISTRATION)
        return;
    at->registration++;
    /* A request that enters the home network, which the UE then waits for. */
    h->admission.home_round_trips += m->user == 1 && m->request &&
                                     k->topo->nodes[m->from].kind == NODE_PCSCF &&
                                     k->topo->nodes[m->to].kind != NODE_PCSCF;
    if (m->protocol == PROTO_DIAMETER)
        h->cx++;
    else if (m->from == k->ue || m->to == k->ue)
        h->gm++;
    else
        h->mw++;
}

/* A lost message that the handover waits for has to be sent again. Those on the old radio link do not count.
 */
void cost_of_loss(struct tracker *k, const struct message *m)
{
    bool awaited = (m->phase <= PHASE_CALL || m->protocol == PROTO_FRAGMENT) && m->kind != KIND_TRYING;
    k->h.retransmissions += awaited && m->user > 0 && m->user <= k->users && k->h.down && !k->h.outcome &&
                            m->access != k->h.move.from && !k->subscribers[m->user].now.end;
}

/* A silence that lasts through several moves belongs to the one in which it ends. */
void cost_of_voice(struct tracker *k, struct subscriber_trace *s, const struct message *m)
{
    struct handover *h = &k->h;
    if (m->to != k->ue && m->to != k->cn)
        return;
    struct arrival got = voice_arrived(m->to == k->ue ? &s->down : &s->up, m);
    if (!tracker_is_moving(k))
        return;
    if (m->to == k->cn) {
        h->uplink_gap = MAX(h->uplink_gap, got.gap);
        return;
    }
    k->voice_is_back |= m->access == h->move.to;
    h->gap = MAX(h->gap, got.gap);
    h->lost += got.lost;
    h->lost_bytes += got.lost * (long)(IP6_HEADER + UDP_HEADER + m->len);
}

void follow_keys(struct tracker *k, const struct message *m)
{
    struct handover *h = &k->h;
    const struct progress *p = &k->subscribers[1].now;
    key_trace_add(&k->keys, k->topo, m);
    /* Without a call, a move may end before its keys have protected anything. */
    if (p->end && !h->move.call && !k->keys_used && m->keys && m->request && m->from == k->ue) {
        k->keys_used = true;
        h->keys = key_trace_holders(&k->keys, k->topo, p->end);
    }
    bool rekeys = p->answered && !p->challenged && k->scheme->keeps_registration && sc_int(k->sc, "rekey");
    if (rekeys && !h->rekeyed && m->sip && m->to == k->ue && sip_ok(m->sip) && sip_is(m->sip, "REGISTER")) {
        h->rekeyed = m->at;
        h->keys = key_trace_holders(&k->keys, k->topo, m->at);
    }
}
