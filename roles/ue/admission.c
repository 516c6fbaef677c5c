#include "roles/ue/admission.h"

enum { MAX_TRIES = 12, TRIES_BEFORE_ALTERNATIVE = 3, RING_HOPS = 8 };

static void on_repeat(void *arg)
{
    struct repeater *r = arg;
    struct ue *ue = r->ue;
    if (r->tries++ == (r->give_up ? TRIES_BEFORE_ALTERNATIVE : MAX_TRIES)) {
        if (r->give_up)
            r->give_up(ue);
        else
            node_fail(ue->node, "%s got no answer to its %s", ue->name,
                      r->port == CHORD_PORT ? "location update" : "access authentication");
        return;
    }
    int port = topo_radio_port(ue->node->topo, ue->access);
    struct udp u = {{addr_user(NET_LINK, ue->number), r->port},
                    {ue->own->router, r->port},
                    buf_bytes(&r->data),
                    r->data.len};
    if (r->port)
        link_send_udp(&ue->own->phone->link, port, (struct ip6_packet){.src = u.src.addr, .dst = u.dst.addr},
                      &u);
    else
        link_send_frame(&ue->own->phone->link, port, u.data, u.len);
    timer_start(ue->node->clock, timer_named(&r->timer, "the retransmission timer"),
                r->patience << MIN(r->tries - 1, 2), on_repeat, r);
}

void repeater_start(struct repeater *r, struct ue *ue, uint16_t port, struct buf *data, double rtt_ms,
                    void (*give_up)(struct ue *ue))
{
    const struct node *node = ue->node;
    timer_stop(&r->timer);
    buf_free(&r->data);
    rtt_ms += 2 * topo_path_ms(node->topo, node->sc, node->index, topo_node(node->topo, NODE_AR, ue->access),
                               ue->access);
    *r = (struct repeater){ue, *data, port, .patience = sip_t1(ue->own->phone->stack) + from_ms(rtt_ms),
                           .give_up = give_up};
    on_repeat(r);
}

/* With TALM it is the session key, as in step 6 of a ticket's creation. */
static void location_key(const struct ue *ue, uint8_t key[CHORD_KEY])
{
    if (ue->node->traits.access == ACCESS_TALM)
        memcpy(key, ue->own->admission->talm.session.key, CHORD_KEY);
    else
        provision_key(ue->node->sc, "location", ue->number, key, CHORD_KEY);
}

/* The count of attachments orders the bindings, so an older update cannot replace a newer. */
static void update_location(struct ue *ue)
{
    struct admission *a = ue->own->admission;
    struct buf update = {0};
    uint8_t key[CHORD_KEY];
    a->earlier_update.len = 0;
    buf_add(&a->earlier_update, a->locating.data.data, a->locating.data.len);
    location_key(ue, key);
    chord_write(&(struct chord_message){CHORD_UPDATE, .user = ue->number, .id = ue->attachments,
                                        .sequence = ue->attachments,
                                        .address = addr_user(ue->access, ue->number)},
                key, &update);
    repeater_start(&a->locating, ue, CHORD_PORT, &update, 2 * RING_HOPS * sc_num(ue->node->sc, "delay.ar_ar"),
                   NULL);
}

void admission_done(struct ue *ue)
{
    ue_fn *then = ue->own->admission->then;
    ue->own->admission->then = NULL;
    timer_stop(&ue->own->admission->asking.timer);
    if (then)
        then(ue);
    /* A ticket's renewal changes the key of an update that is still under way. */
    if (then ? !sc_is(ue->node->sc, "location", "none") && ue->number <= ue->own->phone->users
             : timer_running(&ue->own->admission->locating.timer))
        update_location(ue);
}

static void send_eap(struct ue *ue, const struct buf *eap)
{
    struct buf frame = {0};
    eapol_write(&frame, ue->access, ue->number, true, eap->data, eap->len);
    repeater_start(&ue->own->admission->asking, ue, 0, &frame, 2 * sc_num(ue->node->sc, "delay.auth"), NULL);
}

static void start_eap(struct ue *ue)
{
    struct admission *a = ue->own->admission;
    char identity[64];
    eap_free(a->eap);
    a->eap = eap_new(&(struct eap_config){false, access_eap_type(ue->node->traits.access),
                                          format(identity, sizeof identity, "%s@" HOME_DOMAIN, ue->name),
                                          &a->card, sc_int(ue->node->sc, "eap.fragment")});
    a->eap_answers = 0;
    send_eap(ue, &(struct buf){0});
}

void admission_frame(struct ue *ue, const struct eapol *frame)
{
    struct admission *a = ue->own->admission;
    struct buf response = {0};
    if (!a || !a->eap || !a->then || frame->start)
        return;
    bool identity = frame->eap.code == EAP_REQUEST && frame->eap.type == EAP_IDENTITY;
    /* A late EAPOL-Start has made the router begin again, or this request is late itself. A new start settles
     * it. */
    if (identity && a->eap_answers && (a->eap_answers > 1 || frame->eap.id != a->identity_id)) {
        start_eap(ue);
        return;
    }
    a->identity_id = identity ? frame->eap.id : a->identity_id;
    enum eap_state state =
        identity || a->eap_answers ? eap_step(a->eap, &frame->eap, &response) : EAP_IGNORED;
    if (state == EAP_GOING &&
        !(a->asking.data.len > response.len &&
          !memcmp(a->asking.data.data + a->asking.data.len - response.len, response.data, response.len))) {
        a->eap_answers++;
        send_eap(ue, &response);
    } else if (state == EAP_DONE) {
        admission_done(ue);
    } else if (state == EAP_FAILED) {
        node_fail(ue->node, "the access authentication of %s failed", ue->name);
    }
    buf_free(&response);
}

void admission_datagram(struct ue *ue, const struct udp *u)
{
    struct talm ticket;
    struct chord_message m;
    uint8_t key[CHORD_KEY];
    if (!ue->own->admission)
        return;
    if (u->dst.port == TALM_PORT && talm_parse(u->data, u->len, &ticket))
        ticket_input(ue, &ticket);
    if (u->dst.port != CHORD_PORT || !chord_parse(u->data, u->len, &m) ||
        !timer_running(&ue->own->admission->locating.timer))
        return;
    location_key(ue, key);
    bool intruder = ue->number > ue->own->phone->users;
    if (!intruder && (!chord_verify(u->data, u->len, key) || m.status || m.id != ue->attachments))
        return;
    timer_stop(&ue->own->admission->locating.timer);
    if (intruder)
        intruder_refused(ue->own->phone->intruder, m.status ? 403 : 200);
}

struct eap *ue_tunnel(const struct ue *ue)
{
    return ue->own->admission ? ue->own->admission->eap : NULL;
}

void admission_start(struct ue *ue, ue_fn *then)
{
    const struct scenario *sc = ue->node->sc;
    enum access_method method = ue->node->traits.access;
    if (method == ACCESS_OPEN && sc_is(sc, "location", "none")) {
        then(ue);
        return;
    }
    if (!ue->own->admission) {
        ue->own->admission = xalloc(sizeof *ue->own->admission);
        access_card(sc, ue->number, &ue->own->admission->card);
    }
    struct admission *a = ue->own->admission;
    a->then = then;
    (method == ACCESS_OPEN ? admission_done : method == ACCESS_TALM ? ticket_start : start_eap)(ue);
}

void admission_stop(struct ue *ue)
{
    if (!ue->own->admission)
        return;
    timer_stop(&ue->own->admission->asking.timer);
    timer_stop(&ue->own->admission->locating.timer);
    timer_stop(&ue->own->admission->talm.renewal);
}
