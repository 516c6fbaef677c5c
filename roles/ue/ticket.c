/* TALM at the UE: creation of a ticket, its presentation after a move, and its renewal. */
#include "core/base/crypto.h"
#include "roles/ue/admission.h"

static void send_talm(struct ue *ue, struct talm m, const char *far_link, void (*give_up)(struct ue *ue))
{
    struct buf out = {0};
    m.user = provision_user(ue->node->sc, ue->name);
    m.station = ue->number;
    m.nonce = ue->own->admission->talm.nonce;
    ue->own->admission->talm.asked = m.type;
    talm_write(&m, &out);
    repeater_start(&ue->own->admission->asking, ue, TALM_PORT, &out,
                   far_link ? 2 * sc_num(ue->node->sc, far_link) : 0, give_up);
}

/* Step 1 of creation. */
static void create(struct ue *ue)
{
    crypto_random(&ue->own->admission->talm.nonce, sizeof(uint64_t));
    send_talm(ue, (struct talm){TALM_REGISTER, ue->access}, "delay.auth", NULL);
}

static void on_renewal(void *ue)
{
    create(ue);
}

/* Step 1 of collection. If the previous router is silent, a new ticket does as well. */
void ticket_present(struct ue *ue)
{
    struct admission *a = ue->own->admission;
    crypto_random(&a->talm.nonce, sizeof(uint64_t));
    send_talm(ue, (struct talm){TALM_PRESENT, a->talm.holder, .fields = {a->talm.ticket}}, "delay.ar_ar",
              create);
}

static nsec time_left(const struct ue *ue)
{
    return ue->own->admission->talm.session.until_ms * MS - clock_date(ue->node->clock);
}

void ticket_start(struct ue *ue)
{
    (ue->own->admission->talm.holder && time_left(ue) > 0 ? ticket_present : create)(ue);
}

static void prove(struct ue *ue, uint64_t challenge)
{
    struct admission *a = ue->own->admission;
    struct talm_secret proof = {a->talm.session.user, ue->access, challenge + 1};
    struct in6_addr address = addr_user(ue->access, ue->number);
    memcpy(proof.key, &address, sizeof proof.key);
    send_talm(ue,
              (struct talm){TALM_PROOF, ue->access,
                            .fields = {a->talm.ticket, talm_seal(a->talm.session.key, "proof", &proof)}},
              NULL, NULL);
}

static void on_ticket(struct ue *ue, const struct talm *m)
{
    struct admission *a = ue->own->admission;
    struct talm_secret session;
    uint8_t key[TALM_KEY];
    provision_key(ue->node->sc, "talm user", ue->number, key, sizeof key);
    if (!talm_open(key, "session", &m->fields[1], &session) || session.nonce != a->talm.nonce ||
        session.access != ue->access)
        return;
    a->talm.session = session;
    a->talm.ticket = m->fields[0];
    if (!a->talm.first.len)
        a->talm.first = a->talm.ticket;
    prove(ue, m->nonce);
}

static void on_result(struct ue *ue, enum talm_status status)
{
    struct admission *a = ue->own->admission;
    timer_stop(&a->asking.timer);
    if (ue->number > ue->own->phone->users) {
        intruder_refused(ue->own->phone->intruder, status ? 403 : 200);
        return;
    }
    if (status) {
        create(ue);
        return;
    }
    a->talm.holder = ue->access;
    /* At half its life, so that the new ticket stands before the router shuts the old one out. */
    timer_start(ue->node->clock, &a->talm.renewal, time_left(ue) - sc_time(ue->node->sc, "talm.lifetime") / 2,
                on_renewal, ue);
    admission_done(ue);
}

void ticket_input(struct ue *ue, const struct talm *m)
{
    const struct admission *a = ue->own->admission;
    if (!timer_running(&a->asking.timer) || a->asking.port != TALM_PORT)
        return;
    if (m->type == TALM_TICKET && a->talm.asked == TALM_REGISTER)
        on_ticket(ue, m);
    else if (m->type == TALM_CHALLENGE && a->talm.asked == TALM_PRESENT)
        prove(ue, m->nonce);
    else if (m->type == TALM_RESULT && m->nonce == a->talm.nonce)
        on_result(ue, m->value);
}
