/* The attacks of the parameter attack, on subscriber 1, from the same radio link. The run fails if one is
 * accepted, but for the relay, which is there to show who accepts it. Those that need the SAs' keys are given
 * them, to show that the checks behind ESP hold too. */
#include "roles/ue/admission.h"

struct intruder {
    struct phone *phone;
    struct ue *victim, *impostor;
    struct ip6_packet heard; /* the victim's last protected request about its registration */
    struct buf heard_esp, heard_sip;
    struct timer later;
};

static bool staging(const struct intruder *i, const char *attack)
{
    return sc_is(i->phone->node->sc, "attack", attack);
}

static const char *method(const struct intruder *i)
{
    return i->phone->node->traits.method ? i->phone->node->traits.method : "HANDOVER";
}

void intruder_init(struct phone *phone)
{
    struct intruder *i = phone->intruder = xalloc(sizeof *i);
    i->phone = phone;
    i->victim = &phone->ues[1];
    i->impostor = &phone->ues[phone->users + 1];
    ue_init(i->impostor, phone, phone->users + 1);
    COPY(i->impostor->name, i->victim->name);
    if (staging(i, "sqn-ue-ahead"))
        i->victim->card.sqn = 1000;
}

void intruder_overhear(struct intruder *i, const struct ip6_packet *p, const char *sip, size_t len)
{
    if (!str_starts(sip, "REGISTER ") && !str_starts(sip, method(i)))
        return;
    i->heard_esp.len = i->heard_sip.len = 0;
    buf_add(&i->heard_esp, p->payload, p->len);
    buf_add(&i->heard_sip, sip, len);
    i->heard = *p;
    i->heard.payload = buf_bytes(&i->heard_esp);
}

void intruder_tamper(struct intruder *i, struct sip_msg *request, bool is_protected)
{
    if (staging(i, "altered-security-client") && !is_protected)
        sip_pop(request, "Security-Client"); /* leaves no cipher */
    if (!staging(i, "no-common-algorithm"))
        return;
    sip_remove(request, "Security-Client");
    sa_announce(request, "Security-Client", &i->impostor->offered.set.local, "aes-gmac", true);
}

static void attack_over(struct phone *phone)
{
    phone->attacking = false;
    for (int user = 1; user <= phone->users; user++)
        tally_check(&phone->tally, user);
}

void intruder_refused(struct intruder *i, int status)
{
    log_line("the intruder got %d", status);
    if (status < 400)
        node_fail(i->phone->node, "the attack was accepted with %d", status);
    else
        attack_over(i->phone);
}

static void on_verdict(void *arg, struct sip_msg *response)
{
    if (response->status >= 200)
        intruder_refused(((struct ue *)arg)->own->phone->intruder, response->status);
}

static void on_admitted(struct ue *ue)
{
    intruder_refused(ue->own->phone->intruder, 200);
}

static void on_echo(void *arg, struct sip_msg *response)
{
    attack_over(((struct ue *)arg)->own->phone);
}

static struct ue *join_link(struct intruder *i)
{
    struct ue *ue = i->impostor;
    ue->access = i->victim->access;
    ue->addr = addr_user(ue->access, ue->number);
    ue->discovered = i->victim->discovered;
    ue->own->router = i->victim->own->router;
    if (!ue->own->admission)
        ue->own->admission = xalloc(sizeof *ue->own->admission);
    return ue;
}

static void register_as_victim(struct intruder *i)
{
    struct ue *ue = join_link(i);
    if (!staging(i, "wrong-key"))
        ue->card = i->victim->card;
    ue_register(ue, on_admitted);
}

static void send_update(void *arg)
{
    struct intruder *i = arg;
    struct ue *ue = join_link(i);
    const struct buf *earlier = &i->victim->own->admission->earlier_update;
    struct buf update = {0};
    if (timer_running(
            &i->victim->own->admission->locating.timer)) { /* the victim's newer update must stand first */
        timer_start(ue->node->clock, &i->later, 20 * MS, send_update, i);
        return;
    }
    if (staging(i, "replayed-update"))
        buf_add(&update, earlier->data, earlier->len);
    else
        chord_write(
            &(struct chord_message){CHORD_UPDATE, .user = 1, .sequence = UINT32_MAX, .address = ue->addr},
            (uint8_t[CHORD_KEY]){0}, &update);
    repeater_start(&ue->own->admission->locating, ue, CHORD_PORT, &update, 0, NULL);
}

/* A ticket crosses the radio in the open; its session key does not. */
static void present_ticket(void *arg)
{
    struct intruder *i = arg;
    struct ue *ue = join_link(i);
    const struct admission *real = i->victim->own->admission;
    ue->own->admission->talm.ticket = staging(i, "expired-ticket") ? real->talm.first : real->talm.ticket;
    ue->own->admission->talm.holder = ue->access;
    ticket_present(ue);
}

static void on_relayed(void *arg, struct sip_msg *response)
{
    if (response->status < 200)
        return;
    log_line("the intruder got %d", response->status);
    attack_over(((struct ue *)arg)->own->phone);
}

