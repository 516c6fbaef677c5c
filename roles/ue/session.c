/* The UE's call and its voice. */
#include "roles/ue/private.h"

static void send_voice(void *arg, bool control, const uint8_t *data, size_t len)
{
    struct ue *ue = arg;
    struct udp u;
    struct buf payload = {0};
    if (!sdp_datagram(&ue->own->voice_from, &ue->own->voice_to, control, data, len, &u))
        return;
    udp_write(&u, &payload);
    struct ip6_packet p = {.src = u.src.addr,
                           .dst = u.dst.addr,
                           .protocol = IPPROTO_UDP,
                           .dscp = DSCP_VOICE,
                           .payload = buf_bytes(&payload),
                           .len = payload.len};
    (hooks_of(ue->node)->voice ? hooks_of(ue->node)->voice : ue_output)(ue, &p);
    buf_free(&payload);
}

void session_hear(struct ue *ue, const struct udp *u)
{
    if (rtp_hear(&ue->own->rtp, u->dst.port != RTP_PORT, u->data, u->len) && ue->in_call && !ue->own->heard) {
        ue->own->heard = true;
        tally_check(&ue->own->phone->tally, ue->number);
    }
}

static void add_contact(void *arg, struct sip_msg *m)
{
    struct ue *ue = arg;
    ue->own->call.local_media =
        (struct endpoint){addr_user_of(&ue->media_addr) ? ue->media_addr : ue->addr, RTP_PORT};
    sip_add(m, "Contact", "<%s>", ue_contact(ue, m, ue->access));
}

struct endpoint ue_move_voice(struct ue *ue)
{
    struct ue_private *own = ue->own;
    own->voice_from = own->call.local_media = (struct endpoint){ue->addr, RTP_PORT};
    if (ue->in_call && ue->number <= own->phone->voices && !own->wants_hangup && own->voice_to.media.port)
        rtp_start(&own->rtp, ue->node->clock, &own->call.remote.format, own->call.remote.deaf, send_voice,
                  ue);
    return own->voice_from;
}

/* The registration may have run out while the UE had no link. */
static void end_move(struct ue *ue)
{
    ue->own->heard = false;
    if (ue_is_registered(ue))
        ue_registered_only(ue);
    else
        ue_register(ue, end_move);
}

static void finish_restoring(struct ue *ue)
{
    if (!ue->own->watching && !ue->own->requests[1])
        ue_subscribe(ue); /* a move cut the subscription short */
    end_move(ue);
}

/* Whether the request about the call is the first to use a registration that the scheme has moved. */
static bool relies_on_scheme(const struct ue *ue)
{
    return ue->own->stage == RESTORING && ue->node->traits.keeps_registration && !ue->own->fell_back;
}

/* Only a move that kept the registration has kept its keys. */
static void on_call_up(struct ue *ue)
{
    struct ue_private *own = ue->own;
    ue->in_call = true;
    own->wants_call = own->doubtful = own->heard = own->unconfirmed = false;
    timer_stop(&own->guard);
    if (relies_on_scheme(ue) && sc_int(ue->node->sc, "rekey")) {
        own->stage = REKEYING;
        own->watching &= !own->requests[1];
        ue_refresh(ue, finish_restoring);
    } else if (own->stage == RESTORING || own->stage == STEADY) {
        finish_restoring(ue);
    }
}

/* A call that was being set up, or a re-INVITE that a move has cut short, leaves the far end in doubt. */
void ue_carry_on(struct ue *ue)
{
    if (!ue->node->traits.keeps_registration || ue->node->topo->anchored || ue->own->stage != REGISTERING ||
        !ue->in_call) {
        end_move(ue);
    } else if (ue->own->doubtful || ue->own->wants_hangup || ue->own->unconfirmed) {
        ue_resume_call(ue);
    } else {
        ue->own->stage = RESTORING;
        ue->own->restore = ue_resume_call;
        on_call_up(ue);
    }
}

