/* MIP-IMS (the FIM paper, figure 4): Mobile IPv6 bindings first, then the full registration and a re-INVITE.
 */
#include "core/base/crypto.h"
#include "roles/proto/mip6/mip6.h"
#include "roles/schemes/scheme.h"

enum { MAX_TRIES = 10 };
enum stage { IDLE, HOME_UPDATE, ROUTABILITY, CN_UPDATE };

struct mobile {
    enum stage stage;
    bool routed;                 /* the CN has the present care-of address */
    uint16_t sequence, earliest; /* of the last update, and of the first of this stage */
    int tries;
    struct timer resend, renewal;
    bool renewing;
    uint8_t cookie[MH_TOKEN], tokens[2][MH_TOKEN], key[MH_KEY];
    bool tested[2]; /* home, care-of */
};

static struct in6_addr home_address(const struct ue *ue)
{
    return addr_user(NET_HOME, ue->number);
}

static struct in6_addr stack_of(const struct ue *ue, enum node_kind kind)
{
    return ue->node->topo->nodes[topo_node(ue->node->topo, kind, 1)].stack;
}

static bool tests_routability(const struct ue *ue)
{
    return sc_int(ue->node->sc, "mip.return_routability");
}

static void tunnel_home(struct ue *ue, const struct ip6_packet *p)
{
    struct buf inner = {0};
    ip6_write(p, &inner);
    ue_output(ue, &(struct ip6_packet){.src = ue->addr,
                                       .dst = stack_of(ue, NODE_HA),
                                       .protocol = IPPROTO_IPV6,
                                       .dscp = p->dscp,
                                       .payload = buf_bytes(&inner),
                                       .len = inner.len});
    buf_free(&inner);
}

static void send_update(struct ue *ue, bool home_agent)
{
    struct mobile *m = ue->state;
    struct ip6_packet p = {.src = ue->addr,
                           .dst = stack_of(ue, home_agent ? NODE_HA : NODE_CN),
                           .home = home_address(ue),
                           .home_src = true};
    struct buf space = {0};
    mh_write(&(struct mh){MH_UPDATE, home_agent, !home_agent && tests_routability(ue),
                          .sequence = ++m->sequence,
                          .lifetime = !home_agent && tests_routability(ue) ? MH_LIFETIME_ROUTABILITY
                                                                           : MH_LIFETIME_MAX},
             m->key, &p, &space);
    ue_output(ue, &p);
    buf_free(&space);
}

static void send_test(struct ue *ue, bool care_of)
{
    struct mobile *m = ue->state;
    struct ip6_packet p = {.src = care_of ? ue->addr : home_address(ue), .dst = stack_of(ue, NODE_CN)};
    struct mh test = {care_of ? MH_CARE_TEST_INIT : MH_HOME_TEST_INIT};
    struct buf space = {0};
    memcpy(test.cookie, m->cookie, MH_TOKEN);
    mh_write(&test, NULL, &p, &space);
    if (!m->tested[care_of])
        (care_of ? ue_output : tunnel_home)(ue, &p);
    buf_free(&space);
}

static void transmit(void *arg)
{
    struct ue *ue = arg;
    struct mobile *m = ue->state;
    if (m->tries == MAX_TRIES) {
        node_fail(ue->node, "%s got no answer from the %s", ue->name,
                  m->stage == HOME_UPDATE ? "home agent" : "CN");
        return;
    }
    if (m->stage == ROUTABILITY) {
        send_test(ue, false);
        send_test(ue, true);
    } else
        send_update(ue, m->stage == HOME_UPDATE);
    timer_start(ue->node->clock, timer_named(&m->resend, "Mobile IP's retransmission timer"),
                2 * sc_time(ue->node->sc, "sip.t1") << MIN(m->tries, 2), transmit, ue);
    m->tries++;
}

static void enter(struct ue *ue, enum stage stage)
{
    struct mobile *m = ue->state;
    m->stage = stage;
    m->tries = 0;
    m->earliest = m->sequence + 1;
    if (stage == IDLE)
        timer_stop(&m->resend);
    else
        transmit(ue);
}

/* Step 1: tell the home agent. */
static void bind_home(struct ue *ue)
{
    struct mobile *m = ue->state;
    m->routed = m->renewing = false;
    timer_stop(&m->renewal);
    if (sc_is(ue->node->sc, "mip.media", "home"))
        ue->media_addr = home_address(ue);
    provision_key(ue->node->sc, "home agent", ue->number, m->key, MH_KEY);
    enter(ue, HOME_UPDATE);
}

