/* Transactions and calls between two stacks, on a fake clock and a wire that loses what it is told to. */
#include "tests/unit/unit.h"

#include "core/base/stats.h"
#include "roles/proto/sip/call.h"

struct agent {
    struct agent *peer;
    struct clock *clock;
    struct sip_stack *stack;
    struct call call;
    struct buf log; /* "MS:WORD " for each message sent */
    struct rng rng;
    double loss;
    int status, requests, events[4];
    struct sip_server *server;
};

struct transit {
    struct timer timer;
    struct agent *to;
    struct sip_msg *msg;
};

static void arrive(void *arg)
{
    struct transit *t = arg;
    sip_stack_input(t->to->stack, t->msg, &(struct sip_peer){0});
    free(t);
}

static bool transmit(void *arg, const struct sip_peer *to, const char *data, size_t len)
{
    struct agent *a = arg;
    const char *word = str_starts(data, "SIP/2.0 ") ? data + 8 : data;
    buf_printf(&a->log, "%d:%.*s ", (int)(clock_now(a->clock) / MS), (int)strcspn(word, " "), word);
    for (int copies = 1 + (a->loss > 0 && rng_uniform(&a->rng) < 0.2); copies--;) {
        if (rng_uniform(&a->rng) < a->loss)
            continue;
        struct transit *t = xmemdup(&(struct transit){.to = a->peer, .msg = sip_parse(data, len)}, sizeof *t);
        assert_non_null(t->msg);
        timer_start(a->clock, &t->timer, 10 * MS + (a->loss > 0 ? (nsec)(rng_next(&a->rng) % 50) * MS : 0),
                    arrive, t);
    }
    return true;
}

static void on_request(void *arg, struct sip_server *server, struct sip_msg *request,
                       const struct sip_peer *from)
{
    struct agent *a = arg;
    a->requests++;
    a->server = server;
    if (a->status)
        sip_reply(server, a->status, NULL);
    else
        call_request(&a->call, server, request);
}

static void on_stray(void *arg, struct sip_msg *response, const struct sip_peer *from)
{
    call_stray(&((struct agent *)arg)->call, response);
}

static void on_response(void *arg, struct sip_msg *response)
{
    ((struct agent *)arg)->status = response->status;
}

static void route(void *arg, struct sip_msg *request, struct sip_peer *to)
{
    *to = (struct sip_peer){0};
    sip_add_via(request, &(struct endpoint){.port = 5060}, NULL);
}

static void contact(void *arg, struct sip_msg *m)
{
    sip_add(m, "Contact", "<sip:x@[::1]>");
}

static void on_event(void *arg, enum call_event event)
{
    ((struct agent *)arg)->events[event]++;
}

static struct clock fake;
static struct agent caller, callee;

static void begin(uint64_t seed)
{
    static const struct call_owner owner = {route, contact, on_event};
    struct agent *both[] = {&caller, &callee};
    for (int i = 0; i < 2; i++) {
        *both[i] = (struct agent){both[!i], &fake, .rng = rng_new(seed, i ? "a" : "b")};
        both[i]->stack =
            sip_stack_new(&fake, 500 * MS, &(struct sip_handlers){transmit, on_request, on_stray}, both[i]);
        both[i]->call = (struct call){both[i]->stack, &owner, both[i], {addr_node(i + 1), 4000}};
    }
}

/* No transaction may outlive its timers. */
static void finish(void)
{
    struct agent *both[] = {&caller, &callee};
    for (int i = 0; i < 2; i++)
        call_clear(&both[i]->call);
    clock_advance(&fake, 300 * SEC);
    for (int i = 0; i < 2; i++) {
        assert_int_equal(sip_stack_transactions(both[i]->stack), 0);
        sip_stack_free(both[i]->stack);
        buf_free(&both[i]->log);
    }
    clock_free(&fake);
}

static void ask(const char *method, struct sip_client **handle)
{
    struct dialog d = {0};
    struct sip_peer to;
    dialog_start(&d, "sip:a@x", "sip:b@x");
    struct sip_msg *m = dialog_request(&d, method, 0);
    route(NULL, m, &to);
    sip_client_start(caller.stack, m, &to, on_response, &caller, handle);
    dialog_clear(&d);
}

TEST(an_unanswered_request_follows_timers_e_and_f)
{
    begin(1);
    caller.loss = 1;
    ask("REGISTER", NULL);
    clock_advance(&fake, 31999 * MS);
    assert_int_equal(caller.status, 0);
    clock_advance(&fake, MS);
    assert_int_equal(caller.status, 408);
    assert_string_equal(caller.log.data,
                        "0:REGISTER 500:REGISTER 1500:REGISTER 3500:REGISTER 7500:REGISTER 11500:REGISTER "
                        "15500:REGISTER 19500:REGISTER 23500:REGISTER 27500:REGISTER 31500:REGISTER ");
    finish();
}

