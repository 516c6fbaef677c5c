/* The UE's node: its radio, and the supervisor's commands. */
#include <fcntl.h>

#include "roles/ue/admission.h"

void ue_output_on(struct ue *ue, int access, const struct ip6_packet *p)
{
    struct phone *phone = ue->own->phone;
    if (access && (access == phone->access || access == phone->leaving))
        link_send(&phone->link, topo_radio_port(ue->node->topo, access), p);
}

void ue_output(struct ue *ue, const struct ip6_packet *p)
{
    const struct phone *phone = ue->own->phone;
    if (addr_link_scope(&p->dst))
        ue_output_on(ue, phone->access, p);
    else if (hooks_of(ue->node)->output)
        hooks_of(ue->node)->output(ue, p);
    else
        ue_output_on(
            ue, phone->leaving && addr_network(&p->src) == phone->leaving ? phone->leaving : ue->access, p);
}

void ue_input(struct ue *ue, const struct ip6_packet *p)
{
    const struct ue_hooks *hooks = hooks_of(ue->node);
    struct udp u;
    if (hooks->packet && hooks->packet(ue, p))
        return;
    if (udp_parse(p, &u) && (u.dst.port == RTP_PORT || u.dst.port == RTP_PORT + 1))
        session_hear(ue, &u);
    else
        gm_input(ue, p);
}

static struct ue *addressed(struct phone *phone, int port, int number)
{
    int access = phone->node->topo->links[phone->node->topo->ports[port].link].access;
    bool heard = access && (access == phone->access || access == phone->leaving);
    return heard && number >= 1 && number <= phone->users + !!phone->intruder ? &phone->ues[number] : NULL;
}

static void on_packet(void *arg, int port, const struct ip6_packet *p)
{
    struct ue *ue = addressed(arg, port, addr_user_of(&p->dst));
    struct udp u;
    if (!ue)
        return;
    const struct phone *phone = arg;
    const struct ue_hooks *hooks = hooks_of(ue->node);
    if (addr_link_scope(&p->dst) && hooks->packet && hooks->packet(ue, p))
        return;
    if (addr_link_scope(&p->dst) && udp_parse(p, &u))
        admission_datagram(ue, &u);
    else if (addr_link_scope(&p->dst))
        ue_advertised(ue, p);
    else if ((ue->access && addr_eq(&p->dst, &ue->addr)) ||
             (phone->leaving && addr_network(&p->dst) == phone->leaving))
        ue_input(ue, p);
}

static void on_frame(void *arg, int port, const uint8_t *frame, size_t len)
{
    struct eapol eapol;
    struct ue *ue = eapol_parse(frame, len, &eapol) ? addressed(arg, port, eapol.station) : NULL;
    if (ue && ue->access == eapol.access)
        admission_frame(ue, &eapol);
}

static void on_request(void *arg, struct sip_server *server, struct sip_msg *request,
                       const struct sip_peer *from)
{
    struct ue *ue = from->owner;
    if (!from->sa)
        sip_reply(server, 403, "Not Protected");
    else if (dialog_matches(&ue->own->old_leg, request))
        sip_reply(server, sip_is(request, "BYE") ? 200 : 481, NULL);
    else if (sip_is(request, "NOTIFY"))
        ue_notified(ue, server, request);
    else if (sip_is(request, "INVITE") && ue->in_call && !sip_header_param(request, "To", "tag"))
        sip_reply(server, 486, NULL);
    else
        call_request(&ue->own->call, server, request);
}

static void on_stray(void *arg, struct sip_msg *response, const struct sip_peer *from)
{
    if (from->sa)
        call_stray(&((struct ue *)from->owner)->own->call, response);
}

static void attach(void *arg, int user)
{
    ue_attach(&((struct phone *)arg)->ues[user]);
}

static void warn(void *arg, int user)
{
    struct phone *phone = arg;
    struct ue *ue = &phone->ues[user];
    if (ue->own->registered && ue->in_call && ue->access)
        hooks_of(phone->node)->warned(ue, phone->warned);
}

static void call(void *arg, int user)
{
    session_start(&((struct phone *)arg)->ues[user]);
}

static void hang_up(void *arg, int user)
{
    struct ue *ue = &((struct phone *)arg)->ues[user];
    rtp_stop(&ue->own->rtp);
    if (ue->own->call.confirmed)
        call_hangup(&ue->own->call);
    else
        node_fail(ue->node, "%s has no call to hang up", ue->name);
}

static void enrol(void *arg, int user)
{
    ue_register(&((struct phone *)arg)->ues[user], ue_registered_only);
}

static void leave(void *arg, int user)
{
    ue_deregister(&((struct phone *)arg)->ues[user]);
}

