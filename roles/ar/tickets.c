/* TALM at the access router: it has tickets made, collects them from the previous router, and admits a UE
 * only once it has proved the session key. The UE's repeats drive every retransmission. */
#include "core/base/crypto.h"
#include "roles/ar/ar.h"
#include "roles/node/provision.h"
#include "roles/proto/talm/talm.h"

/* A station's attempt. */
struct attempt {
    struct ar *ar;
    int station;
    struct talm request, reply; /* the reply has type 0 until there is one */
    uint64_t challenge;
    bool has_key;
    uint8_t ticket_key[TALM_KEY];
    struct timer expiry;
};

/* What this router can pass on about a subscriber whom it has admitted. */
struct record {
    bool known;
    struct talm_secret secret; /* with the ticket's key */
    uint8_t session_key[TALM_KEY];
};

struct tickets {
    struct socket *socket;
    uint8_t server_key[TALM_KEY];
    struct attempt *attempts;
    struct record *records;
};

static void reply(struct attempt *a, struct talm m)
{
    struct buf out = {0};
    m.user = a->request.user;
    m.station = a->station;
    a->reply = m;
    talm_write(&m, &out);
    ar_tell(a->ar, a->station, TALM_PORT, &out);
}

static void conclude(struct attempt *a, enum talm_status status)
{
    if (status)
        log_line("refused station %d as user%d: %s", a->station, a->request.user,
                 talm_label(&(struct talm){TALM_RESULT, status}, (char[64]){0}));
    reply(a, (struct talm){TALM_RESULT, status, .nonce = a->request.nonce});
}

static void pair_key(const struct ar *ar, int other, uint8_t key[TALM_KEY])
{
    provision_key(ar->node->sc, "talm pair", MIN(ar->access, other) << 8 | MAX(ar->access, other), key,
                  TALM_KEY);
}

/* Step 2 of creation. */
static void ask_server(struct attempt *a)
{
    struct ar *ar = a->ar;
    struct talm m = {TALM_SERVER_REQUEST, ar->access, a->request.user, a->station, a->request.nonce};
    struct talm_secret asked = {a->request.user, ar->access, a->request.nonce};
    struct buf out = {0};
    put64(asked.key, a->challenge);
    m.fields[0] = talm_seal(ar->tickets->server_key, "request", &asked);
    talm_write(&m, &out);
    socket_send(ar->tickets->socket, &(struct endpoint){*node_addr(ar->node, NODE_AUTH), TALM_PORT}, out.data,
                out.len);
    buf_free(&out);
}

static enum talm_status open_ticket(const struct attempt *a, const struct talm_field *ticket,
                                    struct talm_secret *session)
{
    if (!a->has_key || !talm_open(a->ticket_key, "ticket", ticket, session) ||
        session->user != a->request.user)
        return TALM_UNKNOWN;
    return session->until_ms <= clock_date(a->ar->node->clock) / MS ? TALM_EXPIRED : TALM_ADMITTED;
}

/* The end of collection. As printed it proves nothing about the UE, so a challenge follows. */
static void on_collected(struct attempt *a, const struct record *r)
{
    struct talm_secret session;
    a->has_key = r->known;
    memcpy(a->ticket_key, r->secret.key, TALM_KEY);
    enum talm_status status = open_ticket(a, &a->request.fields[0], &session);
    if (status)
        conclude(a, status);
    else
        reply(a, (struct talm){TALM_CHALLENGE, .nonce = a->challenge});
}

/* Step 2 of collection. */
static void ask_previous(struct attempt *a)
{
    struct ar *ar = a->ar;
    struct talm m = {TALM_COLLECT, ar->access, a->request.user, a->station, a->request.nonce};
    struct buf out = {0};
    uint8_t key[TALM_KEY];
    if (a->request.value == ar->access) {
        on_collected(a, &ar->tickets->records[m.user]);
        return;
    }
    pair_key(ar, a->request.value, key);
    m.fields[0] = talm_seal(key, "collect", &(struct talm_secret){m.user, ar->access, a->challenge});
    talm_write(&m, &out);
    ar_tell_router(ar, ar->tickets->socket, a->request.value, TALM_PORT, &out);
}

static void on_expiry(void *arg)
{
    struct attempt *a = arg;
    log_line("the ticket of station %d has expired", a->station);
    ar_admit(a->ar, a->station, false);
}

