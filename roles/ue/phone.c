/* The UE's node: its radio, and the supervisor's commands. */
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
    bool new_call = sip_is(request, "INVITE") && !sip_header_param(request, "To", "tag");
    if (!from->sa)
        sip_reply(server, 403, "Not Protected");
    else if (dialog_matches(&ue->own->old_leg, request))
        sip_reply(server, sip_is(request, "BYE") ? 200 : 481, NULL);
    else if (sip_is(request, "NOTIFY"))
        ue_notified(ue, server, request);
    else if (new_call && (ue->in_call || ue->own->call.invite))
        sip_reply(server, 486, NULL);
    else if (new_call && ue->own->stage != STEADY && !ue->node->topo->anchored)
        sip_reply(server, 480, NULL);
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

/* The scheme hears of it as soon as the UE has a call and nothing else under way. */
static void warn(void *arg, int user)
{
    struct phone *phone = arg;
    struct ue *ue = &phone->ues[user];
    ue->own->warned_of = phone->warned;
    ue->own->warning_due = true;
    ue_catch_up(ue);
    ue->warning_waited = ue->own->warning_due;
}

static void call(void *arg, int user)
{
    struct ue *ue = &((struct phone *)arg)->ues[user];
    ue->own->wants_call = true;
    ue_catch_up(ue);
}

static void hang_up(void *arg, int user)
{
    session_hang_up(&((struct phone *)arg)->ues[user]);
}

static void enrol(void *arg, int user)
{
    struct ue *ue = &((struct phone *)arg)->ues[user];
    if (ue->own->stage == REGISTERING) /* else a move has come first, and registers it */
        ue_register(ue, ue_registered_only);
}

static void leave(void *arg, int user)
{
    struct ue *ue = &((struct phone *)arg)->ues[user];
    if (ue->own->stage == STEADY)
        ue_deregister(ue);
}

static void set_stages(struct phone *phone, enum stage stage)
{
    for (int user = 1; user <= phone->users; user++)
        phone->ues[user].own->stage = stage;
}

static bool reached(void *arg, int user, const struct goal *goal)
{
    const struct phone *phone = arg;
    const struct ue *ue = &phone->ues[user];
    const struct ue_private *own = ue->own;
    if (phone->attacking || own->stage != STEADY || ue_is_lapsing(ue) ||
        (goal->unregistered && own->registered_until))
        return false;
    return goal->call ? ue->in_call && (own->heard || user > phone->voices) : !own->call.dialog.call_id;
}

/* With keep, the link stays up beside the next. */
static void leave_link(struct phone *phone, bool keep)
{
    phone->leaving = keep ? phone->access : 0;
    for (int user = 1; phone->access && user <= phone->users; user++)
        ue_detach(&phone->ues[user]);
    phone->access = 0;
    phone->attacking = false;
    timer_stop(&phone->moves.timer);
    timer_stop(&phone->warnings.timer);
}

static void join_link(struct phone *phone, int access, bool keep)
{
    leave_link(phone, keep);
    set_stages(phone, ATTACHING);
    phone->access = access;
    phone->explained = false;
    pacer_start(&phone->moves, phone->node, phone->ues[1].attachments, attach, phone);
}

static void abandon(struct phone *phone, bool drop_calls)
{
    for (struct ue *ue = phone->ues + 1; ue <= phone->ues + phone->users; ue++) {
        ue->own->wants_call = ue->own->wants_hangup = false;
        if (!drop_calls)
            continue;
        ue->in_call = false;
        rtp_stop(&ue->own->rtp);
        call_clear(&ue->own->call);
    }
    set_stages(phone, STEADY);
    phone->attacking = false;
    tally_stop(&phone->tally);
    timer_stop(&phone->moves.timer);
    timer_stop(&phone->actions.timer);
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
        join_link(phone, c->number, c->kind == DO_LINK_UP_TOO);
        break;
    case DO_WARN:
        phone->warned = c->number;
        if (hooks_of(phone->node)->warned)
            pacer_start(&phone->warnings, phone->node, true, warn, phone);
        break;
    case DO_CALL:
        if (c->number)
            pacer_start(&phone->actions, phone->node, false, call, phone);
        break;
    case DO_HANGUP:
        pacer_start(&phone->actions, phone->node, false, hang_up, phone);
        break;
    case DO_REGISTER:
        set_stages(phone, REGISTERING);
        pacer_start(&phone->actions, phone->node, false, enrol, phone);
        break;
    case DO_DEREGISTER:
        pacer_start(&phone->actions, phone->node, false, leave, phone);
        break;
    case DO_ATTACK:
        phone->attacking = true;
        intruder_attack(phone);
        break;
    case DO_AWAIT:
        tally_start(&phone->tally, c);
        break;
    case DO_ABANDON:
        abandon(phone, c->number);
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
    phone->tally = (struct tally){node, reached, phone};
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
        g->sas += 4L * ((ue->sa.expires > now) + (ue->offered.expires > now));
        for (int i = 0; i < PREVIOUS_SAS; i++)
            g->sas += 4L * (ue->own->previous[i].expires > now);
        g->calls += !!ue->own->call.dialog.call_id;
    }
}

const struct role ue_role = {start, command, gauges};
