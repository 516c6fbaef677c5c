/* Access transfer: the S-CSCF as the anchor that joins a new leg of a call to the far one (TS 24.237). */
#include "roles/scscf/session.h"

bool leg_has(const struct session *c, const struct sip_msg *m)
{
    return str_eq(c->leg.call_id, sip_get(m, "Call-ID"));
}

static void set(struct sip_msg *m, const char *header, const char *value)
{
    sip_remove(m, header);
    sip_add(m, header, "%s", value);
}

static const struct party *other_end(const struct party *p)
{
    return &p->session->ends[p == p->session->ends];
}

void leg_translate(const struct session *c, struct sip_msg *m)
{
    const struct leg *leg = &c->leg;
    bool back = leg_has(c, m), owners = str_eq(sip_header_param(m, "From", "tag"),
                                               sip_param(m, back ? leg->own : leg->owner->address, "tag"));
    set(m, "Call-ID", back ? c->call_id : leg->call_id);
    set(m, owners ? "From" : "To", back ? leg->owner->address : leg->own);
    set(m, owners ? "To" : "From", back ? other_end(leg->owner)->address : leg->other);
    if (owners)
        sip_set_cseq(m, back ? m->cseq + leg->offset : m->cseq - leg->offset);
}

void leg_answer(struct session *c, struct sip_msg *request, struct sip_msg *response)
{
    if (str_eq(sip_get(request, "Call-ID"), sip_get(response, "Call-ID")))
        return;
    bool first = c && leg_has(c, request) && !sip_header_param(request, "To", "tag");
    set(response, "Call-ID", sip_get(request, "Call-ID"));
    set(response, "From", sip_get(request, "From"));
    set(response, "To", first ? c->leg.other : sip_get(request, "To"));
    sip_set_cseq(response, request->cseq);
    if (!first || !sip_ok(response) || !c->leg.old_leg_bye)
        return;
    session_send(c->leg.owner, c->leg.old_leg_bye, true);
    c->leg.old_leg_bye = NULL;
}

void leg_clear(struct session *c)
{
    if (c->leg.call_id)
        map_set(&c->scscf->legs, c->leg.call_id, NULL);
    free(c->leg.call_id);
    free(c->leg.replaces);
    free(c->leg.own);
    free(c->leg.other);
    sip_free(c->leg.old_leg_bye);
    c->leg = (struct leg){0};
}

static struct party *replaced(struct subscriber *u, struct sip_msg *invite)
{
    const char *replaces = sip_get(invite, "Replaces"),
               *call_id = sip_strndup(invite, replaces, strcspn(replaces, "; "));
    struct party *p;
    LIST_FOREACH (p, &u->calls, entry) {
        const struct leg *leg = &p->session->leg;
        bool on_leg = leg->owner == p;
        if (on_leg && str_eq(leg->replaces, replaces)) /* a move kept the answer to its last try from it */
            break;
        if (p->session->confirmed && (on_leg || !leg->owner) &&
            str_eq(call_id, on_leg ? leg->call_id : p->session->call_id) &&
            str_eq(sip_param(invite, replaces, "from-tag"),
                   sip_param(invite, on_leg ? leg->own : p->address, "tag")))
            break;
    }
    return p;
}

void scscf_replace_leg(struct scscf *s, struct sip_server *server)
{
    struct sip_msg *invite = sip_server_request(server);
    struct subscriber *u = scscf_subscriber(s, invite, "P-Asserted-Identity");
    const char *contact = sip_uri(invite, sip_get(invite, "Contact"));
    if (session_is_outdated(u, invite)) {
        sip_reply(server, 487, NULL);
        return;
    }
    if (u)
        session_unreachable(u, NULL); /* on its old leg */
    struct binding *through =
        u && contact ? binding_near(u, invite, contact, &sip_server_peer(server)->at.addr) : NULL;
    struct party *p = through && !session_of(s, invite) ? replaced(u, invite) : NULL;
    if (!p) {
        sip_reply(server, through ? 481 : 403, NULL);
        return;
    }
    struct session *c = p->session;
    struct subscriber *far = other_end(p)->user;
    struct binding *before = binding_near(u, invite, p->target, NULL),
                   *b = far ? binding_near(far, invite, other_end(p)->target, NULL) : NULL;
    if (far && !b) {
        sip_reply(server, 480, NULL);
        return;
    }
    struct sip_msg *old_leg_bye = session_bye(p), *copy = session_copy_for(far, invite);
    if (before != through &&
        (provision_is_ue(s->sip.node->sc, u->number) || str_eq(before->contact, p->target)))
        binding_end_within(before, sc_time(s->sip.node->sc, "grace"));
    leg_clear(c);
    c->leg = (struct leg){p,
                          xstrdup(sip_get(invite, "Call-ID")),
                          xstrdup(sip_get(invite, "From")),
                          xprintf("%s;tag=%s", sip_get(invite, "To"), sip_token(invite)),
                          ++p->cseq - invite->cseq,
                          old_leg_bye,
                          xstrdup(sip_get(invite, "Replaces"))};
    map_set(&s->legs, c->leg.call_id, c);
    str_set(&p->target, contact);
    timer_stop(&p->stranded);
    sip_remove(copy, "Replaces");
    sip_remove_value(copy, "Require", "replaces");
    sip_push(copy, "Record-Route", "<sip:[%s];lr>", ADDR(&s->sip.self.addr));
    voice_anchor(far ? NULL : u, copy, true);
    leg_translate(c, copy);
    struct proxy_hop hop = session_hop(s, b, copy, true);
    hop.uri = hop.uri ? hop.uri : other_end(p)->target;
    proxy_forward(s->sip.stack, server, copy, &hop);
}
