/* Server transactions (RFC 3261, 17.2, with the Accepted state of RFC 6026). */
#include "roles/proto/sip/stack_private.h"

enum state { PROCEEDING, COMPLETED, CONFIRMED, ACCEPTED };

struct sip_server {
    struct sip_stack *stack;
    struct sip_peer peer;
    const char *key;         /* the stack's table owns it */
    struct sip_msg *request; /* until the final response */
    struct buf wire;         /* the last response */
    enum state state;
    bool invite, secure, in_handler;
    nsec since, until, interval;
    struct timer timer; /* for the next copy of the response, or else for the end */
    void (*on_cancel)(void *arg);
    void *cancel_arg;
};

/* The branch and the sent-by of 17.2.3. The rest tells apart older clients' requests. */
static const char *key_of(struct sip_msg *m, const char *method)
{
    const char *via = sip_get(m, "Via"), *branch = sip_param(m, via, "branch");
    return sip_printf(m, "%s %u %s %.*s %s", method, m->cseq, sip_get(m, "Call-ID"), (int)strcspn(via, ";"),
                      via, branch ? branch : "");
}

/* Notes in Via where a request came from, and returns where its responses go (18.2, and RFC 3581). */
static struct sip_peer note_source(struct sip_msg *request, struct sip_peer from)
{
    struct endpoint named = {.port = SIP_PORT};
    bool rport = sip_header_param(request, "Via", "rport"),
         same = sip_via_endpoint(request, &named) && addr_eq(&named.addr, &from.at.addr);
    if (rport || !same) {
        char *via = sip_printf(request, "%s", sip_get(request, "Via"));
        sip_cut_param(via, "rport");
        sip_cut_param(via, "received");
        sip_pop(request, "Via");
        sip_push(request, "Via", "%s;received=%s", via, ADDR(&from.at.addr));
    }
    if (rport)
        sip_append(request, "Via", ";rport=%u", from.at.port);
    else if (!from.tcp && !from.sa && named.port)
        from.at.port = named.port;
    return from;
}

void server_free(void *server)
{
    struct sip_server *t = server;
    timer_stop(&t->timer);
    sip_free(t->request);
    buf_free(&t->wire);
    free(t);
}

static void destroy(void *arg)
{
    struct sip_server *t = arg;
    map_set(&t->stack->servers, t->key, NULL);
    server_free(t);
}

void sip_server_forget(struct sip_server *t)
{
    t->state = CONFIRMED;
    timer_start(t->stack->clock, &t->timer, 0, destroy, t); /* not within its own event */
}

static void transmit(struct sip_server *t)
{
    if (t->wire.len)
        t->stack->handlers.send(t->stack->arg, &t->peer, t->wire.data, t->wire.len);
}

static void on_resend(void *arg);

/* A refusal of an INVITE is repeated (timer G) until its ACK comes or the transaction ends (timers H, J and
 * L). */
static void start_timer(struct sip_server *t)
{
    struct clock *clock = t->stack->clock;
    if (t->state == COMPLETED && t->invite && !t->peer.tcp && clock_now(clock) + t->interval < t->until)
        timer_start(clock, timer_named(&t->timer, "T1"), t->interval, on_resend, t);
    else
        timer_at(clock, &t->timer, t->until, destroy, t);
}

static void on_resend(void *arg)
{
    struct sip_server *t = arg;
    t->interval = MIN(2 * t->interval, T2_FACTOR * t->stack->t1);
    start_timer(t);
    transmit(t);
}

static void release_request(struct sip_server *t)
{
    if (t->in_handler || t->state == PROCEEDING)
        return;
    sip_free(t->request);
    t->request = NULL;
}

