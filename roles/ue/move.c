/* A UE's move: leaving a link, router discovery on the next, and the hand-off to the scheme. */
#include "roles/proto/ip6/nd.h"
#include "roles/ue/admission.h"

enum { MAX_SOLICITATIONS = 12 };

void ue_abandon_requests(struct ue *ue)
{
    for (int slot = 0; slot < ARRAY_LEN(ue->own->requests); slot++)
        sip_client_abandon(&ue->own->requests[slot]);
    ue_forget_attempt(ue);
    timer_stop(&ue->own->card);
    sip_free(ue->own->held_challenge);
    ue->own->held_challenge = NULL;
}

bool ue_busy(const struct ue *ue)
{
    return ue->own->requests[0] || ue->own->held_challenge;
}

void ue_detach(struct ue *ue)
{
    struct ue_private *own = ue->own;
    own->unsure |= own->stage == REGISTERING;
    own->stage = ATTACHING;
    own->fell_back = own->warning_due = false;
    own->warned_of = ue->access = 0;
    timer_stop(&own->solicit);
    admission_stop(ue);
    if (ue->node->topo->anchored)
        return;
    own->watching &= !own->requests[1];
    ue_abandon_requests(ue);
    session_interrupt(ue);
    timer_stop(&own->guard);
}

static void solicit(void *arg)
{
    struct ue *ue = arg;
    struct ip6_packet p = {.src = addr_user(NET_LINK, ue->number), .dst = {.s6_addr = {0xff, 2, [15] = 2}}};
    struct buf space = {0};
    if (ue->own->solicitations == MAX_SOLICITATIONS) {
        node_fail(ue->node, "%s got no Router Advertisement", ue->name);
        return;
    }
    nd_write(&(struct nd){.type = ND_SOLICIT}, &p, &space);
    ue_output(ue, &p);
    buf_free(&space);
    timer_start(ue->node->clock, timer_named(&ue->own->solicit, "the next Router Solicitation"),
                sip_t1(ue->own->phone->stack) << MIN(ue->own->solicitations, 3), solicit, ue);
    ue->own->solicitations++;
}

void ue_attach(struct ue *ue)
{
    ue->own->solicitations = 0;
    solicit(ue);
}

void ue_catch_up(struct ue *ue)
{
    struct ue_private *own = ue->own;
    if (ue->number > own->phone->users) /* the intruder's */
        return;
    ue_refresh_if_due(ue);
    if (own->stage == STEADY && own->wants_call && !own->call.dialog.call_id)
        session_start(ue);
    if (own->stage == STEADY && own->wants_hangup && !own->call.closing)
        session_hang_up(ue);
    if (own->stage == STEADY && own->unconfirmed && ue->in_call && !own->wants_hangup && !own->call.invite &&
        !own->refresh_due && ue_is_registered(ue))
        call_reinvite(&own->call);
    if (own->stage == STEADY && own->warning_due && ue->in_call && ue_is_registered(ue) &&
        !own->attempt.open) {
        own->warning_due = false;
        hooks_of(ue->node)->warned(ue, own->warned_of);
    }
    tally_check(&own->phone->tally, ue->number);
}

void ue_registered_only(struct ue *ue)
{
    ue->own->stage = STEADY;
    ue->own->unsure = false;
    timer_stop(&ue->own->guard);
    ue_catch_up(ue);
}

static void on_guard(void *arg)
{
    struct ue *ue = arg;
    if (!ue->own->call.invite || !sip_client_heard(ue->own->call.invite))
        ue_fall_back(ue, "no answer came within fallback.timeout");
}

static void start_guard(struct ue *ue)
{
    timer_start(ue->node->clock, timer_named(&ue->own->guard, "fallback.timeout"),
                sc_time(ue->node->sc, "fallback.timeout"), on_guard, ue);
}

/* Why a scheme that keeps the registration cannot be used for this move, or NULL. */
static const char *obstacle(const struct ue *ue)
{
    if (!ue->in_call)
        return "no call was up, so there was no session to continue";
    if (ue->own->unsure)
        return "the move before was cut short, so it could not know which P-CSCF had its registration";
    return ue_is_registered(ue) ? NULL : "the registration had ended";
}

