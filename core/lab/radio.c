#include "core/lab/radio.h"

enum radio_event {
    WARNING,         /* to a scheme with one radio */
    EARLY_WARNING,   /* to a scheme with two, which starts its move at once */
    BREAK,           /* toward a network whose link is not up or coming */
    BREAK_AS_WARNED, /* toward the network of the second link */
    ATTACHED,        /* delay.attach is over */
    RADIO_EVENTS
};

static void handle(struct radio *r, enum radio_event event, int to);

static void switch_link(struct radio *r, int access, bool up)
{
    if (links_radio(&r->lab->links, access, up))
        lab_fail(r->lab, "cannot change netem on access%d", access);
}

static void on_attached(void *radio)
{
    handle(radio, ATTACHED, 0);
}

static void start_attaching(struct radio *r)
{
    timer_start(r->lab->clock, &r->attach, sc_time(r->lab->sc, "delay.attach"), on_attached, r);
}

static void bring_up(struct radio *r, int access, enum control_kind command)
{
    lab_note(r->lab, "link_up", json_pack("{si}", "access", access));
    switch_link(r, access, true);
    lab_tell(r->lab, topo_node(r->lab->topo, NODE_UE, 1), (struct control){command, access});
}

static void link_up(struct radio *r, int unused)
{
    timer_stop(&r->attach);
    bring_up(r, r->access, DO_LINK_UP);
}

static void second_link_up(struct radio *r, int unused)
{
    bring_up(r, r->warned, DO_LINK_UP_TOO);
}

static void note_warning(struct radio *r, int to)
{
    r->warned = to;
    r->warned_at = clock_now(r->lab->clock);
    lab_note(r->lab, "warning", json_pack("{si}", "to", to));
}

static void warn_ue(struct radio *r, int to)
{
    note_warning(r, to);
    lab_tell(r->lab, topo_node(r->lab->topo, NODE_UE, 1), (struct control){DO_WARN, to});
}

static void start_second_link(struct radio *r, int to)
{
    note_warning(r, to);
    start_attaching(r);
}

static void tell_loss(struct radio *r, enum node_kind kind, int access)
{
    lab_tell(r->lab, topo_node(r->lab->topo, kind, kind == NODE_AR ? access : 1),
             (struct control){DO_LINK_DOWN, access, clock_now(r->lab->clock)});
}

/* For a planned break the lead is the configured one, so that the prediction needs no measurement. */
static double lead_ms(const struct radio *r, int to)
{
    if (r->warned != to)
        return -1;
    double ms = to_ms(clock_now(r->lab->clock) - r->warned_at);
    return r->planned ? MIN(ms, sc_num(r->lab->sc, r->lab->scheme->lead)) : ms;
}

static void drop_link(struct radio *r, int to)
{
    nsec date = clock_date(r->lab->clock);
    switch_link(r, r->access, false);
    lab_record(r->lab, date, "link_down",
               json_pack("{si si sb so}", "from", r->access, "to", to, "call", r->has_call(r->arg), "lead_ms",
                         json_round(lead_ms(r, to), 3)));
    tell_loss(r, NODE_UE, r->access);
    r->access = to;
    r->warned = r->planned = 0;
    r->breaks++;
}

static void drop_and_attach(struct radio *r, int to)
{
    drop_link(r, to);
    start_attaching(r);
}

static void drop_both_and_attach(struct radio *r, int to)
{
    int second = r->warned;
    drop_and_attach(r, to);
    switch_link(r, second, false);
    tell_loss(r, NODE_UE, second);
    tell_loss(r, NODE_AR, second);
}

/* An event that is not listed does nothing. A UE with two radios stays with its first warning. */
/* clang-format off */
static const struct transition {
    void (*act)(struct radio *r, int to);
    enum radio_state next;
} transitions[RADIO_STATES][RADIO_EVENTS] = {
    [ONE_LINK]     [WARNING]         = {warn_ue,              ONE_LINK},
    [ONE_LINK]     [EARLY_WARNING]   = {start_second_link,    SECOND_COMING},
    [ONE_LINK]     [BREAK]           = {drop_and_attach,      NO_LINK},
    [NO_LINK]      [WARNING]         = {warn_ue,              NO_LINK},
    [NO_LINK]      [BREAK]           = {drop_and_attach,      NO_LINK},
    [NO_LINK]      [ATTACHED]        = {link_up,              ONE_LINK},
    [SECOND_COMING][BREAK]           = {drop_and_attach,      NO_LINK},
    [SECOND_COMING][BREAK_AS_WARNED] = {drop_link,            NO_LINK},
    [SECOND_COMING][ATTACHED]        = {second_link_up,       TWO_LINKS},
    [TWO_LINKS]    [BREAK]           = {drop_both_and_attach, NO_LINK},
    [TWO_LINKS]    [BREAK_AS_WARNED] = {drop_link,            ONE_LINK},
};
/* clang-format on */

static void handle(struct radio *r, enum radio_event event, int to)
{
    const struct transition *t = &transitions[r->state][event];
    if (!t->act)
        return;
    r->state = t->next;
    t->act(r, to);
    if (event != WARNING)
        r->on_change(r->arg);
}

static void break_now(struct radio *r, int to)
{
    bool had_link = r->state != NO_LINK,
         as_warned = (r->state == SECOND_COMING || r->state == TWO_LINKS) && r->warned == to;
    int from = r->access;
    timer_stop(&r->planned_break);
    handle(r, as_warned ? BREAK_AS_WARNED : BREAK, to);
    if (r->state == NO_LINK && !sc_time(r->lab->sc, "delay.attach"))
        handle(r, ATTACHED, to);
    if (had_link)
        tell_loss(r, NODE_AR, from);
}

static void break_if_planned(void *radio)
{
    struct radio *r = radio;
    if (r->planned)
        break_now(r, r->planned);
}

void radio_start(struct radio *r)
{
    r->state = NO_LINK;
    r->access = 1;
    handle(r, ATTACHED, 1);
}

void radio_warn(struct radio *r, int to)
{
    break_if_planned(r);
    if (r->lab->scheme->lead)
        handle(r, r->lab->scheme->two_radios ? EARLY_WARNING : WARNING, to);
}

void radio_break(struct radio *r, int to)
{
    break_if_planned(r);
    break_now(r, to);
}

/* A crowd is warned in turn, so that its last member has the whole lead. */
void radio_hand_over(struct radio *r, int to)
{
    const struct lab *lab = r->lab;
    break_if_planned(r);
    if (!lab->scheme->lead ||
        (lab->scheme->two_radios && (r->state != ONE_LINK || !sc_time(lab->sc, lab->scheme->lead)))) {
        break_now(r, to);
        return;
    }
    radio_warn(r, to);
    r->planned = to;
    timer_start(lab->clock, &r->planned_break,
                sc_time(lab->sc, lab->scheme->lead) +
                    (sc_int(lab->sc, "users") - 1) * sc_time(lab->sc, "users.spacing"),
                break_if_planned, r);
}

bool radio_is_steady(const struct radio *r)
{
    return !r->planned && !timer_running(&r->attach);
}

void radio_abandon(struct radio *r)
{
    timer_stop(&r->planned_break);
    r->planned = 0;
}