TEST(an_unanswered_invite_follows_timers_a_and_b)
{
    begin(1);
    caller.loss = 1;
    ask("INVITE", NULL);
    clock_advance(&fake, 32 * SEC);
    assert_int_equal(caller.status, 408);
    assert_string_equal(caller.log.data,
                        "0:INVITE 500:INVITE 1500:INVITE 3500:INVITE 7500:INVITE 15500:INVITE 31500:INVITE ");
    finish();
}

TEST(a_server_answers_a_retransmission_without_its_user)
{
    begin(1);
    callee.status = 200;
    callee.loss = 1;
    ask("REGISTER", NULL);
    clock_advance(&fake, SEC);
    assert_int_equal(callee.requests, 1);
    assert_string_equal(callee.log.data, "10:200 510:200 ");
    finish();
}

TEST(a_refused_invite_is_acknowledged_hop_by_hop)
{
    begin(1);
    callee.status = 486;
    ask("INVITE", NULL);
    clock_advance(&fake, 5 * SEC);
    assert_string_equal(caller.log.data, "0:INVITE 20:ACK ");
    assert_string_equal(callee.log.data, "10:486 ");
    assert_int_equal(callee.requests, 1);
    finish();
}

TEST(a_call_with_preconditions_rings_once_they_are_met)
{
    begin(1);
    call_start(&caller.call, "sip:a@x", "sip:b@x");
    clock_advance(&fake, 5 * SEC);
    assert_string_equal(caller.log.data, "0:INVITE 20:PRACK 40:UPDATE 60:ACK ");
    assert_string_equal(callee.log.data, "10:183 30:200 50:200 50:180 50:200 ");
    assert_memory_equal(&callee.call.remote.media.addr, &caller.call.local_media.addr, 16);
    finish();
}

TEST(a_ringing_call_can_be_cancelled)
{
    begin(1);
    call_start(&caller.call, "sip:a@x", "sip:b@x");
    sip_client_cancel(caller.call.invite);
    clock_advance(&fake, 5 * SEC);
    assert_int_equal(caller.call.failure, 487);
    assert_int_equal(callee.events[CALL_UP], 0);
    finish();
}

TEST(calls_survive_loss_duplication_and_reordering)
{
    for (int seed = 0; seed < 200; seed++) {
        begin(seed);
        caller.loss = callee.loss = 0.1;
        call_start(&caller.call, "sip:a@x", "sip:b@x");
        clock_advance(&fake, 100 * SEC);
        caller.call.local_media.port = 4002;
        call_reinvite(&caller.call);
        clock_advance(&fake, 100 * SEC);
        assert_int_equal(callee.call.remote.media.port, 4002);
        call_hangup(&callee.call);
        clock_advance(&fake, 100 * SEC);
        assert_int_equal(caller.events[CALL_UP] * 10 + callee.events[CALL_UP], 22);
        assert_int_equal(caller.events[CALL_ENDED] * 10 + callee.events[CALL_ENDED], 11);
        finish();
    }
}

TEST(text_cannot_add_a_header)
{
    struct sip_msg *m = sip_request("OPTIONS", "sip:x", 1);
    sip_add(m, "Subject", "%s", "a\r\nRoute: <sip:evil>");
    assert_string_equal(sip_get(m, "Subject"), "a  Route: <sip:evil>");
    sip_free(m);
}

TEST(the_parser_splits_lists_and_refuses_a_bad_contact)
{
    const char *form =
        "HANDOVER sip:x SIP/2.0\r\nv: SIP/2.0/UDP [::1]:7;branch=z9hG4bKa, SIP/2.0/UDP b\r\nf: \"A "
        "<;tag=no\" <sip:a@x;tag=no>;tag=yes\r\nt: sip:b@x\r\ni: c\r\nCSeq: 1 HANDOVER\r\nm: %s\r\n\r\n";
    char text[400];
    struct endpoint via;
    struct sip_msg *m = sip_parse(text, strlen(format(text, sizeof text, form, "<sip:a@[::1]>")));
    assert_string_equal(sip_nth(m, "Via", 1), "SIP/2.0/UDP b");
    assert_string_equal(sip_header_param(m, "From", "tag"), "yes");
    assert_string_equal(sip_user(m, sip_get(m, "From")), "a");
    assert_true(sip_via_endpoint(m, &via) && via.port == 7);
    sip_free(m);
    assert_null(sip_parse(text, strlen(format(text, sizeof text, form, "<sip:a@["))));
}