static void begin(struct phone *phone, enum goal goal, void (*each)(void *arg, int user))
{
    tally_start(&phone->tally, phone->node, goal);
    for (int user = 1; user <= phone->users; user++)
        phone->ues[user].own->up = false;
    if (each)
        pacer_start(&phone->pacer, phone->node, each == attach && phone->ues[1].attachments, each, phone);
}

/* With keep, the link stays up beside the next. */
static void leave_link(struct phone *phone, bool keep)
{
    phone->leaving = keep ? phone->access : 0;
    for (int user = 1; phone->access && user <= phone->users; user++)
        ue_detach(&phone->ues[user]);
    phone->access = 0;
    timer_stop(&phone->pacer.timer);
}

static void abandon(struct phone *phone, bool drop_calls)
{
    for (struct ue *ue = phone->ues + 1; drop_calls && ue <= phone->ues + phone->users; ue++) {
        ue->in_call = false;
        rtp_stop(&ue->own->rtp);
        call_clear(&ue->own->call);
    }
    tally_start(&phone->tally, phone->node, GOAL_NONE);
    timer_stop(&phone->pacer.timer);
}

static void command(void *state, const struct control *c)
{
    struct phone *phone = state;
    switch (c->kind) {
    case DO_LINK_DOWN:
        if (c->number == phone->leaving)
            phone->leaving = 0;
        else
            leave_link(phone, false);
        break;
    case DO_LINK_UP:
    case DO_LINK_UP_TOO:
        leave_link(phone, c->kind == DO_LINK_UP_TOO);
        phone->access = c->number;
        phone->explained = false;
        begin(phone, phone->ues[1].in_call ? GOAL_CALL : GOAL_REGISTERED, attach);
        break;
    case DO_WARN:
        phone->warned = c->number;
        if (hooks_of(phone->node)->warned)
            pacer_start(&phone->pacer, phone->node, true, warn, phone);
        break;
    case DO_CALL:
    case DO_AWAIT_CALL:
        begin(phone, GOAL_CALL, c->kind == DO_CALL ? call : NULL);
        break;
    case DO_HANGUP:
    case DO_AWAIT_HANGUP:
        begin(phone, GOAL_HANGUP, c->kind == DO_HANGUP ? hang_up : NULL);
        break;
    case DO_REGISTER:
        begin(phone, GOAL_REGISTERED, enrol);
        break;
    case DO_DEREGISTER:
    case DO_AWAIT_DEREGISTER:
        begin(phone, GOAL_DEREGISTERED, c->kind == DO_DEREGISTER ? leave : NULL);
        break;
    case DO_ABANDON:
        abandon(phone, c->number);
        break;
    case DO_ATTACK:
        intruder_attack(phone);
        break;
    default:
        break;
    }
}

void ue_init(struct ue *ue, struct phone *phone, int number)
{
    ue->own = xalloc(sizeof *ue->own);
    ue->own->phone = phone;
    ue->node = phone->node;
    ue->number = number;
    ue->state = xalloc(hooks_of(phone->node)->state_size);
    provision_name(phone->node->sc, number, ue->name);
    provision_card(phone->node->sc, number, &ue->card);
    session_init(ue);
}

static void *start(struct node *node)
{
    struct phone *phone = xalloc(sizeof *phone);
    phone->node = node;
    phone->users = sc_int(node->sc, "users");
    phone->voices = sc_int(node->sc, "users.voice");
    phone->stack = sip_stack_new(node->clock, sc_time(node->sc, "sip.t1"),
                                 &(struct sip_handlers){gm_send, on_request, on_stray}, phone);
    phone->ues = xalloc((phone->users + 2) * sizeof *phone->ues);
    for (int user = 1; user <= phone->users; user++)
        ue_init(&phone->ues[user], phone, user);
    if (!sc_is(node->sc, "attack", "none"))
        intruder_init(phone);
    phone->link = (struct link){.on_packet = on_packet, .on_frame = on_frame, .arg = phone};
    link_open(&phone->link, node);
    node_ready(node);
    return phone;
}

static void gauges(void *state, struct gauges *g)
{
    struct phone *phone = state;
    g->transactions = (long)sip_stack_transactions(phone->stack);
    nsec now = clock_now(phone->node->clock);
    for (const struct ue *ue = phone->ues + 1; ue <= phone->ues + phone->users; ue++) {
        g->sas +=
            4L * ((ue->sa.expires > now) + (ue->offered.expires > now) + (ue->own->previous.expires > now));
        g->calls += !!ue->own->call.dialog.call_id;
    }
}

const struct role ue_role = {start, command, gauges};