/* A 481 says that the far end no longer has the call (RFC 3261, 12.2.1.2). */
static void on_call_over(struct ue *ue, int status)
{
    struct ue_private *own = ue->own;
    if (own->wants_hangup && status)
        node_report(ue->node, SAY_UNREACHABLE, "the BYE of %s failed with %d%s", ue->name, status,
                    status == 408 ? " (no answer)" : "");
    else if (!own->wants_hangup && !own->doubtful && (ue->in_call || own->wants_call))
        node_report(ue->node, SAY_CALL_LOST,
                    status ? "the call of %s failed with %d" : "the call of %s was ended from the other side",
                    ue->name, status);
    call_clear(&own->call);
    rtp_stop(&own->rtp);
    ue->in_call = own->wants_call = own->wants_hangup = own->doubtful = false;
    if (own->stage == RESTORING)
        finish_restoring(ue);
    else
        ue_catch_up(ue);
}

static void on_call_event(void *arg, enum call_event event)
{
    struct ue *ue = arg;
    struct ue_private *own = ue->own;
    const struct call *call = &own->call;
    char why[48];
    /* An incoming call that never comes up is its caller's concern. It may be a late copy of an old INVITE.
     */
    bool refused = call->failure && call->failure != 481 && (ue->in_call || own->wants_call);
    if (event == CALL_MEDIA) {
        own->voice_from = call->local_media;
        own->voice_to = (struct sdp){call->remote.media, call->remote.control_port};
        if (ue->number <= own->phone->voices && !own->wants_hangup)
            rtp_start(&own->rtp, ue->node->clock, &call->remote.format, call->remote.deaf, send_voice, ue);
    } else if (event == CALL_UP) {
        on_call_up(ue);
    } else if (refused && event == CALL_FAILED && relies_on_scheme(ue)) {
        ue_fall_back(ue, format(why, sizeof why, "its %s got %d", own->wants_hangup ? "BYE" : "re-INVITE",
                                call->failure));
    } else if (refused && event == CALL_FAILED && own->refresh_due &&
               (own->wants_hangup || call->failure == 403)) {
        log_line("%s will try again once it is registered", ue->name);
        if (own->stage == RESTORING) /* the refresh would wait for the end of the move */
            ue_register(ue, own->restore);
    } else if (refused && event == CALL_FAILED) {
        ue_give_up(ue, own->wants_hangup ? "BYE" : "call", call->failure);
        own->wants_call = own->wants_hangup = false;
    } else {
        on_call_over(ue, call->failure);
    }
}

void session_hang_up(struct ue *ue)
{
    struct ue_private *own = ue->own;
    own->wants_hangup = ue->in_call;
    rtp_stop(&own->rtp);
    if (ue->in_call && own->stage == STEADY)
        call_hangup(&own->call);
}

/* A call that was being set up is placed again by whoever placed it, once the move is over. */
void session_interrupt(struct ue *ue)
{
    struct ue_private *own = ue->own;
    if (!ue->in_call && own->call.dialog.call_id)
        ue->in_call = own->doubtful = call_interrupt_setup(&own->call);
    own->unconfirmed |= ue->in_call && own->call.invite;
    call_suspend(&own->call);
    own->call.closing = false;
    if (!ue->in_call || (!addr_user_of(&ue->media_addr) && !own->phone->leaving))
        rtp_stop(&own->rtp); /* the CN takes voice only from the address agreed */
}

void session_init(struct ue *ue)
{
    static const struct call_owner owner = {ue_route, add_contact, on_call_event};
    ue->own->call = (struct call){ue->own->phone->stack, &owner, ue};
}

void session_start(struct ue *ue)
{
    char uri[64];
    call_start(&ue->own->call, format(uri, sizeof uri, "sip:%s@" HOME_DOMAIN, ue->name),
               "sip:cn@" HOME_DOMAIN);
}
