/* A call's state, and the caller's side of it. */
#include "roles/proto/sip/call_private.h"

void call_stop_repeating(struct call *c)
{
    timer_stop(&c->repeat.timer);
    sip_free(c->repeat.msg);
    c->repeat.msg = NULL;
}

void call_suspend(struct call *c)
{
    sip_client_abandon(&c->invite);
    sip_client_abandon(&c->other);
    call_stop_repeating(c);
}

void call_clear(struct call *c)
{
    call_suspend(c);
    if (c->ringing)
        sip_server_send(c->ringing, dialog_response(&c->dialog, sip_server_request(c->ringing), 487));
    dialog_clear(&c->dialog);
    sdp_clear(&c->remote);
    c->ringing = NULL;
    c->confirmed = c->closing = false;
    c->acked_cseq = c->rseq = 0;
    c->described = 0;
}

bool call_interrupt_setup(struct call *c)
{
    if (c->repeat.msg && sip_ok(c->repeat.msg))
        return c->confirmed = true;
    sip_reply(c->ringing, 480, NULL);
    c->ringing = NULL;
    call_clear(c);
    return false;
}

void call_end(struct call *c)
{
    call_clear(c);
    c->owner->event(c->arg, CALL_ENDED);
}

void call_fail(struct call *c, int status)
{
    c->failure = status;
    if (!c->confirmed)
        call_clear(c);
    c->owner->event(c->arg, CALL_FAILED);
}

/* m's SDP has the next version. One that says nothing new must keep the last (RFC 3264, 8). */
void call_settle_version(struct call *c, struct sip_msg *m)
{
    const char *after = strstr(m->body, " IN IP6 ");
    uint64_t hash = hash_bytes(after, strlen(after));
    if (hash == c->described)
        m->body = sip_printf(m, "v=0\r\no=- 1 %u%s", c->version, after);
    else
        c->version++;
    c->described = hash;
}

void call_offer(struct call *c, struct sip_msg *m, enum sdp_qos qos)
{
    c->owner->contact(c->arg, m);
    if (sip_is(m, "INVITE"))
        sip_add(m, "Allow", CALL_METHODS);
    sdp_offer(m, &c->local_media, &c->remote, qos, c->version + 1);
    call_settle_version(c, m);
}

static void send_request(struct call *c, struct sip_msg *m, sip_response_fn *fn, struct sip_client **handle)
{
    struct sip_peer to;
    c->owner->route(c->arg, m, &to);
    sip_client_start(c->stack, m, &to, fn, c, handle);
}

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
    call_offer(c, update, QOS_MET);
    send_request(c, update, NULL, &c->other);
}

static void on_invite_response(void *arg, struct sip_msg *response)
{
    struct call *c = arg;
    uint32_t rseq = (uint32_t)str_int(sip_get(response, "RSeq"), 0);
    if (response->status >= 300) {
        call_fail(c, response->status);
        return;
    }
    if (response->status < 200 && rseq <= c->rseq)
        return;
    dialog_update(&c->dialog, response);
    if (sip_ok(response))
        send_ack(c, response->cseq);
    sdp_read(response, &c->remote);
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
    sip_add(m, "Supported", CALL_EXTENSIONS);
    call_offer(c, m, QOS_PENDING);
    send_request(c, m, on_invite_response, &c->invite);
}

void call_replace(struct call *c, struct dialog *old, const char *from, const char *to)
{
    if (c->confirmed) { /* else the last try was cut short, and old is still the leg to name */
        dialog_clear(old);
        *old = c->dialog;
        c->dialog = (struct dialog){0};
    }
    call_clear(c);
    dialog_start(&c->dialog, from, to);
    struct sip_msg *m = dialog_request(&c->dialog, "INVITE", 0);
    sip_add(m, "Replaces", "%s;to-tag=%s;from-tag=%s", old->call_id, sip_param(m, old->remote, "tag"),
            sip_param(m, old->local, "tag"));
    sip_add(m, "Require", "replaces");
    call_offer(c, m, QOS_ABSENT);
    send_request(c, m, on_invite_response, &c->invite);
}

void call_reinvite(struct call *c)
{
    struct sip_msg *m = dialog_request(&c->dialog, "INVITE", 0);
    call_offer(c, m, QOS_ABSENT);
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
    c->closing = response->status < 200;
    if (response->status == 403) /* it has not left the network, and may be sent again after a registration */
        call_fail(c, 403);
    else if (response->status >= 200)
        call_end(c);
}

void call_hangup(struct call *c)
{
    call_suspend(c);
    c->closing = true;
    send_request(c, dialog_request(&c->dialog, "BYE", 0), on_bye_response, &c->other);
}

void call_abort(struct call *c, int status)
{
    send_request(c, dialog_request(&c->dialog, "BYE", 0), NULL, NULL);
    c->confirmed = false;
    call_fail(c, status);
}
