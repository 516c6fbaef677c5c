/* 802.1X at the access router: EAP over EAPOL toward the UE, and Diameter EAP behind. The UE repeats its last
 * packet until it is answered, which also recovers a lost Success. */
#include "core/base/crypto.h"
#include "roles/access/eap_server.h"
#include "roles/ar/ar.h"

struct port {
    struct ar *ar;
    int station;
    bool asking, asked_identity; /* the server; the station */
    uint8_t id;                  /* of the request that is out */
    unsigned attempts;
    char identity[64];
    struct buf last; /* the last packet to the station */
};

struct authenticator {
    struct port *ports;
    struct eap_server *local; /* if the tunnel ends here */
};

static void transmit(struct port *p)
{
    struct buf frame = {0};
    eapol_write(&frame, p->ar->access, p->station, false, p->last.data, p->last.len);
    link_send_frame(&p->ar->link, p->ar->radio, buf_bytes(&frame), frame.len);
    buf_free(&frame);
}

static void relay(struct port *p, const uint8_t *data, size_t len, bool success)
{
    struct eap_packet next;
    if (!eap_parse(data, len, &next))
        return;
    if (success)
        ar_admit(p->ar, p->station, true);
    p->id = next.id + (next.code != EAP_REQUEST);
    p->asked_identity = false;
    p->last.len = 0;
    buf_add(&p->last, data, len);
    transmit(p);
}

static void on_answer(void *arg, struct msg *answer)
{
    struct port *p = arg;
    size_t len;
    const uint8_t *payload = dia_bytes(answer, AVP_EAP_PAYLOAD, &len);
    p->asking = false;
    relay(p, payload, len, dia_result(answer) == DIA_SUCCESS);
}

static void ask_server(struct port *p, const struct eap_packet *in)
{
    char session[32];
    if (in->type == EAP_IDENTITY)
        format(p->identity, sizeof p->identity, "%.*s", (int)in->len, in->data);
    struct msg *m =
        dia_request(&p->ar->node->diameter, DIA_EAP,
                    format(session, sizeof session, "%d;%d;%u", p->ar->access, p->station, p->attempts));
    dia_add_text(m, AVP_USER_NAME, "%s", p->identity);
    dia_add(m, AVP_EAP_PAYLOAD, in->whole, in->size);
    p->asking = true;
    dia_send(&p->ar->node->diameter, m, on_answer, p);
}

void authenticator_input(struct ar *ar, const struct eapol *frame)
{
    struct port *p = &ar->authenticator->ports[frame->station];
    struct buf next = {0};
    uint8_t key[EAP_KEY];
    p->ar = ar;
    p->station = frame->station;
    if (p->asking || (!frame->start && (frame->eap.code != EAP_RESPONSE || !p->last.len)))
        return;
    if (frame->start && !p->asked_identity) {
        /* Far from the last conversation's identifiers, whose packets may still be on their way. */
        eap_write(&next, EAP_REQUEST, (uint8_t)(p->last.len ? p->id + 32U : crypto_random32()), EAP_IDENTITY,
                  "", 0);
        relay(p, buf_bytes(&next), next.len, false);
        p->asked_identity = true;
        p->attempts++;
    } else if (frame->start || frame->eap.id == (uint8_t)(p->id - 1)) {
        transmit(p);
    } else if (frame->eap.id == p->id && ar->authenticator->local) {
        bool done = eap_server_step(ar->authenticator->local, ar->access, p->station, &frame->eap, &next,
                                    key) == EAP_DONE;
        relay(p, buf_bytes(&next), next.len, done);
    } else if (frame->eap.id == p->id) {
        ask_server(p, &frame->eap);
    }
    buf_free(&next);
}

void authenticator_start(struct ar *ar)
{
    bool local = ar->method == ACCESS_LOCAL_TLS;
    ar->authenticator = xmemdup(&(struct authenticator){xalloc((ar->stations + 1) * sizeof(struct port)),
                                                        local ? eap_server_new(ar->node) : NULL},
                                sizeof(struct authenticator));
    node_start_diameter(ar->node, local ? NODE_HSS : NODE_AUTH, NULL);
}
