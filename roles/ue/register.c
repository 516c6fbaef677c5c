/* The UE's registration with IMS AKA (TS 24.229, 5.1.1), its refresh and its end. */
#include "roles/proto/sip/reginfo.h"
#include "roles/ue/private.h"

enum { MAX_CHALLENGES = 3 }; /* in one registration */

static void on_response(void *arg, struct sip_msg *response);

static struct sip_msg *new_register(struct ue *ue)
{
    struct sip_msg *m = ue_request(ue, "REGISTER", ue->access);
    sip_add(m, "Supported", ue->own->flow ? "path, outbound" : "path");
    ue_add_offer(ue, m);
    return m;
}

/* A refresh goes to the P-CSCF that has the SAs, and a new registration to the discovered one. */
static const struct in6_addr *first_hop(const struct ue *ue)
{
    return ue->own->attempt.open && ue->own->attempt.refresh ? &ue->pcscf : &ue->discovered;
}

/* A refresh runs under the present SAs until the new ones stand. */
static void send_before_sas(struct ue *ue, struct sip_msg *m)
{
    ue_send(ue, m, first_hop(ue), ue->own->attempt.refresh ? &ue->sa : NULL, on_response, 0);
}

static void begin(struct ue *ue, ue_fn *then, bool refresh, int64_t seconds)
{
    ue_abandon_requests(ue);
    ue->own->attempt.then = then;
    ue->own->attempt.refresh = refresh;
    ue->own->attempt.seconds = seconds;
    ue->own->attempt.open = true;
    ue->own->attempt.challenges = 0;
    ue_new_offer(ue, !refresh);
    struct sip_msg *m = new_register(ue);
    if (refresh)
        digest_sign(m, ue->name, &ue->digest, NULL);
    else
        digest_blank(m, ue->name, NULL);
    send_before_sas(ue, m);
}

static int64_t lifetime(const struct ue *ue)
{
    return (sc_time(ue->node->sc, "registration.expires") + SEC - 1) / SEC;
}

void ue_forget_attempt(struct ue *ue)
{
    ue->own->attempt.open = false;
    ue->own->attempt.seconds = lifetime(ue);
}

void ue_register(struct ue *ue, ue_fn *then)
{
    begin(ue, then, false, lifetime(ue));
}

void ue_register_beside(struct ue *ue, ue_fn *then)
{
    ue->own->flow = ue->own->flow == 2 ? 1 : 2;
    dialog_clear(&ue->own->registration);
    ue_register(ue, then);
}

void ue_refresh(struct ue *ue, ue_fn *then)
{
    begin(ue, then, true, lifetime(ue));
}

void ue_deregister(struct ue *ue)
{
    begin(ue, NULL, true, 0);
}

/* It waits for the end of a move, unless restoring the call takes so long that the registration would lapse.
 */
void ue_refresh_if_due(struct ue *ue)
{
    bool may = ue->own->stage == STEADY || (ue->own->stage == RESTORING && ue_is_lapsing(ue));
    if (ue->own->refresh_due && may && !ue_busy(ue))
        begin(ue, NULL, ue->sa.expires > clock_now(ue->node->clock), lifetime(ue));
}

bool ue_is_lapsing(const struct ue *ue)
{
    return ue->own->refresh_due &&
           ue->own->registered_until - clock_now(ue->node->clock) < lifetime(ue) * SEC / 4;
}

static void on_refresh(void *arg)
{
    struct ue *ue = arg;
    /* It stays due until a registration ends, in case a move cuts this one short. */
    timer_start(ue->node->clock, &ue->own->refresh,
                MIN(sip_t1(ue->own->phone->stack), lifetime(ue) * SEC / 8), on_refresh, ue);
    ue->own->refresh_due = true;
    ue_refresh_if_due(ue);
}

/* A refresh is tried again, ever more rarely (RFC 5626, 4.5). */
static void give_up(struct ue *ue, const char *what, int status)
{
    if (timer_running(&ue->own->refresh) && !ue->own->attempt.then)
        timer_start(ue->node->clock, &ue->own->refresh,
                    128 * sip_t1(ue->own->phone->stack) << MIN(ue->own->failed_refreshes, 4), on_refresh, ue);
    ue->own->failed_refreshes++;
    ue->own->attempt.open = ue->own->refresh_due = false;
    ue_give_up(ue, what, status);
}

static void answer_challenge(struct ue *ue, struct sip_msg *response)
{
    struct aka_vector *v = &ue->challenge.vector;
    uint8_t auts[AKA_AUTS];
    ue->challenge.count = 0;
    if (++ue->own->attempt.challenges > MAX_CHALLENGES ||
        !digest_read_nonce(sip_header_param(response, "WWW-Authenticate", "nonce"), v)) {
        give_up(ue, "registration", 401);
        return;
    }
    enum aka_result result = aka_answer(&ue->card, v, auts);
    if (result == AKA_OK && !ue_agree(ue, response, v->ck, v->ik)) {
        give_up(ue, "security agreement", 401);
        return;
    }
    if (result != AKA_OK) {
        log_line("%s refuses the challenge: %s", ue->name,
                 result == AKA_BAD_MAC ? "wrong MAC" : "sequence number out of range");
        ue_new_offer(ue, false);
    }
    struct sip_msg *m = new_register(ue);
    if (result == AKA_BAD_MAC)
        digest_blank(m, ue->name, v);
    else
        digest_sign(m, ue->name, &ue->challenge, result == AKA_BAD_SQN ? auts : NULL);
    if (result == AKA_OK)
        ue_send(ue, m, first_hop(ue), &ue->offered, on_response, 0);
    else
        send_before_sas(ue, m);
}