/* The victim's card answers the challenge. The intruder sees the digest, but never CK or IK. */
static void relay_challenge(void *arg, struct sip_msg *response)
{
    struct ue *ue = arg, *victim = ue->own->phone->intruder->victim;
    struct digest answer = {0};
    if (response->status != 401 ||
        !digest_read_nonce(sip_header_param(response, "WWW-Authenticate", "nonce"), &answer.vector) ||
        aka_answer(&victim->card, &answer.vector, (uint8_t[AKA_AUTS]){0}) != AKA_OK) {
        on_relayed(ue, response);
        return;
    }
    struct sip_msg *m = ue_request(ue, "REGISTER", ue->access);
    digest_sign(m, victim->name, &answer, NULL);
    ue_send(ue, m, &ue->discovered, NULL, on_relayed, 0);
}

/* Díaz-Sánchez et al., 2.3: in a tunnel of its own, the intruder passes on what the victim has been lured
 * into saying. */
static void relay_register(struct ue *ue)
{
    struct ue *victim = ue->own->phone->intruder->victim;
    ue_new_offer(ue, true);
    ue->own->port_s = SIP_PORT;
    ue->own->attempt.seconds = victim->own->attempt.seconds;
    struct sip_msg *m = ue_request(ue, "REGISTER", ue->access);
    digest_blank(m, victim->name, NULL);
    if (hooks_of(ue->node)->vouch) {
        ue_add_offer(ue, m);
        hooks_of(ue->node)->vouch(victim, m);
    }
    ue_send(ue, m, &ue->discovered, NULL, relay_challenge, 0);
}

/* The same bytes, which ESP drops; then the same credentials in a new packet, which the S-CSCF refuses. */
static void replay(struct intruder *i)
{
    struct ue *ue = i->victim;
    struct sip_msg *m = sip_parse(i->heard_sip.data, i->heard_sip.len);
    ue_output(ue, &i->heard);
    sip_remove(m, "Via");
    sip_pop(m, "Route");
    sip_remove(m, "Security-Verify");
    sip_remove(m, "Require");
    sip_remove(m, "Proxy-Require");
    sip_remove(m, "P-Access-Network-Info");
    sip_remove(m, "X-Padding");
    ue_send(ue, m, &ue->pcscf, &ue->sa, on_verdict, 0);
}

/* A drop has no answer, so an OPTIONS follows it to show when the P-CSCF has seen it. */
static void change_icv(struct intruder *i)
{
    struct ue *ue = i->victim;
    struct sip_msg *m = ue_move_request(ue, method(i), ue->access, &ue->discovered);
    struct buf text = {0}, packet = {0};
    sip_add_via(m, &(struct endpoint){ue->addr, ue->own->port_s}, NULL);
    sip_encode(m, &text);
    sip_free(m);
    sa_seal(&ue->sa.set, &ue->addr, &ue->pcscf, text.data, text.len, &packet);
    packet.data[packet.len - 1] ^= 1;
    ue_output(ue, &(struct ip6_packet){.src = ue->addr,
                                       .dst = ue->pcscf,
                                       .protocol = IPPROTO_ESP,
                                       .payload = buf_bytes(&packet),
                                       .len = packet.len});
    buf_free(&text);
    buf_free(&packet);
    m = dialog_request(&ue->own->registration, "OPTIONS", 0);
    sip_remove(m, "Max-Forwards");
    sip_add(m, "Max-Forwards", "0");
    ue_send(ue, m, &ue->pcscf, &ue->sa, on_echo, 0);
}

void intruder_attack(struct phone *phone)
{
    struct intruder *i = phone->intruder;
    struct ue *ue = i->victim;
    struct in6_addr unknown = addr_node(0xbad);
    if (staging(i, "wrong-key") || staging(i, "altered-security-client") || staging(i, "no-common-algorithm"))
        register_as_victim(i);
    else if (staging(i, "forged-update") || staging(i, "replayed-update"))
        send_update(i);
    else if (staging(i, "stolen-ticket"))
        present_ticket(i);
    else if (staging(i, "expired-ticket"))
        timer_start(ue->node->clock, &i->later, sc_time(ue->node->sc, "talm.lifetime"), present_ticket, i);
    else if (staging(i, "replay"))
        replay(i);
    else if (staging(i, "relay"))
        admission_start(join_link(i), relay_register);
    else if (staging(i, "changed-icv"))
        change_icv(i);
    else if (staging(i, "outside-sa"))
        ue_send(ue, ue_move_request(ue, method(i), ue->access, &ue->discovered), &ue->pcscf, NULL, on_verdict,
                0);
    else if (staging(i, "unknown-pcscf"))
        ue_send(ue, ue_move_request(ue, method(i), ue->access, &unknown), &ue->pcscf, &ue->sa, on_verdict, 0);
    else
        attack_over(phone); /* the others act on the subscriber's own registration */
}
