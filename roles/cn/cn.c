#include "roles/cn/cn.h"

#include "core/base/crypto.h"
#include "roles/node/provision.h"

struct party *cn_party_at(struct cn *cn, const struct in6_addr *addr)
{
    int user = addr_user_of(addr);
    return user >= 1 && user <= cn->users ? &cn->parties[user] : NULL;
}

static void send_voice(void *arg, bool control, const uint8_t *data, size_t len)
{
    struct party *party = arg;
    struct udp u;
    if (!sdp_datagram(&party->call.local_media, &party->agreed, control, data, len, &u))
        return;
    struct ip6_packet p = {.src = party->call.local_media.addr, .dst = u.dst.addr, .dscp = DSCP_VOICE};
    if (addr_network(&p.dst) == NET_HOME && party->binding.expires > clock_now(party->rtp.clock)) {
        p.home = p.dst;
        p.home_dst = true;
        p.dst = party->binding.care_of;
    }
    link_send_udp(&party->cn->link, -1, p, &u);
}

static struct party *guest_at(struct cn *cn, const struct udp *u)
{
    struct party *party;
    LIST_FOREACH (party, &cn->speakers, speaking)
        if (addr_eq(&party->agreed.media.addr, &u->src.addr) &&
            u->src.port == (u->dst.port == RTP_PORT ? party->agreed.media.port : party->agreed.control_port))
            break;
    return party;
}

static void on_packet(void *arg, int port, const struct ip6_packet *p)
{
    struct cn *cn = arg;
    struct party *party = cn_party_at(cn, ip6_sender(p));
    struct mh m;
    struct udp u;
    if (!addr_eq(&p->dst, &cn->sip.node->self->stack))
        return;
    if (mh_parse(p, &m))
        mobility_input(cn, p, &m);
    else if (udp_parse(p, &u) && (party || (party = guest_at(cn, &u))) &&
             addr_eq(&u.src.addr, &party->agreed.media.addr) &&
             rtp_hear(&party->rtp, u.dst.port != RTP_PORT, u.data, u.len) && party->up) {
        party->heard = true;
        tally_check(&cn->tally, party->user);
    }
}

static void route(void *arg, struct sip_msg *request, struct sip_peer *to)
{
    struct cn *cn = ((struct party *)arg)->cn;
    *to = sip_peer_at(node_addr(cn->sip.node, sip_get(request, "Route") ? NODE_SCSCF : NODE_ICSCF));
    sip_add_via(request, &cn->sip.self, NULL);
}

static void add_contact(void *arg, struct sip_msg *m)
{
    sip_add(m, "Contact", "<sip:cn@[%s]>", ADDR(&((struct party *)arg)->cn->sip.self.addr));
}

static void reap_guest(void *arg)
{
    struct party *party = arg;
    map_set(&party->cn->guests, party->guest_call_id, NULL);
    call_clear(&party->call);
    rtp_stop(&party->rtp);
    if (party->speaking.le_prev) {
        LIST_REMOVE(party, speaking);
        party->cn->speaker_count--;
    }
    free(party->guest_call_id);
    free(party);
}

static void follow_media(struct party *party)
{
    struct cn *cn = party->cn;
    const struct sdp *remote = &party->call.remote;
    party->agreed = (struct sdp){remote->media, remote->control_port};
    node_note_state(cn->sip.node, party->user, "voice", ADDR(&remote->media.addr));
    if (party->user == GUEST && !party->speaking.le_prev && cn->voices &&
        cn->speaker_count < MAX_GUEST_VOICES) {
        LIST_INSERT_HEAD(&cn->speakers, party, speaking);
        cn->speaker_count++;
    }
    if (party->user == GUEST ? !!party->speaking.le_prev : party->user <= cn->voices)
        rtp_start(&party->rtp, cn->sip.node->clock, &remote->format, remote->deaf, send_voice, party);
}

static void dial(void *arg)
{
    struct party *party = arg;
    char uri[64], name[USER_NAME_MAX];
    format(uri, sizeof uri, "sip:%s@" HOME_DOMAIN,
           provision_name(party->cn->sip.node->sc, party->user, name));
    call_start(&party->call, "sip:cn@" HOME_DOMAIN, uri);
}

/* A phone that is between two networks cannot be reached, or is still busy with its last call. The caller
 * then dials again. If its BYE does not get through, the phone learns of the end when it tries to restore the
 * call. */
static void on_call_over(struct party *party, bool by_bye)
{
    struct node *node = party->cn->sip.node;
    int status = party->call.failure;
    bool away = by_bye || status == 480 || status == 486;
    if (status && (away || !party->hung_up))
        node_report(node, away ? SAY_UNREACHABLE : SAY_FAILED, "the %s of user%d failed with %d",
                    by_bye ? "BYE" : "call", party->user, status);
    if (away && !by_bye)
        timer_start(node->clock, timer_named(&party->redial, "the caller's redial"),
                    sip_t1(party->cn->sip.stack), dial, party);
    party->up = false;
    rtp_stop(&party->rtp);
}

static void on_call_event(void *arg, enum call_event event)
{
    struct party *party = arg;
    struct cn *cn = party->cn;
    if (event == CALL_MEDIA) {
        party->up = party->heard = false;
        timer_stop(&party->redial);
        if (!party->hung_up)
            follow_media(party);
    } else if (event == CALL_UP) {
        party->up = true;
        if (party->hung_up)
            call_hangup(&party->call);
    } else if (party->user == GUEST) {
        timer_start(cn->sip.node->clock, &party->reap, 0, reap_guest, party);
    } else {
        on_call_over(party, event == CALL_ENDED);
    }
    tally_check(&cn->tally, party->user);
}

