/* Routing between subscribers and the far end, and the calls that are up (TS 24.229, 5.4.3 and 5.4.5). */
#include "roles/scscf/session.h"

enum { MAX_OUTSIDE_CALLS = 20000 }; /* beside those of the lab's UEs; more get 503 */

struct session *session_of(const struct scscf *s, const struct sip_msg *m)
{
    struct session *c = map_find(&s->sessions, sip_get(m, "Call-ID"));
    return c ? c : map_find(&s->legs, sip_get(m, "Call-ID"));
}

static void session_free(struct session *c)
{
    leg_clear(c);
    map_set(&c->scscf->sessions, c->call_id, NULL);
    for (struct party *p = c->ends; p < c->ends + 2; p++) {
        if (p->user)
            LIST_REMOVE(p, entry);
        proxy_forget(&p->incoming);
        timer_stop(&p->stranded);
        free(p->address);
        free(p->target);
    }
    free(c->call_id);
    free(c);
}

static struct session *session_new(struct scscf *s, struct sip_msg *invite, struct subscriber *caller,
                                   struct subscriber *callee)
{
    struct session *c = xalloc(sizeof *c);
    *c = (struct session){s, xstrdup(sip_get(invite, "Call-ID")),
                          .ends = {{.user = caller, .cseq = invite->cseq}, {.user = callee}}};
    c->ends[0].address = xstrdup(sip_get(invite, "From"));
    str_set(&c->ends[0].target, sip_uri(invite, sip_get(invite, "Contact")));
    for (struct party *p = c->ends; p < c->ends + 2; p++) {
        p->session = c;
        if (p->user)
            LIST_INSERT_HEAD(&p->user->calls, p, entry);
    }
    map_set(&s->sessions, c->call_id, c);
    return c;
}

bool scscf_has_call(const struct subscriber *u)
{
    const struct party *p;
    LIST_FOREACH (p, &u->calls, entry)
        if (p->session->confirmed)
            return true;
    return false;
}

/* One of the lab's UEs has one call, and gives the old one up without a word when it calls again. */
static void forget_earlier(const struct party *own)
{
    if (!own->user || !provision_is_ue(own->session->scscf->sip.node->sc, own->user->number))
        return;
    for (struct party *p = LIST_FIRST(&own->user->calls); p;) {
        /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): session_free takes both parties off their lists */
        bool earlier = p->session != own->session && p->session->confirmed;
        if (earlier)
            session_free(p->session);
        p = earlier ? LIST_FIRST(&own->user->calls) : LIST_NEXT(p, entry);
    }
}

/* The same for one that it was still placing, whose INVITE could otherwise reach the far end after the new
 * one. */
static void give_up_earlier(struct subscriber *caller)
{
    if (!caller || !provision_is_ue(caller->scscf->sip.node->sc, caller->number))
        return;
    for (struct party *p = LIST_FIRST(&caller->calls); p;) {
        bool placing = p == p->session->ends && !p->session->confirmed && p[1].incoming;
        if (placing)
            proxy_give_up(&p[1].incoming, 487); /* which ends the session */
        p = placing ? LIST_FIRST(&caller->calls) : LIST_NEXT(p, entry);
    }
}

/* -1 if it is not bound. */
static nsec bound_since(struct subscriber *u, const char *contact)
{
    FOREACH_BINDING (b, u)
        if (str_eq(b->contact, contact))
            return b->since;
    return -1;
}

bool session_is_outdated(struct subscriber *caller, struct sip_msg *invite)
{
    const struct party *p;
    if (!caller || !provision_is_ue(caller->scscf->sip.node->sc, caller->number))
        return false;
    LIST_FOREACH (p, &caller->calls, entry)
        if (bound_since(caller, p->target) > bound_since(caller, sip_uri(invite, sip_get(invite, "Contact"))))
            return true;
    return false;
}

static int sender_of(const struct session *c, struct sip_msg *m)
{
    return !str_eq(sip_header_param(m, "From", "tag"), sip_param(m, c->ends[0].address, "tag"));
}

/* Only a call with the far end has the relay in it. side is the end that has written the message. */
static void anchor_voice(const struct session *c, struct sip_msg *m, int side)
{
    if (c && m->body && !(c->ends[0].user && c->ends[1].user))
        voice_anchor(c->ends[!c->ends[0].user].user, m, c->ends[side].user);
}

