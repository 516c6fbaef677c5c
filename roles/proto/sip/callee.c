/* The called party's side of a call, and of any later change to it. */
#include "core/base/map.h"
#include "roles/proto/sip/call_private.h"

static void on_repeat(void *arg) /* RFC 3261, 13.3.1.4 and RFC 3262, 3 */
{
    struct call *c = arg;
    c->repeat.left -= c->repeat.interval;
    if (c->repeat.left <= 0) {
        (sip_ok(c->repeat.msg) ? call_abort : call_fail)(c, 408);
        call_stop_repeating(c);
        return;
    }
    c->repeat.interval = MIN(2 * c->repeat.interval, 8 * sip_t1(c->stack));
    timer_start(sip_clock(c->stack), timer_named(&c->repeat.timer, "T1"), c->repeat.interval, on_repeat, c);
    sip_send(c->stack, c->repeat.msg, &c->repeat.to);
}

static void send_reliably(struct call *c, struct sip_server *server, struct sip_msg *response)
{
    call_stop_repeating(c);
    c->repeat.msg = sip_copy(response);
    c->repeat.to = *sip_server_peer(server);
    c->repeat.interval = sip_t1(c->stack);
    c->repeat.left = 64 * c->repeat.interval;
    sip_server_send(server, response);
    timer_start(sip_clock(c->stack), timer_named(&c->repeat.timer, "T1"), c->repeat.interval, on_repeat, c);
}

static struct sip_msg *respond(struct call *c, struct sip_server *server, int status, bool with_answer)
{
    struct sip_msg *m = dialog_response(&c->dialog, sip_server_request(server), status);
    c->owner->contact(c->arg, m);
    if (with_answer) {
        sdp_answer(m, &c->local_media, &c->remote, c->version + 1);
        call_settle_version(c, m);
    }
    return m;
}

/* It rings only after a wait for preconditions, and not for a caller who would have to acknowledge that too.
 */
static void pick_up(struct call *c, struct sip_server *server, bool answered_already)
{
    struct sip_msg *invite = sip_server_request(server);
    if (answered_already && !c->confirmed && !sip_lists(invite, "Require", "100rel"))
        sip_server_send(server, respond(c, server, 180, false));
    struct sip_msg *ok = c->answer_in_ack ? dialog_response(&c->dialog, invite, 200)
                                          : respond(c, server, 200, !answered_already);
    if (c->answer_in_ack)
        call_offer(c, ok, QOS_ABSENT);
    else if (!c->confirmed)
        sip_add(ok, "Allow", CALL_METHODS);
    c->ringing = NULL;
    send_reliably(c, server, ok);
    if (!c->answer_in_ack)
        c->owner->event(c->arg, CALL_MEDIA);
}