static void party_init(struct party *party, struct cn *cn, int user)
{
    static const struct call_owner owner = {route, add_contact, on_call_event};
    party->cn = cn;
    party->user = user;
    party->call = (struct call){cn->sip.stack, &owner, party, {cn->sip.node->self->stack, RTP_PORT}};
}

static struct party *party_of(struct cn *cn, struct sip_msg *m)
{
    int user = provision_header(cn->sip.node->sc, m, m->status ? "To" : "From");
    if (provision_is_ue(cn->sip.node->sc, user))
        return &cn->parties[user];
    struct party *party = map_find(&cn->guests, sip_get(m, "Call-ID"));
    if (party || m->status || !sip_is(m, "INVITE") || sip_header_param(m, "To", "tag") ||
        cn->guests.count >= MAX_GUEST_CALLS)
        return party;
    party = xalloc(sizeof *party);
    party_init(party, cn, GUEST);
    party->guest_call_id = xstrdup(sip_get(m, "Call-ID"));
    map_set(&cn->guests, party->guest_call_id, party);
    return party;
}

static void on_request(void *arg, struct sip_server *server, struct sip_msg *request,
                       const struct sip_peer *from)
{
    struct cn *cn = arg;
    if (node_kind_of(cn->sip.node, &from->at.addr) != NODE_SCSCF) {
        sip_reply(server, 403, NULL);
        return;
    }
    struct party *party = party_of(cn, request);
    if (party && sip_is(request, "INVITE") && !sip_header_param(request, "To", "tag"))
        timer_stop(&party->redial); /* the phone has called first */
    if (party)
        call_request(&party->call, server, request);
    else if (sip_is(request, "INVITE") && !sip_header_param(request, "To", "tag"))
        sip_reply(server, 486, NULL);
    else
        call_request_outside(server, request);
    if (party && party->user == GUEST && !party->call.dialog.call_id)
        timer_start(cn->sip.node->clock, &party->reap, 0, reap_guest, party);
}

static void on_stray(void *arg, struct sip_msg *response, const struct sip_peer *from)
{
    struct party *party = party_of(arg, response);
    if (party)
        call_stray(&party->call, response);
}

static void place_call(void *arg, int user)
{
    dial(&((struct cn *)arg)->parties[user]);
}

static void hang_up(void *arg, int user)
{
    struct party *party = &((struct cn *)arg)->parties[user];
    party->hung_up = true;
    rtp_stop(&party->rtp);
    if (party->call.confirmed)
        call_hangup(&party->call);
}

static bool reached(void *arg, int user, const struct goal *goal)
{
    const struct cn *cn = arg;
    const struct party *party = &cn->parties[user];
    if (goal->call && provision_is_program(cn->sip.node->sc, user)) /* which need not speak */
        return party->up && addr_network(&party->agreed.media.addr) == goal->access;
    return !party->sought &&
           (goal->call ? party->up && (party->heard || user > cn->voices) : !party->call.dialog.call_id);
}

static void abandon(struct cn *cn, bool drop_calls)
{
    for (struct party *party = cn->parties + 1; party <= cn->parties + cn->users; party++) {
        timer_stop(&party->redial);
        if (!drop_calls)
            continue;
        party->up = false;
        rtp_stop(&party->rtp);
        call_clear(&party->call);
    }
    search_stop(cn);
    tally_stop(&cn->tally);
    timer_stop(&cn->pacer.timer);
}

static void command(void *state, const struct control *c)
{
    struct cn *cn = state;
    switch (c->kind) {
    case DO_CALL:
        for (int user = 1; user <= cn->users; user++)
            cn->parties[user].hung_up = false;
        if (c->number)
            pacer_start(&cn->pacer, cn->sip.node, false, place_call, cn);
        break;
    case DO_HANGUP:
        pacer_start(&cn->pacer, cn->sip.node, false, hang_up, cn);
        break;
    case DO_SEARCH:
        search_all(cn, c->number);
        break;
    case DO_AWAIT:
        search_follow(cn, c->goal.access);
        tally_start(&cn->tally, c);
        break;
    case DO_ABANDON:
        abandon(cn, c->number);
        break;
    default:
        break;
    }
}

static void on_other_traffic(void *node, const struct endpoint *from, const uint8_t *data, size_t len)
{
    node_serve_other(node);
}

static void *start(struct node *node)
{
    struct cn *cn = xalloc(sizeof *cn);
    cn->users = sc_int(node->sc, "users");
    cn->voices = sc_int(node->sc, "users.voice");
    cn->parties = xalloc((cn->users + 1) * sizeof *cn->parties);
    cn->tally = (struct tally){node, reached, cn};
    crypto_random(cn->token_key, sizeof cn->token_key);
    sip_port_open(&cn->sip, node, (struct sip_handlers){.request = on_request, .stray = on_stray});
    for (int user = 1; user <= cn->users; user++)
        party_init(&cn->parties[user], cn, user);
    cn->link = (struct link){.on_packet = on_packet, .arg = cn};
    link_open(&cn->link, node);
    if (sc_num(node->sc, "other_load.cn") > 0)
        socket_open(node, DISCARD_PORT, on_other_traffic, node);
    node_ready(node);
    return cn;
}

static void gauges(void *state, struct gauges *g)
{
    struct cn *cn = state;
    sip_port_gauges(cn, g);
    g->calls = (long)cn->guests.count;
    for (int user = 1; user <= cn->users; user++)
        g->calls += !!cn->parties[user].call.dialog.call_id;
}

const struct role cn_role = {start, command, gauges};
