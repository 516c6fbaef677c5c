#include "roles/proto/sip/call.h"

#include "core/base/map.h"

static void stop_repeating(struct call *c)
{
    timer_stop(&c->repeat.timer);
    sip_free(c->repeat.msg);
    c->repeat.msg = NULL;
}

void call_suspend(struct call *c)
{
    sip_client_abandon(&c->invite);
    sip_client_abandon(&c->other);
    stop_repeating(c);
}

void call_clear(struct call *c)
{
    call_suspend(c);
    sip_reply(c->ringing, 487, NULL);
    dialog_clear(&c->dialog);
    c->ringing = NULL;
    c->confirmed = false;
    c->acked_cseq = c->rseq = 0;
}

static void end(struct call *c)
{
    call_clear(c);
    c->owner->event(c->arg, CALL_ENDED);
}

static void fail_call(struct call *c, int status)
{
    c->failure = status;
    if (!c->confirmed)
        call_clear(c);
    c->owner->event(c->arg, CALL_FAILED);
}

static void describe(struct call *c, struct sip_msg *m, enum sdp_qos qos)
{
    c->owner->contact(c->arg, m);
    sdp_attach(m, &(struct sdp){c->local_media, qos}, ++c->version);
}

static void send_request(struct call *c, struct sip_msg *m, sip_response_fn *fn, struct sip_client **handle)
{
    struct sip_peer to;
    c->owner->route(c->arg, m, &to);
    sip_client_start(c->stack, m, &to, fn, c, handle);
}

/* The caller's side */

static void send_ack(struct call *c, uint32_t cseq)
{
    struct sip_peer to;
    struct sip_msg *ack = dialog_request(&c->dialog, "ACK", cseq);
    c->acked_cseq = cseq;
    c->owner->route(c->arg, ack, &to);
    sip_send(c->stack, ack, &to);
    sip_free(ack);
}

static void on_prack_response(void *arg, struct sip_msg *response)
{
    struct call *c = arg;
    if (!sip_ok(response) || c->confirmed)
        return;
    struct sip_msg *update = dialog_request(&c->dialog, "UPDATE", 0);
    describe(c, update, QOS_MET);
    send_request(c, update, NULL, &c->other);
}

static void on_invite_response(void *arg, struct sip_msg *response)
{
    struct call *c = arg;
    struct sdp answer;
    uint32_t rseq = (uint32_t)str_int(sip_get(response, "RSeq"), 0);
    if (response->status >= 300) {
        fail_call(c, response->status);
        return;
    }
    if (response->status < 200 && rseq <= c->rseq)
        return;
    dialog_update(&c->dialog, response);
    if (sip_ok(response))
        send_ack(c, response->cseq);
    if (sdp_read(response, &answer))
        c->remote_media = answer.media;
    if (sip_ok(response)) {
        c->confirmed = true;
        c->owner->event(c->arg, CALL_MEDIA);
        c->owner->event(c->arg, CALL_UP);
        return;
    }
    struct sip_msg *prack = dialog_request(&c->dialog, "PRACK", 0);
    c->rseq = rseq;
    sip_add(prack, "RAck", "%u %u INVITE", rseq, response->cseq);
    send_request(c, prack, on_prack_response, &c->other);
}

void call_start(struct call *c, const char *from, const char *to)
{
    call_clear(c);
    dialog_start(&c->dialog, from, to);
    struct sip_msg *m = dialog_request(&c->dialog, "INVITE", 0);
    sip_add(m, "Supported", "100rel, precondition");
    describe(c, m, QOS_PENDING);
    send_request(c, m, on_invite_response, &c->invite);
}

void call_reinvite(struct call *c)
{
    struct sip_msg *m = dialog_request(&c->dialog, "INVITE", 0);
    describe(c, m, QOS_ABSENT);
    send_request(c, m, on_invite_response, &c->invite);
}

void call_stray(struct call *c, struct sip_msg *response)
{
    if (sip_is(response, "INVITE") && sip_ok(response) && dialog_matches(&c->dialog, response))
        send_ack(c, response->cseq);
}

static void on_bye_response(void *arg, struct sip_msg *response)
{
    struct call *c = arg;
    c->failure = sip_ok(response) ? 0 : response->status;
    if (response->status >= 200)
        end(c);
}

void call_hangup(struct call *c)
{
    call_suspend(c);
    send_request(c, dialog_request(&c->dialog, "BYE", 0), on_bye_response, &c->other);
}

/* The called party's side */

static void on_repeat(void *arg) /* RFC 3261, 13.3.1.4 and RFC 3262, 3 */
{
    struct call *c = arg;
    c->repeat.left -= c->repeat.interval;
    if (c->repeat.left <= 0) {
        stop_repeating(c);
        fail_call(c, 408);
        return;
    }
    c->repeat.interval = MIN(2 * c->repeat.interval, 8 * sip_t1(c->stack));
    timer_start(sip_clock(c->stack), &c->repeat.timer, c->repeat.interval, on_repeat, c);
    sip_send(c->stack, c->repeat.msg, &c->repeat.to);
}

