/* The Home Subscriber Server: Cx (TS 29.228) over a table of subscribers in SQLite. */
#include "roles/hss/hss.h"

#include <sqlite3.h>

#include "core/base/crypto.h"
#include "roles/node/provision.h"

struct hss {
    struct node *node;
    sqlite3 *db;
    sqlite3_stmt *load, *save;
    char *states;
};

struct record {
    char impi[64], impu[72], server[96];
    struct aka_card card;
    bool registered;
};

static void must(const struct hss *h, int rc)
{
    if (rc != SQLITE_OK && rc != SQLITE_DONE)
        node_fail(h->node, "SQLite: %s", sqlite3_errmsg(h->db));
}

static bool load(struct hss *h, const char *impi, struct record *r)
{
    sqlite3_bind_text(h->load, 1, impi, -1, SQLITE_STATIC);
    bool found = sqlite3_step(h->load) == SQLITE_ROW;
    if (found) {
        COPY(r->impi, impi);
        COPY(r->impu, sqlite3_column_text(h->load, 0));
        memcpy(r->card.k, sqlite3_column_blob(h->load, 1), AKA_KEY);
        memcpy(r->card.opc, sqlite3_column_blob(h->load, 2), AKA_KEY);
        r->card.sqn = sqlite3_column_int64(h->load, 3);
        COPY(r->server, sqlite3_column_text(h->load, 4));
        r->registered = sqlite3_column_int(h->load, 5);
    }
    sqlite3_reset(h->load);
    return found;
}

static void save(struct hss *h, const struct record *r)
{
    sqlite3_bind_text(h->save, 1, r->impi, -1, SQLITE_STATIC);
    sqlite3_bind_text(h->save, 2, r->impu, -1, SQLITE_STATIC);
    sqlite3_bind_blob(h->save, 3, r->card.k, AKA_KEY, SQLITE_STATIC);
    sqlite3_bind_blob(h->save, 4, r->card.opc, AKA_KEY, SQLITE_STATIC);
    sqlite3_bind_int64(h->save, 5, (int64_t)r->card.sqn);
    sqlite3_bind_text(h->save, 6, r->server, -1, SQLITE_STATIC);
    sqlite3_bind_int(h->save, 7, r->registered);
    must(h, sqlite3_step(h->save));
    sqlite3_reset(h->save);
}

static struct msg *locate(struct msg *request, const struct record *r, enum dia_result known,
                          enum dia_result unknown)
{
    struct msg *answer = dia_answer(request, *r->server ? known : unknown);
    if (*r->server)
        dia_add_text(answer, AVP_SERVER_NAME, "%s", r->server);
    return answer;
}

static struct msg *authenticate(struct msg *request, struct record *r)
{
    uint8_t resync[16 + AKA_AUTS], challenge[32];
    struct aka_vector v;
    if (dia_copy(dia_group(request, AVP_AUTH_ITEM), AVP_AUTHORIZATION, resync, sizeof resync)) {
        if (!aka_resync(&r->card, resync, resync + 16))
            return dia_answer(request, DIA_AUTH_REJECTED);
        log_line("%s: sequence number set to %llu from AUTS", r->impi, (unsigned long long)r->card.sqn);
    }
    do { /* SIPp cuts RES at a zero byte, so the guest gets vectors without one */
        crypto_random(v.rand, sizeof v.rand);
        aka_generate(&r->card, AKA_AMF, &v);
    } while (str_starts(r->impi, GUEST_NAME "@") && memchr(v.res, 0, sizeof v.res));
    dia_text(request, AVP_SERVER_NAME, r->server, sizeof r->server);
    memcpy(challenge, v.rand, 16);
    memcpy(challenge + 16, v.autn, 16);
    struct msg *answer = dia_answer(request, DIA_SUCCESS);
    dia_add_text(answer, AVP_USER_NAME, "%s", r->impi);
    dia_add_text(answer, AVP_PUBLIC_IDENTITY, "%s", r->impu);
    dia_add_number(answer, AVP_AUTH_ITEMS, 1);
    void *item = dia_add_group(answer, AVP_AUTH_ITEM);
    dia_add_text(item, AVP_AUTH_SCHEME, "Digest-AKAv1-MD5");
    dia_add(item, AVP_AUTHENTICATE, challenge, sizeof challenge);
    dia_add(item, AVP_AUTHORIZATION, v.res, sizeof v.res);
    dia_add(item, AVP_CK, v.ck, sizeof v.ck);
    dia_add(item, AVP_IK, v.ik, sizeof v.ik);
    return answer;
}

