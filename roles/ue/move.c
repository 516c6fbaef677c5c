/* A UE's move: leaving a link, router discovery on the next, and the hand-off to the scheme. */
#include "roles/proto/ip6/nd.h"
#include "roles/ue/admission.h"

enum { MAX_SOLICITATIONS = 12 };

void ue_abandon_requests(struct ue *ue)
{
    for (int slot = 0; slot < ARRAY_LEN(ue->own->requests); slot++)
        sip_client_abandon(&ue->own->requests[slot]);
}

bool ue_busy(const struct ue *ue)
{
    return ue->own->requests[0];
}

void ue_detach(struct ue *ue)
{
    ue->access = 0;
    ue->own->moving = true;
    ue->own->fell_back = false;
    admission_stop(ue);
    if (ue->node->topo->anchored)
        return;
    ue->own->rekeying = false;
    ue_abandon_requests(ue);
    call_suspend(&ue->own->call);
    timer_stop(&ue->own->guard);
    if (!addr_user_of(&ue->media_addr) && !ue->own->phone->leaving)
        rtp_stop(&ue->own->rtp); /* the CN takes voice only from the address agreed */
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
    timer_start(ue->node->clock, &ue->own->solicit,
                sip_t1(ue->own->phone->stack) << MIN(ue->own->solicitations, 3), solicit, ue);
    ue->own->solicitations++;
}

void ue_attach(struct ue *ue)
{
    ue->own->solicitations = 0;
    solicit(ue);
}

void ue_registered_only(struct ue *ue)
{
    ue->own->moving = false;
    tally_mark(&ue->own->phone->tally, ue->number, GOAL_REGISTERED);
}

static void on_guard(void *arg)
{
    struct ue *ue = arg;
    if (!ue->own->call.invite || !sip_client_heard(ue->own->call.invite))
        ue_fall_back(ue, "no answer came within fallback.timeout");
}

static void start_guard(struct ue *ue)
{
    timer_start(ue->node->clock, &ue->own->guard, sc_time(ue->node->sc, "fallback.timeout"), on_guard, ue);
}

static void run_scheme(struct ue *ue)
{
    const struct ue_hooks *hooks = hooks_of(ue->node);
    if (ue->attachments == 1) {
        ue_register(ue, hooks->enrolled ? hooks->enrolled : ue_registered_only);
    } else if (ue->node->traits.keeps_registration && !(ue->own->registered && ue->in_call)) {
        ue_fall_back(ue, ue->in_call ? "the registration had ended"
                                     : "no call was up, so there was no session to continue");
    } else {
        if (ue->node->traits.keeps_registration)
            start_guard(ue);
        hooks->moved(ue);
    }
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

void ue_resume_call(struct ue *ue)
{
    if (!ue->in_call) {
        ue_registered_only(ue);
        return;
    }
    if (timer_running(&ue->own->guard))
        start_guard(ue); /* now for the P-CSCF's 100, in case it lost the SAs */

    call_reinvite(&ue->own->call);
}

void ue_call_again(struct ue *ue)
{
    if (ue->in_call)
        session_start(ue);
    else
        ue_registered_only(ue);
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
