/* EAPOL, TALM and location messages. */
#include "core/analysis/decode_private.h"
#include "roles/proto/chord/chord.h"
#include "roles/proto/eap/eap.h"
#include "roles/proto/talm/talm.h"

bool decode_eapol(struct decoder *d, struct message *m, const struct pcapng_packet *packet)
{
    struct eapol frame;
    if (!eapol_parse(packet->frame, packet->len, &frame))
        return false;
    m->protocol = PROTO_EAP;
    m->phase = PHASE_ACCESS;
    m->from =
        topo_node(d->topo, frame.from_station ? NODE_UE : NODE_AR, frame.from_station ? 1 : frame.access);
    m->access = frame.access;
    m->user = frame.station;
    m->request = frame.from_station;
    m->data = packet->frame + ETHER_LEN;
    m->bytes = m->len = packet->len - ETHER_LEN;
    m->kind = !frame.start && frame.eap.code == EAP_SUCCESS ? KIND_ADMITTED : KIND_OTHER;
    if (frame.start)
        COPY(m->label, "EAPOL-Start");
    else
        eap_label(&frame.eap, m->label);
    /* Identifiers have 8 bits and come round again, so only the packet just before can be a repeat. */
    uint32_t sender[] = {m->from, m->user};
    uint64_t hash = hash_bytes(m->data, m->len), *last = map_get(&d->windows, sender, sizeof sender);
    if (!last)
        map_put(&d->windows, sender, sizeof sender, last = xalloc(sizeof *last));
    m->repeated = !d->of_losses && *last == hash;
    *last = hash;
    if (m->from >= 0)
        decoder_emit(d, m, 0);
    return true;
}

void decode_talm(struct decoder *d, struct message *m)
{
    struct talm talm;
    if (!talm_parse(m->data, m->len, &talm))
        return;
    m->protocol = PROTO_TALM;
    m->phase = PHASE_ACCESS;
    m->user = talm.station;
    m->request = talm.type == TALM_REGISTER || talm.type == TALM_SERVER_REQUEST || talm.type == TALM_PROOF ||
                 talm.type == TALM_PRESENT || talm.type == TALM_COLLECT;
    m->kind = talm.type != TALM_RESULT ? KIND_OTHER : talm.value ? KIND_REFUSED : KIND_ADMITTED;
    talm_label(&talm, m->label);
    decoder_emit(d, m, talm.nonce + talm.type);
}

void decode_chord(struct decoder *d, struct message *m)
{
    struct chord_message c;
    if (!chord_parse(m->data, m->len, &c))
        return;
    m->protocol = PROTO_CHORD;
    m->phase = c.type == CHORD_PROBE || c.type == CHORD_ALIVE ? PHASE_OTHER : PHASE_LOCATION;
    if (c.type > CHORD_FOUND)
        m->user = -1;
    else if (c.station || m->user < 0)
        m->user = c.station ? c.station : c.user;
    m->request = c.type <= CHORD_SEARCH;
    m->kind = c.type != CHORD_UPDATED ? KIND_OTHER : c.status ? KIND_REFUSED : KIND_LOCATED;
    chord_label(&c, m->label);
    decoder_emit(d, m, 0);
}