static struct msg *assign(struct msg *request, struct record *r)
{
    uint32_t type = dia_number(request, AVP_ASSIGNMENT_TYPE);
    r->registered = type == CX_REGISTRATION || type == CX_RE_REGISTRATION;
    dia_text(r->registered ? request : NULL, AVP_SERVER_NAME, r->server, sizeof r->server);
    struct msg *answer = dia_answer(request, DIA_SUCCESS);
    dia_add_text(answer, AVP_USER_NAME, "%s", r->impi);
    if (r->registered)
        dia_add_text(answer, AVP_USER_DATA,
                     "<?xml version=\"1.0\" "
                     "encoding=\"UTF-8\"?><IMSSubscription><PrivateID>%s</"
                     "PrivateID><ServiceProfile><PublicIdentity><Identity>%s</Identity>"
                     "</PublicIdentity></ServiceProfile></IMSSubscription>",
                     r->impi, r->impu);
    return answer;
}

static struct msg *answer_known(struct msg *request, enum dia_command command, struct record *r)
{
    switch (command) {
    case DIA_UAR:
        return locate(request, r, CX_SUBSEQUENT_REGISTRATION, CX_FIRST_REGISTRATION);
    case DIA_LIR:
        return r->registered ? locate(request, r, DIA_SUCCESS, CX_NOT_REGISTERED)
                             : dia_answer(request, CX_NOT_REGISTERED);
    case DIA_MAR:
        return authenticate(request, r);
    case DIA_SAR:
        return assign(request, r);
    default:
        return dia_answer(request, DIA_UNABLE);
    }
}

struct node *hss_node(const struct hss *h)
{
    return h->node;
}

void *hss_state(const struct hss *h, int user)
{
    return h->states + user * ((const struct hss_hooks *)h->node->hooks)->state_size;
}

struct msg *hss_answer(struct hss *h, enum dia_command command, struct msg *request)
{
    struct record r;
    char impi[64], impu[72];
    dia_text(request, AVP_PUBLIC_IDENTITY, impu, sizeof impu);
    if (command == DIA_LIR)
        COPY(impi, impu + (str_starts(impu, "sip:") ? 4 : 0));
    else
        dia_text(request, AVP_USER_NAME, impi, sizeof impi);
    bool known = load(h, impi, &r), same = known && str_eq(impu, r.impu);
    struct msg *answer = same ? answer_known(request, command, &r)
                              : dia_answer(request, known ? CX_IDENTITIES_DIFFER : CX_USER_UNKNOWN);
    if (same && (command == DIA_MAR || command == DIA_SAR))
        save(h, &r);
    return answer;
}

static void on_request(void *arg, enum dia_command command, struct msg *request)
{
    struct node *node = arg;
    const struct hss_hooks *hooks = node->hooks;
    if (!hooks->request || !hooks->request(node->state, request))
        dia_send_answer(&node->diameter, hss_answer(node->state, command, request));
}

static void provision(struct hss *h)
{
    const struct scenario *sc = h->node->sc;
    char name[USER_NAME_MAX];
    must(h, sqlite3_exec(h->db, "BEGIN", NULL, NULL, NULL));
    for (int user = GUEST; user <= sc_int(sc, "users"); user++) {
        struct record r = {0};
        format(r.impi, sizeof r.impi, "%s@" HOME_DOMAIN, provision_name(user, name));
        format(r.impu, sizeof r.impu, "sip:%s", r.impi);
        provision_card(sc, user, &r.card);
        if (user == 1 && sc_is(sc, "attack", "sqn-hss-ahead"))
            r.card.sqn = 1ULL << 40;
        save(h, &r);
    }
    must(h, sqlite3_exec(h->db, "COMMIT", NULL, NULL, NULL));
}

/* The table is in memory while the lab runs, so that no disk can delay an answer. */
static void *start(struct node *node)
{
    struct hss *h = xalloc(sizeof *h);
    h->node = node;
    h->states = xalloc((sc_int(node->sc, "users") + 1) * ((const struct hss_hooks *)node->hooks)->state_size);
    must(h, sqlite3_open(":memory:", &h->db));
    must(h, sqlite3_exec(h->db,
                         "CREATE TABLE subscribers (impi TEXT PRIMARY KEY, impu TEXT, k BLOB, opc BLOB, sqn "
                         "INTEGER, scscf TEXT, registered INTEGER) WITHOUT ROWID",
                         NULL, NULL, NULL));
    must(h, sqlite3_prepare_v2(h->db,
                               "SELECT impu, k, opc, sqn, scscf, registered FROM subscribers WHERE impi = ?",
                               -1, &h->load, NULL));
    must(h, sqlite3_prepare_v2(h->db, "REPLACE INTO subscribers VALUES (?, ?, ?, ?, ?, ?, ?)", -1, &h->save,
                               NULL));
    provision(h);
    node_start_diameter(node, NODE_HSS, on_request);
    return h;
}

static void command(void *state, const struct control *c)
{
    struct hss *h = state;
    sqlite3_int64 size;
    uint8_t *image = c->kind == DO_FINISH ? sqlite3_serialize(h->db, "main", &size, 0) : NULL;
    if (image)
        node_record(h->node, "hss.db", image, size);
    sqlite3_free(image);
}

const struct role hss_role = {start, command};