void sip_server_send(struct sip_server *t, struct sip_msg *response)
{
    struct sip_stack *s = t->stack;
    if (t->state != PROCEEDING) {
        sip_free(response);
        return;
    }
    if (response->status > 100 && !sip_header_param(response, "To", "tag"))
        sip_append(response, "To", ";tag=%s", sip_token(response));
    t->wire.len = 0;
    sip_encode(response, &t->wire);
    transmit(t);
    if (response->status >= 200) {
        t->state = t->invite && sip_ok(response) ? ACCEPTED : COMPLETED;
        t->interval = s->t1;
        if (t->state == ACCEPTED)
            buf_free(&t->wire);
        else
            buf_shrink(&t->wire); /* it is kept for 64 T1 */
        t->until = clock_now(s->clock) + TIMEOUT_FACTOR * s->t1;
        start_timer(t);
        release_request(t);
    }
    sip_free(response);
}

void sip_reply(struct sip_server *t, int status, const char *reason)
{
    if (!t || t->state != PROCEEDING)
        return;
    if (status >= 400)
        log_line("%s of %s: %d %s", t->request->method, sip_uri(t->request, sip_get(t->request, "From")),
                 status, reason ? reason : "");
    sip_server_send(t, sip_response(t->request, status, reason));
}

struct sip_msg *sip_server_request(struct sip_server *t)
{
    return t->request;
}

nsec sip_server_since(const struct sip_server *server)
{
    return server->since;
}

struct sip_peer *sip_server_peer(struct sip_server *t)
{
    return &t->peer;
}

void sip_server_on_cancel(struct sip_server *t, void (*fn)(void *arg), void *arg)
{
    t->on_cancel = fn;
    t->cancel_arg = arg;
}

void sip_server_repeat(struct sip_stack *s, struct sip_msg *response)
{
    struct sip_server *t =
        sip_get(response, "Via") ? map_find(&s->servers, key_of(response, "INVITE")) : NULL;
    if (t && t->state == ACCEPTED)
        sip_send(s, response, &t->peer);
}

static void cancel(struct sip_server *t)
{
    struct sip_server *invite = map_find(&t->stack->servers, key_of(t->request, "INVITE"));
    bool known = invite && invite->secure == t->secure;
    sip_reply(t, known ? 200 : 481, NULL);
    if (known && invite->state == PROCEEDING && invite->on_cancel)
        invite->on_cancel(invite->cancel_arg);
}

static void start(struct sip_stack *s, struct sip_msg *request, const char *key, const struct sip_peer *from)
{
    struct sip_server *t = xalloc(sizeof *t);
    *t = (struct sip_server){.stack = s,
                             .peer = note_source(request, *from),
                             .request = request,
                             .invite = sip_is(request, "INVITE"),
                             .secure = from->sa,
                             .since = clock_now(sip_clock(s)),
                             .in_handler = true};
    map_set(&s->servers, key, t);
    t->key = map_key(&s->servers, key);
    if (s->servers.count > SIP_MAX_TRANSACTIONS) {
        sip_server_send(t, sip_response(request, 503, "Too Many Transactions"));
        sip_server_forget(t);
    } else if (sip_is(request, "CANCEL")) {
        cancel(t);
    } else {
        s->handlers.request(s->arg, t, request, from);
    }
    /* After the handler, so that forwarding the INVITE does not wait for it. */
    if (t->invite && !t->wire.len)
        sip_reply(t, 100, NULL);
    t->in_handler = false;
    release_request(t);
}

void server_input(struct sip_stack *s, struct sip_msg *request, const struct sip_peer *from)
{
    bool ack = sip_is(request, "ACK");
    const char *key = key_of(request, ack ? "INVITE" : request->method);
    struct sip_server *t = map_find(&s->servers, key);
    if (!t && !ack) {
        start(s, request, key, from);
        return;
    }
    if (ack && (!t || t->state == ACCEPTED)) {
        s->handlers.request(s->arg, NULL, request, from);
    } else if (t->secure && !from->sa) {
        log_line("dropped a copy of a protected %s that came outside its SA", request->method);
    } else if (ack && t->state == COMPLETED) {
        t->state = CONFIRMED;
        timer_start(s->clock, &t->timer, T4_FACTOR * s->t1, destroy, t); /* timer I */
    } else if (!ack && t->state != CONFIRMED) {
        transmit(t);
    }
    sip_free(request);
}
