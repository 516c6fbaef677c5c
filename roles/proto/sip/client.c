/* Client transactions (RFC 3261, 17.1). */
#include "roles/proto/sip/stack_private.h"

enum state { TRYING, PROCEEDING, COMPLETED };

struct sip_client {
    struct sip_stack *stack;
    struct sip_peer to;
    char *key;
    struct sip_msg *request; /* until the final response */
    struct buf wire;         /* the request, or the ACK of a failed INVITE */
    enum state state;
    bool invite, cancel /* as soon as it may */, unsendable, cancelled;
    nsec interval;
    struct timer resend, end;
    sip_response_fn *fn;
    void *arg;
    struct sip_client **handle;
};

static const char *key_of(struct sip_msg *m)
{
    const char *branch = sip_header_param(m, "Via", "branch");
    return sip_printf(m, "%s %s", branch ? branch : "", m->method);
}

void client_free(void *client)
{
    struct sip_client *c = client;
    timer_stop(&c->resend);
    timer_stop(&c->end);
    sip_free(c->request);
    buf_free(&c->wire);
    free(c->key);
    free(c);
}

static void destroy(void *arg)
{
    struct sip_client *c = arg;
    if (map_find(&c->stack->clients, c->key) == c)
        map_set(&c->stack->clients, c->key, NULL);
    client_free(c);
}

static void detach(struct sip_client *c)
{
    if (c->handle)
        *c->handle = NULL;
    c->handle = NULL;
    c->fn = NULL;
    timer_stop(&c->resend);
}

static void on_timeout(void *arg);

static void transmit(struct sip_client *c)
{
    if (c->stack->handlers.send(c->stack->arg, &c->to, c->wire.data, c->wire.len) || c->state == COMPLETED)
        return;
    c->unsendable = true;
    timer_start(c->stack->clock, timer_named(&c->end, "the transaction's time-out"), 0, on_timeout, c);
}

/* The ACK of a failure and CANCEL both repeat the INVITE's first Via and its route. */
static struct sip_msg *companion(const struct sip_client *c, const char *method,
                                 const struct sip_msg *to_from)
{
    struct sip_msg *m = sip_request(method, c->request->uri, c->request->cseq);
    sip_push(m, "Via", "%s", sip_get(c->request, "Via"));
    sip_add_from(m, "Route", c->request);
    sip_add_from(m, "From", c->request);
    sip_add_from(m, "To", to_from);
    sip_add_from(m, "Call-ID", c->request);
    return m;
}

static void finish(struct sip_client *c, struct sip_msg *response, bool received)
{
    sip_response_fn *fn = c->fn;
    void *arg = c->arg;
    detach(c);
    if (received && c->invite && !sip_ok(response)) {
        struct sip_msg *ack = companion(c, "ACK", response);
        c->state = COMPLETED;
        c->wire.len = 0;
        sip_encode(ack, &c->wire);
        sip_free(ack);
        transmit(c);
        timer_start(c->stack->clock, timer_named(&c->end, "the transaction's time-out"),
                    TIMEOUT_FACTOR * c->stack->t1, destroy, c); /* timer D */
    } else {
        destroy(c); /* without timer K, copies of the response are strays, which nobody acts on */
    }
    if (fn)
        fn(arg, response);
}

static void on_timeout(void *arg) /* timers B, C and F */
{
    struct sip_client *c = arg;
    if (c->invite && c->state == PROCEEDING && !c->cancelled) { /* 16.8 */
        sip_client_cancel(c);
        return;
    }
    struct sip_msg *response = sip_response(c->request, c->unsendable ? 503 : 408, NULL);
    finish(c, response, false);
    sip_free(response);
}

static void on_resend(void *arg) /* timers A and E */
{
    struct sip_client *c = arg;
    nsec t2 = T2_FACTOR * c->stack->t1;
    c->interval = c->invite ? 2 * c->interval : c->state == PROCEEDING ? t2 : MIN(2 * c->interval, t2);
    timer_start(c->stack->clock, timer_named(&c->resend, "T1"), c->interval, on_resend, c);
    transmit(c);
}

void sip_client_start(struct sip_stack *s, struct sip_msg *request, const struct sip_peer *to,
                      sip_response_fn *fn, void *arg, struct sip_client **handle)
{
    struct sip_client *c = xalloc(sizeof *c);
    *c = (struct sip_client){.stack = s,
                             .to = *to,
                             .request = request,
                             .invite = sip_is(request, "INVITE"),
                             .interval = s->t1,
                             .fn = fn,
                             .arg = arg,
                             .handle = handle};
    if (handle) {
        sip_client_abandon(handle);
        *handle = c;
    }
    c->unsendable = s->clients.count >= SIP_MAX_TRANSACTIONS;
    timer_start(s->clock, timer_named(&c->end, "the transaction's time-out"),
                c->unsendable ? 0 : TIMEOUT_FACTOR * s->t1, on_timeout, c);
    sip_encode(request, &c->wire);
    if (!c->unsendable)
        transmit(c);
    if (!to->tcp)
        timer_start(s->clock, timer_named(&c->resend, "T1"), s->t1, on_resend, c);
    c->key = xstrdup(key_of(request));
    map_set(&s->clients, c->key, c);
}

void sip_client_abandon(struct sip_client **handle)
{
    struct sip_client *c = *handle;
    if (!c)
        return;
    detach(c);
    destroy(c);
}

bool sip_client_heard(const struct sip_client *c)
{
    return c->state != TRYING;
}

void sip_client_stop_resending(struct sip_client *c)
{
    timer_stop(&c->resend);
}

void sip_client_cancel(struct sip_client *c)
{
    c->cancel = c->state == TRYING;
    if (c->state != PROCEEDING || !c->invite || c->cancelled)
        return;
    c->cancelled = true;
    timer_start(c->stack->clock, timer_named(&c->end, "the transaction's time-out"),
                TIMEOUT_FACTOR * c->stack->t1, on_timeout, c); /* 9.1 */
    sip_client_start(c->stack, companion(c, "CANCEL", c->request), &c->to, NULL, NULL, NULL);
}

static void proceed(struct sip_client *c, struct sip_msg *response)
{
    c->state = PROCEEDING;
    if (c->invite && !c->cancelled) {
        timer_stop(&c->resend);
        timer_start(c->stack->clock, timer_named(&c->end, "the transaction's time-out"),
                    TIMER_C_FACTOR * c->stack->t1, on_timeout, c);
    }
    if (c->cancel)
        sip_client_cancel(c);
    if (c->fn && response->status > 100)
        c->fn(c->arg, response);
}

void client_input(struct sip_stack *s, struct sip_msg *response, const struct sip_peer *from)
{
    struct sip_client *c = map_find(&s->clients, key_of(response));
    if (!c) {
        if (s->handlers.stray)
            s->handlers.stray(s->arg, response, from);
    } else if (c->to.sa && !from->sa) {
        log_line("dropped a %d that came outside the SA of its request", response->status);
    } else if (c->state == COMPLETED) {
        transmit(c);
    } else if (response->status < 200) {
        proceed(c, response);
    } else {
        finish(c, response, true);
    }
}