static void on_response(void *arg, struct sip_server *server, struct sip_msg *response)
{
    struct session *c = session_of(arg, response);
    bool initial = c && !c->confirmed && sip_is(response, "INVITE") &&
                   !sip_header_param(sip_server_request(server), "To", "tag");
    anchor_voice(c, response, c && !sender_of(c, response));
    leg_answer(c, sip_server_request(server), response);
    sip_remove(response, "P-Access-Network-Info");
    if (!c || response->status < 200)
        return;
    if ((initial && !sip_ok(response)) ||
        (c->confirmed &&
         (sip_is(response, "BYE") || (sip_is(response, "INVITE") && response->status == 481)))) {
        session_free(c);
    } else if (initial) {
        c->confirmed = true;
        str_set(&c->ends[1].address, sip_get(response, "To"));
        str_set(&c->ends[1].target, sip_uri(response, sip_get(response, "Contact")));
        forget_earlier(&c->ends[0]);
        forget_earlier(&c->ends[1]);
    }
}

void session_stray(struct scscf *s, struct sip_msg *response)
{
    const struct session *c = session_of(s, response);
    anchor_voice(c, response, c && !sender_of(c, response));
    if (c && c->leg.owner)
        leg_translate(c, response);
    proxy_stray(s->sip.stack, response);
}

struct proxy_hop session_hop(struct scscf *s, const struct binding *b, struct sip_msg *m, bool in_dialog)
{
    struct proxy_hop hop = {s->sip.self, sip_peer_at(b ? &b->pcscf : node_addr(s->sip.node, NODE_CN)),
                            on_response, s};
    if (b && (!in_dialog || provision_is_ue(s->sip.node->sc, b->user->number)))
        hop.uri = b->contact;
    hop.route = b ? binding_route(b, m) : NULL;
    return hop;
}

struct sip_msg *session_copy_for(const struct subscriber *receiver, struct sip_msg *request)
{
    struct sip_msg *copy = sip_copy(request);
    const char *privacy = sip_get(request, "Privacy");
    sip_remove(copy, "Route");
    sip_remove(copy, "P-Access-Network-Info");
    if (!receiver && privacy && strcasestr(privacy, "id"))
        sip_remove(copy, "P-Asserted-Identity");
    return copy;
}

static void route_within(struct scscf *s, struct subscriber *sender, struct sip_server *server,
                         struct sip_msg *request)
{
    struct session *c = session_of(s, request);
    bool on_leg = c && leg_has(c, request);
    int side = on_leg ? (int)(c->leg.owner - c->ends) : c ? sender_of(c, request) : 0;
    bool gone = !c || (!on_leg && c->leg.owner == &c->ends[side]);
    if (gone || c->ends[side].user != sender) {
        sip_reply(server, gone ? 481 : 403, NULL);
        return;
    }
    struct subscriber *receiver = c->ends[!side].user;
    const struct binding *b =
        receiver ? binding_near(receiver, request, c->leg.owner ? c->ends[!side].target : request->uri, NULL)
                 : NULL;
    c->ends[side].cseq = MAX(c->ends[side].cseq, request->cseq + (on_leg ? c->leg.offset : 0));
    if (sip_get(request, "Contact")) {
        str_set(&c->ends[side].target, sip_uri(request, sip_get(request, "Contact")));
        timer_stop(&c->ends[side].stranded);
    }
    if (receiver && !b) {
        sip_reply(server, 480, NULL);
        if (sip_is(request, "BYE"))
            session_free(c);
        return;
    }
    struct proxy_hop hop = session_hop(s, b, request, true);
    struct sip_msg *copy = session_copy_for(receiver, request);
    anchor_voice(c, copy, side);
    if (sip_is(request, "BYE")) {
        hop.handle = &c->ends[!side].incoming;
        c->ends[!side].through = b;
    }
    if (on_leg)
        str_set(&c->leg.replaces, NULL);
    if (c->leg.owner)
        leg_translate(c, copy);
    proxy_forward(s->sip.stack, server, copy, &hop);
}

