/* The media relay beside the S-CSCF, for the schemes that ask for one. It follows only what SIP has agreed,
 * and never the source of a packet. */
#include "roles/proto/sip/sdp.h"
#include "roles/scscf/private.h"

static void turn(struct subscriber *u, const struct endpoint *to)
{
    if (!addr_eq(&u->voice.addr, &to->addr))
        u->voice_before = u->voice;
    u->voice = *to;
    node_note_state(u->scscf->sip.node, u->number, "voice", ADDR(&to->addr));
}

bool scscf_turn_voice(struct subscriber *u, const struct endpoint *to)
{
    if (scscf_has_call(u))
        turn(u, to);
    return scscf_has_call(u);
}

void voice_anchor(struct subscriber *u, struct sip_msg *m, bool from_subscriber)
{
    struct sdp sdp = {0};
    if (!u || !u->scscf->sip.node->topo->relayed || !provision_is_ue(u->scscf->sip.node->sc, u->number) ||
        !sdp_read(m, &sdp))
        return;
    if (from_subscriber)
        turn(u, &sdp.media);
    else
        u->far_voice = sdp.media;
    struct in6_addr relay = addr_user(NET_HOME, u->number);
    sdp_redirect(m, &relay);
    sdp_clear(&sdp);
}

void scscf_send_voice(struct subscriber *u, const struct udp *packet, const struct endpoint *to)
{
    struct udp out = {
        packet->dst, {to->addr, to->port + (packet->dst.port != RTP_PORT)}, packet->data, packet->len};
    if (to->port)
        link_send_udp(&u->scscf->relay, -1,
                      (struct ip6_packet){out.src.addr, out.dst.addr, .dscp = DSCP_VOICE}, &out);
}

static void on_packet(void *arg, int port, const struct ip6_packet *p)
{
    struct scscf *s = arg;
    const struct scscf_hooks *hooks = s->sip.node->hooks;
    struct udp packet;
    int user = addr_user_of(&p->dst);
    if (addr_network(&p->dst) != NET_HOME || !provision_is_ue(s->sip.node->sc, user) ||
        !udp_parse(p, &packet))
        return;
    struct subscriber *u = &s->subscribers[user];
    if (addr_eq(&p->src, &u->voice.addr) || addr_eq(&p->src, &u->voice_before.addr))
        scscf_send_voice(u, &packet, &u->far_voice);
    else if (addr_eq(&p->src, &u->far_voice.addr) && hooks->voice)
        hooks->voice(u, &packet);
    else if (addr_eq(&p->src, &u->far_voice.addr))
        scscf_send_voice(u, &packet, &u->voice);
}

void voice_start(struct scscf *s)
{
    s->relay = (struct link){.on_packet = on_packet, .arg = s};
    if (s->sip.node->topo->relayed)
        link_open(&s->relay, s->sip.node);
}