static void on_card_done(void *arg)
{
    struct ue *ue = arg;
    struct sip_msg *challenge = ue->own->held_challenge;
    ue->own->held_challenge = NULL;
    answer_challenge(ue, challenge);
    sip_free(challenge);
}

static void give_to_card(struct ue *ue, struct sip_msg *challenge)
{
    nsec time = sc_time(ue->node->sc, "card.time");
    if (!time) {
        answer_challenge(ue, challenge);
        return;
    }
    ue->own->held_challenge = sip_copy(challenge);
    timer_start(ue->node->clock, timer_named(&ue->own->card, "card.time"), time, on_card_done, ue);
}

static void deregistered(struct ue *ue);

static void on_subscribed(void *arg, struct sip_msg *response)
{
    struct ue *ue = arg;
    ue->own->watching = sip_ok(response);
    if (response->status == 403)
        deregistered(ue); /* before it could be told */
}

void ue_subscribe(struct ue *ue)
{
    char uri[64];
    struct sip_peer to;
    struct sip_msg *m = reginfo_subscribe(&ue->own->watch,
                                          format(uri, sizeof uri, "sip:%s@" HOME_DOMAIN, ue->name), ue->name);
    sip_add(m, "Contact", "<%s>", ue_contact(ue, m, ue->access));
    ue_route(ue, m, &to);
    ue->own->watching = false;
    sip_client_start(ue->own->phone->stack, m, &to, on_subscribed, ue, &ue->own->requests[1]);
}

/* At half of the lifetime. An answer that was long on its way has used up some of that. */
static void plan_refresh(struct ue *ue, nsec granted)
{
    struct clock *clock = ue->node->clock;
    nsec used = ue->own->attempt.sent ? clock_now(clock) - ue->own->attempt.sent : 0;
    ue->own->attempt.sent = 0;
    timer_start(clock, &ue->own->refresh, MAX(MIN(granted / 2, granted * 3 / 4 - used), 0), on_refresh, ue);
}

void ue_registered(struct ue *ue, struct sip_msg *ok, ue_fn *then)
{
    struct in6_addr pcscf = *first_hop(ue);
    ue->digest = ue->challenge;
    ue->own->unconfirmed |= ue->in_call && !ue_is_registered(ue); /* the network could not reach it */
    ue->own->attempt.open = ue->own->refresh_due = false;
    ue->own->warning_due = ue->own->warned_of; /* what it prepared was for the old SAs */
    ue->own->registered_until = clock_now(ue->node->clock) + sip_lifetime(ok, 0) * SEC;
    ue->own->failed_refreshes = 0;
    ue_adopt(ue, ok);
    ue->pcscf = pcscf;
    plan_refresh(ue, sip_lifetime(ok, 0) * SEC);
    if (then) {
        ue->own->watching &= ue->own->stage == REKEYING;
        then(ue);
    } else {
        ue_catch_up(ue);
    }
    if (!ue->own->watching && (then ? !ue->in_call : !ue->own->requests[1])) /* else once the call is back */
        ue_subscribe(ue);
}

/* The SAs stay for as long as their last transaction can (TS 24.229, 5.1.1.6). */
static void deregistered(struct ue *ue)
{
    log_line("%s is no longer registered", ue->name);
    ue->own->registered_until = 0;
    ue->own->refresh_due = false;
    ue->sa.expires = MIN(ue->sa.expires, clock_now(ue->node->clock) + 64 * sip_t1(ue->own->phone->stack));
    timer_stop(&ue->own->refresh);
    ue_catch_up(ue);
}

static void on_response(void *arg, struct sip_msg *response)
{
    struct ue *ue = arg;
    if (response->status < 200)
        return;
    if (response->status == 401)
        give_to_card(ue, response);
    else if (sip_ok(response) && !ue->own->attempt.seconds)
        deregistered(ue);
    else if (sip_ok(response) && ue->offered.expires)
        ue_registered(ue, response, ue->own->attempt.then);
    else
        give_up(ue, "registration", response->status);
}

void ue_continue_register(struct ue *ue, struct sip_msg *response, ue_fn *then)
{
    char why[160];
    if (response->status == 401)
        ue_explain_fall_back(ue, format(why, sizeof why, "its REGISTER got 401 %s", response->reason));
    ue->own->attempt.then = then;
    ue->own->attempt.refresh = false;
    ue->own->attempt.challenges = 0;
    on_response(ue, response);
}

/* Only a registration that the network has rejected, or that the user has ended, stays ended (5.1.1.7). */
void ue_notified(struct ue *ue, struct sip_server *server, struct sip_msg *request)
{
    bool known = dialog_matches(&ue->own->watch, request);
    const char *event = known ? reginfo_end(request, ue_contact(ue, request, ue->access)) : NULL;
    bool renew =
        (str_eq(event, "expired") || str_eq(event, "deactivated")) && timer_running(&ue->own->refresh);
    sip_reply(server, known ? 200 : 481, NULL);
    if (!event)
        return;
    ue->own->watching = false;
    ue->own->unconfirmed |= ue->in_call && renew;
    if (renew)
        timer_start(ue->node->clock, &ue->own->refresh, 0, on_refresh, ue);
    else
        deregistered(ue);
}