static void on_cancel(void *arg)
{
    struct call *c = arg;
    c->failure = 0;
    if (!c->confirmed) {
        call_end(c);
        return;
    }
    sip_reply(c->ringing, 487, NULL);
    c->ringing = NULL;
    call_stop_repeating(c);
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

static void reply_with(struct sip_server *server, int status, const char *header, const char *value)
{
    struct sip_msg *m = sip_response(sip_server_request(server), status, NULL);
    sip_add(m, header, "%s", value);
    sip_server_send(server, m);
}

/* Takes a request's offer, if it has one. Otherwise it refuses the request, and returns false. */
static bool take_offer(struct sip_server *server, struct sip_msg *request, struct sdp *offer)
{
    if (request->body && !sip_body_part(request, "application/sdp"))
        reply_with(server, 415, "Accept", "application/sdp, multipart/mixed");
    else if (request->body && !sdp_read(request, offer))
        sip_reply(server, 488, NULL);
    else
        return true;
    return false;
}

static void proceed(struct call *c, struct sip_server *server, struct sip_msg *invite)
{
    c->invite_cseq = invite->cseq;
    c->answer_in_ack = !invite->body;
    if (c->answer_in_ack || c->remote.qos != QOS_PENDING ||
        !(sip_lists(invite, "Supported", "100rel") || sip_lists(invite, "Require", "100rel"))) {
        pick_up(c, server, false);
        return;
    }
    struct sip_msg *progress = respond(c, server, 183, true);
    sip_add(progress, "Require", CALL_EXTENSIONS);
    sip_add(progress, "RSeq", "1");
    c->ringing = server;
    sip_server_on_cancel(server, on_cancel, c);
    send_reliably(c, server, progress);
}

static void on_new_call(struct call *c, struct sip_server *server, struct sip_msg *invite)
{
    struct sdp offer = {0};
    if (is_late_copy(c, invite)) {
        sip_reply(server, 482, NULL);
    } else if (take_offer(server, invite, &offer)) {
        call_clear(c);
        dialog_accept(&c->dialog, invite);
        c->remote = offer;
        proceed(c, server, invite);
    }
}

static void on_reinvite(struct call *c, struct sip_server *server, struct sip_msg *invite)
{
    if (c->closing)
        sip_reply(server, 481, NULL);
    else if (c->ringing) /* RFC 3261, 14.2 */
        reply_with(server, 500, "Retry-After", "1");
    else if (c->invite)
        sip_reply(server, 491, NULL);
    else if (take_offer(server, invite, &c->remote))
        proceed(c, server, invite);
}

/* Either may have an offer. The call goes ahead once the 183 is acknowledged and the preconditions are met.
 */
static void on_prack_or_update(struct call *c, struct sip_server *server, struct sip_msg *request)
{
    char *rest = sip_printf(request, "%s", sip_get(request, "RAck") ? sip_get(request, "RAck") : "");
    bool prack = sip_is(request, "PRACK");
    if (prack && !(c->ringing && c->repeat.msg && strtoul(rest, &rest, 10) == 1 &&
                   strtoul(rest, &rest, 10) == c->invite_cseq)) {
        sip_reply(server, 481, NULL);
        return;
    }
    if (!prack && request->body && (c->invite || (c->answer_in_ack && c->repeat.msg))) {
        sip_reply(server, 491, NULL);
        return;
    }
    if (prack)
        call_stop_repeating(c);
    if (!take_offer(server, request, &c->remote))
        return;
    bool changed = request->body;
    sip_server_send(server,
                    prack && !changed ? sip_response(request, 200, NULL) : respond(c, server, 200, changed));
    if (c->ringing && !c->repeat.msg && c->remote.qos != QOS_PENDING)
        pick_up(c, c->ringing, true);
    else if (!c->ringing && changed)
        c->owner->event(c->arg, CALL_MEDIA);
}

static void on_ack(struct call *c, const struct sip_msg *ack)
{
    if (!c->repeat.msg || !sip_ok(c->repeat.msg) || ack->cseq != c->invite_cseq)
        return;
    call_stop_repeating(c);
    if (c->answer_in_ack && !sdp_read(ack, &c->remote)) {
        call_abort(c, 488);
        return;
    }
    c->confirmed = true;
    if (c->answer_in_ack)
        c->owner->event(c->arg, CALL_MEDIA);
    c->owner->event(c->arg, CALL_UP);
}

static bool refuse_extensions(struct sip_server *server, struct sip_msg *request)
{
    struct sip_msg *refusal = server ? sip_refuse_extensions(request, "Require", CALL_EXTENSIONS) : NULL;
    if (refusal)
        sip_server_send(server, refusal);
    return refusal;
}

static void state_abilities(struct sip_server *server, struct sip_msg *request)
{
    struct sip_msg *m = sip_response(request, sip_is(request, "OPTIONS") ? 200 : 405, NULL);
    sip_add(m, "Allow", CALL_METHODS);
    sip_add(m, "Accept", "application/sdp, multipart/mixed");
    sip_add(m, "Supported", CALL_EXTENSIONS);
    sip_server_send(server, m);
}

void call_request_outside(struct sip_server *server, struct sip_msg *request)
{
    if (!server || sip_header_param(request, "To", "tag") || sip_is(request, "BYE") ||
        sip_is(request, "PRACK") || sip_is(request, "UPDATE"))
        sip_reply(server, 481, NULL);
    else if (!refuse_extensions(server, request))
        state_abilities(server, request);
}

void call_request(struct call *c, struct sip_server *server, struct sip_msg *request)
{
    bool fresh = sip_is(request, "INVITE") && !sip_header_param(request, "To", "tag");
    if (!fresh && !dialog_matches(&c->dialog, request)) {
        call_request_outside(server, request);
    } else if (!server) {
        on_ack(c, request);
    } else if (refuse_extensions(server, request)) {
        return;
    } else if (fresh) {
        on_new_call(c, server, request);
    } else if (!dialog_receive(&c->dialog, request)) {
        sip_reply(server, 500, "CSeq Out of Order");
    } else if (sip_is(request, "INVITE")) {
        on_reinvite(c, server, request);
    } else if (sip_is(request, "UPDATE") || sip_is(request, "PRACK")) {
        on_prack_or_update(c, server, request);
    } else if (sip_is(request, "BYE")) {
        sip_reply(server, 200, NULL);
        c->failure = 0;
        call_end(c);
    } else {
        state_abilities(server, request);
    }
}