static void send_reliably(struct call *c, struct sip_server *server, struct sip_msg *response)
{
    stop_repeating(c);
    c->repeat.msg = sip_copy(response);
    c->repeat.to = *sip_server_peer(server);
    c->repeat.interval = sip_t1(c->stack);
    c->repeat.left = 64 * c->repeat.interval;
    sip_server_send(server, response);
    timer_start(sip_clock(c->stack), &c->repeat.timer, c->repeat.interval, on_repeat, c);
}

static void answer(struct call *c, struct sip_server *server, bool with_sdp)
{
    struct sip_msg *ok = dialog_response(&c->dialog, sip_server_request(server), 200);
    if (with_sdp)
        describe(c, ok, QOS_ABSENT);
    else
        c->owner->contact(c->arg, ok);
    c->ringing = NULL;
    send_reliably(c, server, ok);
    c->owner->event(c->arg, CALL_MEDIA);
}

static void on_cancel(void *arg)
{
    end(arg);
}

/* A copy of an INVITE may outlive its transaction, and must not ring again or replace a later call. */
static bool is_late_copy(struct call *c, struct sip_msg *invite)
{
    const char *key = sip_printf(invite, "%u %s", invite->cseq, sip_get(invite, "Call-ID"));
    uint32_t hash = (uint32_t)hash_bytes(key, strlen(key));
    for (int i = 0; i < ARRAY_LEN(c->taken); i++)
        if (c->taken[i] == hash)
            return true;
    memmove(c->taken + 1, c->taken, sizeof c->taken - sizeof hash);
    c->taken[0] = hash;
    return false;
}

static void on_invite(struct call *c, struct sip_server *server, struct sip_msg *request, bool fresh)
{
    struct sdp offer;
    if (!sdp_read(request, &offer)) {
        sip_reply(server, 488, NULL);
        return;
    }
    if (!fresh && (c->ringing || c->invite)) {
        sip_reply(server, 491, NULL);
        return;
    }
    if (fresh && is_late_copy(c, request)) {
        sip_reply(server, 482, NULL);
        return;
    }
    if (fresh) {
        call_clear(c);
        dialog_accept(&c->dialog, request);
    }
    c->remote_media = offer.media;
    c->invite_cseq = request->cseq;
    if (offer.qos != QOS_PENDING || !sip_lists(request, "Supported", "100rel")) {
        answer(c, server, true);
        return;
    }
    struct sip_msg *progress = dialog_response(&c->dialog, request, 183);
    sip_add(progress, "Require", "100rel, precondition");
    sip_add(progress, "RSeq", "1");
    describe(c, progress, QOS_PENDING);
    c->ringing = server;
    sip_server_on_cancel(server, on_cancel, c);
    send_reliably(c, server, progress);
}

static void on_update(struct call *c, struct sip_server *server, struct sip_msg *request)
{
    struct sdp offer = {c->remote_media, QOS_ABSENT};
    if (request->body && !sdp_read(request, &offer)) {
        sip_reply(server, 488, NULL);
        return;
    }
    struct sip_msg *ok = dialog_response(&c->dialog, request, 200);
    if (request->body)
        describe(c, ok, offer.qos);
    c->remote_media = offer.media;
    sip_server_send(server, ok);
    if (c->ringing && offer.qos == QOS_MET)
        answer(c, c->ringing, false);
}

static void on_ack(struct call *c, const struct sip_msg *request)
{
    if (!c->repeat.msg || !sip_ok(c->repeat.msg) || request->cseq != c->invite_cseq)
        return;
    stop_repeating(c);
    c->confirmed = true;
    c->owner->event(c->arg, CALL_UP);
}

void call_request(struct call *c, struct sip_server *server, struct sip_msg *request)
{
    if (sip_is(request, "INVITE") && !sip_header_param(request, "To", "tag")) {
        on_invite(c, server, request, true);
    } else if (!dialog_matches(&c->dialog, request)) {
        sip_reply(server, 481, NULL);
    } else if (!server) {
        on_ack(c, request);
    } else if (!dialog_receive(&c->dialog, request)) {
        sip_reply(server, 500, "CSeq Out of Order");
    } else if (sip_is(request, "INVITE")) {
        on_invite(c, server, request, false);
    } else if (sip_is(request, "UPDATE")) {
        on_update(c, server, request);
    } else if (sip_is(request, "PRACK")) {
        if (c->ringing)
            stop_repeating(c);
        sip_reply(server, 200, NULL);
    } else if (sip_is(request, "BYE")) {
        sip_reply(server, 200, NULL);
        c->failure = 0;
        end(c);
    } else {
        sip_reply(server, 405, NULL);
    }
}