/* Step 6 of creation, and the proof that follows collection: the UE's address under the session key. */
static void on_proof(struct attempt *a, const struct talm *m)
{
    struct ar *ar = a->ar;
    struct in6_addr address = addr_user(ar->access, a->station);
    struct talm_secret session, proof;
    enum talm_status status = open_ticket(a, &m->fields[0], &session);
    if (!status && (!talm_open(session.key, "proof", &m->fields[1], &proof) ||
                    proof.nonce != a->challenge + 1 || memcmp(proof.key, &address, sizeof address) != 0))
        status = TALM_NO_KEY;
    if (!status) {
        struct record *r = &ar->tickets->records[session.user];
        *r = (struct record){true, session};
        memcpy(r->session_key, session.key, TALM_KEY);
        memcpy(r->secret.key, a->ticket_key, TALM_KEY);
        ar_admit(ar, a->station, true);
        timer_start(ar->node->clock, &a->expiry, session.until_ms * MS - clock_date(ar->node->clock),
                    on_expiry, a);
    }
    conclude(a, status);
}

void tickets_input(struct ar *ar, int station, const uint8_t *data, size_t len)
{
    struct attempt *a = &ar->tickets->attempts[station];
    struct talm m;
    if (!talm_parse(data, len, &m) || m.user < 1 || m.user >= ar->stations)
        return;
    bool again = a->ar && m.nonce == a->request.nonce;
    if (m.type == TALM_PROOF && again)
        on_proof(a, &m);
    if (m.type != TALM_REGISTER && m.type != TALM_PRESENT)
        return;
    if (!again) {
        a->ar = ar;
        a->station = station;
        a->request = m;
        a->reply.type = 0;
        a->has_key = false;
        crypto_random(&a->challenge, sizeof a->challenge);
    }
    if (a->reply.type)
        reply(a, a->reply);
    else
        (m.type == TALM_REGISTER ? ask_server : ask_previous)(a);
}

/* Step 3 of collection, at the previous router. An access of 0 says that it has no ticket. */
static void hand_over(struct ar *ar, struct talm m, const uint8_t *key, const struct talm_secret *asked)
{
    const struct record *r = &ar->tickets->records[asked->user < ar->stations ? asked->user : 0];
    struct talm_secret answer = r->secret;
    struct buf out = {0};
    int to = m.value;
    answer.nonce = asked->nonce;
    m.type = TALM_COLLECTED;
    m.value = (uint8_t)ar->access;
    m.fields[0] = talm_seal(key, "collected", &answer);
    talm_write(&m, &out);
    ar_tell_router(ar, ar->tickets->socket, to, TALM_PORT, &out);
}

static void on_network(void *arg, const struct endpoint *from, const uint8_t *data, size_t len)
{
    struct ar *ar = arg;
    struct talm m;
    struct talm_secret secret;
    uint8_t key[TALM_KEY];
    if (!talm_parse(data, len, &m) || m.station > ar->stations)
        return;
    struct attempt *a = &ar->tickets->attempts[m.station];
    bool waiting = a->ar && !a->reply.type;
    pair_key(ar, m.value, key);
    if (m.type == TALM_COLLECT && talm_open(key, "collect", &m.fields[0], &secret)) {
        hand_over(ar, m, key, &secret);
    } else if (m.type == TALM_COLLECTED && waiting && talm_open(key, "collected", &m.fields[0], &secret) &&
               secret.nonce == a->challenge) {
        on_collected(a, &(struct record){secret.access != 0, secret});
    } else if (m.type == TALM_SERVER_RESPONSE && waiting &&
               talm_open(ar->tickets->server_key, "ticket key", &m.fields[2], &secret) &&
               secret.nonce == a->challenge) {
        a->has_key = true;
        memcpy(a->ticket_key, secret.key, TALM_KEY);
        reply(a, (struct talm){TALM_TICKET, .nonce = a->challenge,
                               .fields = {m.fields[0], m.fields[1]}}); /* step 5 */
    }
}

const uint8_t *tickets_session_key(const struct ar *ar, int user)
{
    const struct record *r = &ar->tickets->records[user];
    return r->known ? r->session_key : NULL;
}

void tickets_start(struct ar *ar)
{
    struct tickets *t = ar->tickets = xalloc(sizeof *t);
    t->attempts = xalloc((ar->stations + 1) * sizeof *t->attempts);
    t->records = xalloc(ar->stations * sizeof *t->records);
    provision_key(ar->node->sc, "talm router", ar->access, t->server_key, TALM_KEY);
    t->socket = socket_open(ar->node, TALM_PORT, on_network, ar);
    node_ready(ar->node);
}