static void route_initial(struct scscf *s, struct subscriber *sender, struct sip_server *server,
                          struct sip_msg *request)
{
    struct proxy_hop hops[MAX_BINDINGS];
    const struct binding *newest = NULL;
    int count = 0;
    struct subscriber *receiver = profile_owner(s, request->uri);
    if (receiver && profile_bars(receiver, request->uri))
        receiver = NULL;
    if (sender)
        profile_assert_both(sender, request);
    bool invite = sip_is(request, "INVITE");
    if (receiver) {
        FOREACH_BINDING (b, receiver) {
            hops[count++] = session_hop(s, b, request, false);
            newest = newest && newest->since > b->since ? newest : b;
        }
    } else if (sender && provision_is_cn(request->uri)) {
        hops[count++] = session_hop(s, NULL, request, false);
    }
    int refusal = !count                                 ? (receiver ? 480 : 404)
                  : !invite                              ? 0
                  : session_of(s, request)               ? 482
                  : session_is_outdated(sender, request) ? 487
                  : s->sessions.count >= 2 * (size_t)sc_int(s->sip.node->sc, "users") + MAX_OUTSIDE_CALLS
                      ? 503
                      : 0;
    if (refusal) {
        sip_reply(server, refusal, NULL);
        return;
    }
    struct sip_msg *copy = session_copy_for(receiver, request);
    if (receiver)
        sip_add(copy, "P-Called-Party-ID", "<%s>", request->uri);
    sip_push(copy, "Record-Route", "<sip:[%s];lr>", ADDR(&s->sip.self.addr));
    if (invite) {
        give_up_earlier(sender);
        struct party *callee = &session_new(s, request, sender, receiver)->ends[1];
        hops->handle = &callee->incoming;
        callee->through = newest;
    }
    anchor_voice(session_of(s, copy), copy, 0);
    proxy_fork(s->sip.stack, server, copy, hops, count);
}

void session_route(struct scscf *s, struct subscriber *sender, struct sip_server *server,
                   struct sip_msg *request)
{
    if (sip_header_param(request, "To", "tag"))
        route_within(s, sender, server, request);
    else if (server)
        route_initial(s, sender, server, request);
}

struct sip_msg *session_bye(const struct party *to)
{
    const struct session *c = to->session;
    const struct party *from = &c->ends[to == c->ends];
    struct sip_msg *m = sip_request("BYE", to->target ? to->target : "sip:" HOME_DOMAIN, from->cseq + 1);
    sip_add(m, "From", "%s", from->address);
    sip_add(m, "To", "%s", to->address);
    sip_add(m, "Call-ID", "%s", c->call_id);
    if (c->leg.owner == to)
        leg_translate(c, m);
    return m;
}

void session_send(const struct party *to, struct sip_msg *bye, bool exact)
{
    struct scscf *s = to->session->scscf;
    const struct binding *b = to->user ? binding_near(to->user, bye, bye->uri, NULL) : NULL;
    if (to->user && (!b || (exact && !str_eq(b->contact, bye->uri)))) {
        sip_free(bye);
        return;
    }
    struct proxy_hop hop = session_hop(s, b, bye, true);
    bye->uri = hop.uri ? sip_printf(bye, "%s", hop.uri) : bye->uri;
    if (hop.route)
        sip_add(bye, "Route", "%s", hop.route);
    sip_add_via(bye, &s->sip.self, NULL);
    sip_client_start(s->sip.stack, bye, &hop.to, NULL, NULL, NULL);
}

void session_unreachable(struct subscriber *u, const struct binding *left)
{
    if (!provision_is_ue(u->scscf->sip.node->sc, u->number))
        return;
    for (struct party *p = LIST_FIRST(&u->calls); p;) {
        bool waiting = p->incoming && (!left || p->through == left);
        if (waiting)
            proxy_give_up(&p->incoming, 480); /* which ends the session */
        p = waiting ? LIST_FIRST(&u->calls) : LIST_NEXT(p, entry);
    }
}

static void hang_up(void *session)
{
    struct session *c = session;
    for (int end = 0; end < 2; end++)
        session_send(&c->ends[end], session_bye(&c->ends[end]), false);
    session_free(c);
}

void session_strand(struct subscriber *u, const struct binding *b)
{
    const struct node *node = u->scscf->sip.node;
    struct sip_msg *scratch = sip_request("BYE", "sip:" HOME_DOMAIN, 1);
    struct party *p;
    LIST_FOREACH (p, &u->calls, entry)
        if (p->session->confirmed && !timer_running(&p->stranded) &&
            binding_near(u, scratch, p->target, NULL) == b)
            timer_start(node->clock, &p->stranded, sc_time(node->sc, "grace"), hang_up, p->session);
    sip_free(scratch);
}

void session_release(struct subscriber *u, const struct binding *b)
{
    struct sip_msg *scratch = sip_request("BYE", "sip:" HOME_DOMAIN, 1);
    for (struct party *p = LIST_FIRST(&u->calls); p;) {
        struct session *c = p->session;
        if (!c->confirmed ||
            (b && (timer_running(&p->stranded) || binding_near(u, scratch, p->target, NULL) != b))) {
            p = LIST_NEXT(p, entry);
            continue;
        }
        hang_up(c);
        p = LIST_FIRST(&u->calls);
    }
    sip_free(scratch);
}
