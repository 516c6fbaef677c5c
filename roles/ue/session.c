/* The UE's call and its voice. */
#include "roles/ue/private.h"

static void send_voice(void *arg, bool control, const uint8_t *data, size_t len)
{
    struct ue *ue = arg;
    struct udp u;
    struct buf payload = {0};
    if (!sdp_datagram(&ue->own->call.local_media, &ue->own->call.remote, control, data, len, &u))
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

static void on_call_event(void *arg, enum call_event event)
{
    struct ue *ue = arg;
    bool voice = ue->number <= ue->own->phone->voices;
    if (event == CALL_MEDIA) {
        if (voice)
            rtp_start(&ue->own->rtp, ue->node->clock, &ue->own->call.remote.format, ue->own->call.remote.deaf,
                      send_voice, ue);
    } else if (event == CALL_UP) {
        ue->in_call = ue->own->up = true;
        ue->own->moving = false;
        timer_stop(&ue->own->guard);
        if (!ue->own->watching && !ue->own->requests[1])
            ue_subscribe(ue); /* a move cut the subscription short */
        if (!voice)
            tally_mark(&ue->own->phone->tally, ue->number, GOAL_CALL);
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
