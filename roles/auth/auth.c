/* The authentication server of the home network: Diameter EAP, and the issuer of TALM's tickets. */
#include "core/base/crypto.h"
#include "roles/access/eap_server.h"
#include "roles/node/provision.h"
#include "roles/node/socket.h"
#include "roles/proto/talm/talm.h"

struct auth {
    struct node *node;
    struct eap_server *eap;
    struct socket *talm;
    uint8_t ticket_secret[TALM_KEY];
};

/* A Session-Id is HOST;ACCESS;STATION;ATTEMPT. */
static void on_diameter(void *arg, enum dia_command command, struct msg *request)
{
    struct auth *a = ((struct node *)arg)->state;
    struct eap_packet in;
    struct buf out = {0};
    char session[96], *rest = dia_text(request, AVP_SESSION_ID, session, sizeof session);
    uint8_t key[EAP_KEY];
    size_t len;
    const uint8_t *payload = dia_bytes(request, AVP_EAP_PAYLOAD, &len);
    strsep(&rest, ";");
    int access = (int)str_int(strsep(&rest, ";"), 0), station = (int)str_int(strsep(&rest, ";"), 0);
    enum eap_state state = command == DIA_EAP && eap_parse(payload, len, &in)
                               ? eap_server_step(a->eap, access, station, &in, &out, key)
                               : EAP_IGNORED;
    struct msg *answer = dia_answer(request, state == EAP_GOING    ? DIA_MORE_ROUNDS
                                             : state == EAP_DONE   ? DIA_SUCCESS
                                             : state == EAP_FAILED ? DIA_AUTH_REJECTED
                                                                   : DIA_UNABLE);
    if (out.len)
        dia_add(answer, AVP_EAP_PAYLOAD, out.data, out.len);
    if (state == EAP_DONE)
        dia_add(answer, AVP_EAP_KEY, key, sizeof key);
    dia_send_answer(&a->node->diameter, answer);
    buf_free(&out);
}

/* Steps 3 and 4 of creation: a session key in a ticket, sealed again for the UE; and the ticket's key for the
 * AR. */
static void on_talm(void *arg, const struct endpoint *from, const uint8_t *data, size_t len)
{
    struct auth *a = arg;
    const struct scenario *sc = a->node->sc;
    struct talm m;
    struct talm_secret asked;
    struct buf out = {0};
    uint8_t ar_key[TALM_KEY], ue_key[TALM_KEY], ticket_key[TALM_KEY];
    if (!talm_parse(data, len, &m) || m.type != TALM_SERVER_REQUEST)
        return;
    provision_key(sc, "talm router", m.value, ar_key, sizeof ar_key);
    if (!talm_open(ar_key, "request", &m.fields[0], &asked) || asked.user < 1 ||
        asked.user > sc_int(sc, "users"))
        return;
    provision_key(sc, "talm user", asked.user, ue_key, sizeof ue_key);
    crypto_hmac(HASH_SHA256, a->ticket_secret, TALM_KEY, &asked.user, sizeof asked.user, ticket_key,
                TALM_KEY);
    nsec now = clock_date(a->node->clock);
    struct talm_secret session = {asked.user, asked.access, asked.nonce, now / MS,
                                  (now + sc_time(sc, "talm.lifetime")) / MS};
    crypto_random(session.key, TALM_KEY);
    m.type = TALM_SERVER_RESPONSE;
    m.fields[0] = talm_seal(ticket_key, "ticket", &session);
    m.fields[1] = talm_seal(ue_key, "session", &session);
    session.nonce = get64(asked.key); /* the AR's own */
    memcpy(session.key, ticket_key, TALM_KEY);
    m.fields[2] = talm_seal(ar_key, "ticket key", &session);
    talm_write(&m, &out);
    socket_send(a->talm, from, out.data, out.len);
    buf_free(&out);
}

static void *start(struct node *node)
{
    struct auth *a = xalloc(sizeof *a);
    a->node = node;
    if (node->traits.access == ACCESS_TALM) {
        crypto_random(a->ticket_secret, TALM_KEY);
        a->talm = socket_open(node, TALM_PORT, on_talm, a);
        node_ready(node);
        return a;
    }
    const struct access_hooks *hooks = node->hooks;
    a->eap = eap_server_new(node);
    node_start_diameter(node, hooks->tunnel_done ? NODE_HSS : NODE_AUTH, on_diameter);
    return a;
}

const struct role auth_role = {start};
