#include "roles/proto/eap/method.h"

/* With Ed25519 every flight has a fixed size. A test holds these to the round trips on the wire. */
enum { SERVER_FLIGHT = 715, CLIENT_FLIGHT = 680, FRAME_HEADER = 18 };

bool eap_parse(const uint8_t *data, size_t len, struct eap_packet *out)
{
    size_t size = len < 4 ? 0 : get16(data + 2);
    if (size < 4 || size > MIN(len, EAP_MAX) || data[0] < EAP_REQUEST || data[0] > EAP_FAILURE ||
        (data[0] < EAP_SUCCESS) != (size > 4))
        return false;
    *out = (struct eap_packet){
        data[0], data[1], size > 4 ? data[4] : 0, data, data + MIN(size, 5), size, size - MIN(size, 5)};
    return true;
}

void eap_write(struct buf *out, enum eap_code code, uint8_t id, uint8_t type, const void *data, size_t len)
{
    buf_int(out, (uint32_t)code << 24 | (uint32_t)id << 16 | (type ? 5 + len : 4), 4);
    if (type)
        buf_int(out, type, 1);
    if (type)
        buf_add(out, data, len);
}

int eap_round_trips(enum eap_type method, size_t fragment)
{
    return method == EAP_AKA ? 2 : 4 + (int)((SERVER_FLIGHT - 1) / fragment + (CLIENT_FLIGHT - 1) / fragment);
}

struct eap *eap_new(const struct eap_config *config)
{
    struct eap *e = xalloc(sizeof *e);
    e->config = *config;
    COPY(e->identity, config->identity);
    return e;
}

void eap_free(struct eap *e)
{
    if (!e)
        return;
    SSL_free(e->tls);
    buf_free(&e->last);
    buf_free(&e->incoming);
    buf_free(&e->outgoing);
    free(e);
}

const uint8_t *eap_key(const struct eap *e)
{
    return e->key;
}

static enum eap_state next(struct eap *e, const struct eap_packet *in, struct buf *out)
{
    bool server = e->config.server;
    uint8_t id = in->id + server;
    /* A Success counts only once the server has proved itself. */
    if (!server && in->code >= EAP_SUCCESS)
        return in->code == EAP_SUCCESS && e->authenticated ? EAP_DONE : EAP_FAILED;
    if (!server && in->type == EAP_IDENTITY) {
        eap_write(out, EAP_RESPONSE, id, EAP_IDENTITY, e->identity, strlen(e->identity));
        return EAP_GOING;
    }
    bool expected = in->type == (server && !e->answered ? EAP_IDENTITY : e->config.method);
    enum eap_state state =
        !expected ? EAP_FAILED : (e->config.method == EAP_AKA ? eap_aka_step : eap_tls_step)(e, in, id, out);
    if (server && state != EAP_GOING)
        eap_write(out, state == EAP_DONE ? EAP_SUCCESS : EAP_FAILURE, in->id, 0, NULL, 0);
    return state;
}

enum eap_state eap_step(struct eap *e, const struct eap_packet *in, struct buf *out)
{
    bool final = in->code >= EAP_SUCCESS, repeated = e->answered && !final && in->id == e->last_id;
    if ((in->code == EAP_RESPONSE) != e->config.server)
        return EAP_IGNORED;
    if (!repeated && (e->state != EAP_GOING || (e->answered && in->id != (uint8_t)(e->last_id + !final))))
        return EAP_IGNORED;
    if (!repeated) {
        e->last.len = 0;
        e->state = next(e, in, &e->last);
        e->last_id = in->id;
        e->answered = true;
    }
    buf_add(out, e->last.data, e->last.len);
    return e->state;
}

void eapol_write(struct buf *out, int access, int station, bool from_station, const void *eap, size_t len)
{
    uint64_t own =
        0x020100000000 | (uint64_t)(station >> 16) << 24 | (uint64_t)access << 16 | (station & 0xffff);
    buf_int(out, from_station ? 0x0180c2000003 : own, 6); /* the group address of 802.1X */
    buf_int(out, from_station ? own : own & ~0xff00ffffULL, 6);
    buf_int(out, (uint64_t)ETHERTYPE_EAPOL << 32 | 2 << 24 | !len << 16 | len, 6);
    buf_add(out, eap, len);
}

bool eapol_parse(const uint8_t *frame, size_t len, struct eapol *out)
{
    if (len < FRAME_HEADER || get16(frame + 12) != ETHERTYPE_EAPOL || get16(frame + 6) != 0x0201 ||
        frame[15] > 1)
        return false;
    const uint8_t *station = frame + (frame[0] & 1 ? 6 : 0);
    *out = (struct eapol){frame[9], station[2] << 16 | get16(station + 4), frame[0] & 1, frame[15] == 1};
    return out->start || eap_parse(frame + FRAME_HEADER, len - FRAME_HEADER, &out->eap);
}