/* Step 2: tell the CN, with a key shared beforehand (RFC 4449) or one from return routability. */
static void bind_cn(struct ue *ue)
{
    struct mobile *m = ue->state;
    m->tested[0] = m->tested[1] = false;
    crypto_random(m->cookie, MH_TOKEN);
    provision_key(ue->node->sc, "correspondent", ue->number, m->key, MH_KEY);
    enter(ue, tests_routability(ue) ? ROUTABILITY : CN_UPDATE);
}

static void renew(void *arg)
{
    struct ue *ue = arg;
    struct mobile *m = ue->state;
    m->routed = m->renewing = ue->in_call;
    if (m->renewing)
        bind_cn(ue);
}

static void on_test(struct ue *ue, const struct mh *test)
{
    struct mobile *m = ue->state;
    bool care_of = test->type == MH_CARE_TEST;
    if (m->stage != ROUTABILITY || !crypto_equal(test->cookie, m->cookie, MH_TOKEN))
        return;
    m->tested[care_of] = true;
    memcpy(m->tokens[care_of], test->token, MH_TOKEN);
    if (!m->tested[!care_of])
        return;
    mh_key(m->tokens[0], m->tokens[1], m->key);
    enter(ue, CN_UPDATE);
}

/* Steps 3 and 4: the full registration, and the re-INVITE. */
static void on_ack(struct ue *ue, const struct mh *ack, const struct ip6_packet *p)
{
    struct mobile *m = ue->state;
    if (m->stage != (ack->home_agent ? HOME_UPDATE : CN_UPDATE) || ack->status >= 128 ||
        (int16_t)(ack->sequence - m->earliest) < 0 || !mh_verify(ack, m->key, p))
        return;
    m->routed = !ack->home_agent;
    enter(ue, IDLE);
    if (m->routed)
        timer_start(ue->node->clock, &m->renewal, 3 * SEC * ack->lifetime, renew, ue); /* at three quarters */
    if (m->renewing)
        return;
    if (ue->attachments == 1)
        ue_registered_only(ue);
    else if (ack->home_agent && ue->in_call)
        bind_cn(ue);
    else
        ue_register(ue, ue_resume_call);
}

static bool on_packet(struct ue *ue, const struct ip6_packet *p)
{
    struct in6_addr agent = stack_of(ue, NODE_HA);
    struct ip6_packet inner;
    struct mh m;
    if (p->protocol == IPPROTO_IPV6 && addr_eq(&p->src, &agent) &&
        ip6_parse(p->payload, p->len, NULL, &inner) && inner.protocol != IPPROTO_IPV6)
        ue_input(ue, &inner);
    else if (!mh_parse(p, &m))
        return false;
    else if (m.type == MH_ACK)
        on_ack(ue, &m, p);
    else if (m.type == MH_HOME_TEST || m.type == MH_CARE_TEST)
        on_test(ue, &m);
    return true;
}

static void send_voice(struct ue *ue, const struct ip6_packet *p)
{
    struct ip6_packet direct = *p;
    bool from_home = addr_network(&p->src) == NET_HOME;
    if (from_home && !((struct mobile *)ue->state)->routed) {
        tunnel_home(ue, p);
        return;
    }
    direct.home = p->src;
    direct.home_src = from_home;
    direct.src = ue->addr;
    ue_output(ue, &direct);
}

static double predict(const struct paths *p)
{
    double routability = sc_int(p->sc, "mip.return_routability") ? 2 * MAX(p->H + p->ha_cn, p->C) : 0;
    return 2 * p->H + (p->call ? routability + 2 * p->C : 0) + path_fall_back(p);
}

static double equation_13(const struct paths *p)
{
    return 2 * p->a + 2 * p->H + 5 * p->C + 4 * p->p2 + 4 * p->c2 + 6 * p->h;
}

static const struct param params[] = {
    {"mip.return_routability", PARAM_SWITCH, 0, 1, 0,
     "MIP-IMS proves both addresses to the CN, not a shared key"},
    {"mip.media", PARAM_CHOICE, .choices = "care-of|home", .help = "The address that MIP-IMS uses for voice"},
    {0},
};

const struct scheme scheme_mip_ims = {
    .name = "mip-ims",
    .title = "MIP-IMS",
    .summary = "Updates Mobile IPv6 bindings with the home agent and the far end, then registers in full.",
    .params = params,
    .topology = TOPO_HOME_AGENT,
    .predict = predict,
    .equation = equation_13,
    .ue.state_size = sizeof(struct mobile),
    .ue.enrolled = bind_home,
    .ue.moved = bind_home,
    .ue.packet = on_packet,
    .ue.voice = send_voice,
};