static void run_scheme(struct ue *ue)
{
    const struct ue_hooks *hooks = hooks_of(ue->node);
    ue->own->stage = REGISTERING;
    if (ue->attachments == 1) {
        ue_register(ue, hooks->enrolled ? hooks->enrolled : ue_registered_only);
    } else if (ue->node->traits.keeps_registration && obstacle(ue)) {
        ue_fall_back(ue, obstacle(ue));
    } else {
        if (ue->node->traits.keeps_registration)
            start_guard(ue);
        hooks->moved(ue);
    }
    ue->warning_waited &= !!ue->own->warned_of;
}

static void admitted(struct ue *ue)
{
    if (hooks_of(ue->node)->connect)
        hooks_of(ue->node)->connect(ue, run_scheme);
    else
        run_scheme(ue);
}

void ue_advertised(struct ue *ue, const struct ip6_packet *p)
{
    struct nd advert;
    if (!timer_running(&ue->own->solicit) || !nd_parse(p, &advert) || advert.type != ND_ADVERT ||
        addr_network(&advert.prefix) != ue->own->phone->access)
        return;
    timer_stop(&ue->own->solicit);
    ue->access = addr_network(&advert.prefix);
    if (!ue->node->topo->anchored || !ue->attachments)
        ue->addr = addr_user(ue->access, ue->number);
    ue->discovered = advert.pcscf;
    ue->own->router = p->src;
    ue->attachments++;
    admission_start(ue, admitted);
    log_line("%s is attached as %s", ue->name, ADDR(&ue->addr));
}

/* The registration stands. Returns whether there is a call to restore; else the move goes on to its end. */
static bool begin_restoring(struct ue *ue, ue_fn *way)
{
    ue->own->restore = way;
    if (!ue->in_call) {
        ue_registered_only(ue);
        return false;
    }
    ue->own->stage = RESTORING;
    ue->own->unsure = false;
    if (timer_running(&ue->own->guard))
        start_guard(ue); /* now for the P-CSCF's 100, in case it lost the SAs */
    if (!ue->own->wants_hangup || !ue->own->call.confirmed)
        return true;
    call_hangup(&ue->own->call);
    return false;
}

void ue_resume_call(struct ue *ue)
{
    if (begin_restoring(ue, ue_resume_call))
        call_reinvite(&ue->own->call);
}

void ue_call_again(struct ue *ue)
{
    if (begin_restoring(ue, ue_call_again))
        session_start(ue);
}

void ue_replace_call(struct ue *ue)
{
    char uri[64];
    if (begin_restoring(ue, ue_replace_call))
        call_replace(&ue->own->call, &ue->own->old_leg,
                     format(uri, sizeof uri, "sip:%s@" HOME_DOMAIN, ue->name), "sip:cn@" HOME_DOMAIN);
}

void ue_explain_fall_back(struct ue *ue, const char *why)
{
    log_line("%s falls back to the full registration: %s", ue->name, why);
    if (!ue->own->phone->explained)
        node_say_text(ue->node, SAY_FELL_BACK, why);
    ue->own->phone->explained = true;
}

void ue_fall_back_after(struct ue *ue, const struct sip_msg *response)
{
    char why[160];
    ue_fall_back(ue, format(why, sizeof why, "its %s got %d %s", response->method, response->status,
                            response->reason));
}

void ue_fall_back(struct ue *ue, const char *why)
{
    ue_explain_fall_back(ue, why);
    ue->own->fell_back = true;
    ue->own->stage = REGISTERING;
    timer_stop(&ue->own->guard);
    call_suspend(&ue->own->call);
    ue_register(ue, ue_resume_call);
}

void ue_give_up(struct ue *ue, const char *what, int status)
{
    if (ue->number > ue->own->phone->users)
        intruder_refused(ue->own->phone->intruder, status);
    else
        node_fail(ue->node, "the %s of %s failed with %d%s", what, ue->name, status,
                  status == 408 ? " (no answer)" : "");
}
