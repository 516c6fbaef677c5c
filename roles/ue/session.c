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
    if (rtp_hear(&ue->own->rtp, u->dst.port != RTP_PORT, u->data, u->len) && ue->own->up)
        tally_mark(&ue->own->phone->tally, ue->number, GOAL_CALL);
}

static void add_contact(void *arg, struct sip_msg *m)
{
    struct ue *ue = arg;
    ue->own->call.local_media =
        (struct endpoint){addr_user_of(&ue->media_addr) ? ue->media_addr : ue->addr, RTP_PORT};
    sip_add(m, "Contact", "<%s>", ue_contact(ue, m, ue->access));
}

void ue_carry_on(struct ue *ue)
{
    ue->own->moving = ue->own->rekeying = false;
    ue->own->up = ue->in_call;
    if (!ue->in_call)
        ue_registered_only(ue);
    else if (ue->number > ue->own->phone->voices)
        tally_mark(&ue->own->phone->tally, ue->number, GOAL_CALL);
}

/* Only a move that kept the registration has kept its keys. */
static void on_call_up(struct ue *ue)
{
    struct ue_private *own = ue->own;
    bool rekey = own->moving && ue->node->traits.keeps_registration && !own->fell_back &&
                 sc_int(ue->node->sc, "rekey");
    ue->in_call = true;
    timer_stop(&own->guard);
    if (rekey) {
        own->moving = false;
        own->rekeying = true;
        own->watching &= !own->requests[1];
        ue_refresh(ue, on_call_up);
        return;
    }
    if (!own->watching && !own->requests[1])
        ue_subscribe(ue); /* a move cut the subscription short */
    ue_carry_on(ue);
}

static void on_call_event(void *arg, enum call_event event)
{
    struct ue *ue = arg;
    const struct call *call = &ue->own->call;
    if (event == CALL_MEDIA) {
        ue->own->voice_from = call->local_media;
        ue->own->voice_to = (struct sdp){call->remote.media, call->remote.control_port};
        if (ue->number <= ue->own->phone->voices)
            rtp_start(&ue->own->rtp, ue->node->clock, &call->remote.format, call->remote.deaf, send_voice,
                      ue);
    } else if (event == CALL_UP) {
        on_call_up(ue);
    } else if (event == CALL_FAILED && ue->own->moving && ue->node->traits.keeps_registration &&
               !ue->own->fell_back) {
        ue_fall_back(ue, format((char[48]){0}, 48, "its re-INVITE got %d", ue->own->call.failure));
    } else if (ue->own->call.failure) {
        ue_give_up(ue, event == CALL_ENDED ? "BYE" : "call", ue->own->call.failure);
    } else {
        ue->in_call = false;
        rtp_stop(&ue->own->rtp);
        tally_mark(&ue->own->phone->tally, ue->number, GOAL_HANGUP);
    }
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

void ue_replace_call(struct ue *ue)
{
    char uri[64];
    if (ue->in_call)
        call_replace(&ue->own->call, &ue->own->old_leg,
                     format(uri, sizeof uri, "sip:%s@" HOME_DOMAIN, ue->name), "sip:cn@" HOME_DOMAIN);
    else
        ue_registered_only(ue);
}
