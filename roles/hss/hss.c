/* The Home Subscriber Server: Cx (TS 29.228) over a table of subscribers in SQLite. */
#include "roles/hss/cx.h"

#include <sqlite3.h>

struct hss {
    struct node *node;
    sqlite3 *db;
    sqlite3_stmt *load, *save;
    char *states;
};

static void must(const struct hss *h, int rc)
{
    if (rc != SQLITE_OK && rc != SQLITE_DONE)
        node_fail(h->node, "SQLite: %s", sqlite3_errmsg(h->db));
}

static void load(struct hss *h, int user, struct record *r)
{
    *r = (struct record){user};
    sqlite3_bind_text(h->load, 1, provision_impi(h->node->sc, user, r->impi), -1, SQLITE_STATIC);
    if (sqlite3_step(h->load) == SQLITE_ROW) {
        COPY(r->impu, sqlite3_column_text(h->load, 0));
        if (provision_own(h->node->sc, user)) {
            provision_card(h->node->sc, user, &r->card);
        } else {
            memcpy(r->card.k, sqlite3_column_blob(h->load, 1), AKA_KEY);
            memcpy(r->card.opc, sqlite3_column_blob(h->load, 2), AKA_KEY);
        }
        r->card.sqn = sqlite3_column_int64(h->load, 3);
        COPY(r->server, sqlite3_column_text(h->load, 4));
        r->standing = sqlite3_column_int(h->load, 5);
    }
    sqlite3_reset(h->load);
}

/* The table ends up in the run's folder, so the keys of the user's own subscribers stay out of it. */
static void save(struct hss *h, const struct record *r)
{
    int key_len = provision_own(h->node->sc, r->user) ? 0 : AKA_KEY;
    sqlite3_bind_text(h->save, 1, r->impi, -1, SQLITE_STATIC);
    sqlite3_bind_text(h->save, 2, r->impu, -1, SQLITE_STATIC);
    sqlite3_bind_blob(h->save, 3, r->card.k, key_len, SQLITE_STATIC);
    sqlite3_bind_blob(h->save, 4, r->card.opc, key_len, SQLITE_STATIC);
    sqlite3_bind_int64(h->save, 5, (int64_t)r->card.sqn);
    sqlite3_bind_text(h->save, 6, r->server, -1, SQLITE_STATIC);
    sqlite3_bind_int(h->save, 7, r->standing);
    must(h, sqlite3_step(h->save));
    sqlite3_reset(h->save);
}

struct node *hss_node(const struct hss *h)
{
    return h->node;
}

void *hss_state(const struct hss *h, int user)
{
    return h->states + user * ((const struct hss_hooks *)h->node->hooks)->state_size;
}

/* The first that a request lacks, or 0. An SAR needs only one of the two identities. */
static enum dia_avp missing(enum dia_command command, struct msg *request)
{
    static const enum dia_avp needed[][6] = {
        {AVP_PUBLIC_IDENTITY, AVP_USER_NAME, AVP_VISITED_NETWORK},
        {AVP_SERVER_NAME, AVP_ASSIGNMENT_TYPE},
        {AVP_PUBLIC_IDENTITY},
        {AVP_PUBLIC_IDENTITY, AVP_USER_NAME, AVP_AUTH_ITEM, AVP_SERVER_NAME}};
    for (const enum dia_avp *code = needed[command - DIA_UAR]; *code; code++)
        if (!dia_group(request, *code))
            return *code;
    return dia_group(request, AVP_USER_NAME) || dia_group(request, AVP_PUBLIC_IDENTITY) ? 0
                                                                                        : AVP_PUBLIC_IDENTITY;
}

static struct msg *refuse_incomplete(struct msg *request, enum dia_avp code)
{
    struct msg *answer = dia_answer(request, DIA_MISSING_AVP);
    void *failed = dia_add_group(answer, AVP_FAILED);
    if (code == AVP_AUTH_ITEM)
        dia_add_group(failed, code);
    else if (code == AVP_ASSIGNMENT_TYPE)
        dia_add_number(failed, code, 0);
    else
        dia_add(failed, code, "", 0);
    return answer;
}

static struct msg *answer_cx(struct hss *h, enum dia_command command, struct msg *request, bool any_scheme)
{
    const struct scenario *sc = h->node->sc;
    struct record r;
    char impi[2 * IDENTITY_MAX], impu[2 * IDENTITY_MAX];
    if (command < DIA_UAR || command > DIA_MAR)
        return dia_answer(request, DIA_UNABLE);
    if (missing(command, request))
        return refuse_incomplete(request, missing(command, request));
    int by_impu = provision_uri(sc, dia_text(request, AVP_PUBLIC_IDENTITY, impu, sizeof impu)),
        by_impi = *dia_text(request, AVP_USER_NAME, impi, sizeof impi) ? provision_user(sc, impi) : by_impu;
    if (!*impu)
        by_impu = by_impi;
    if (by_impu < 0 || by_impu != by_impi)
        return dia_answer(request, by_impu < 0 || by_impi < 0 ? CX_USER_UNKNOWN : CX_IDENTITIES_DIFFER);
    load(h, by_impu, &r);
    struct msg *answer = cx_answer(sc, command, request, &r, any_scheme);
    if (command == DIA_MAR || command == DIA_SAR)
        save(h, &r);
    return answer;
}

struct msg *hss_answer(struct hss *h, enum dia_command command, struct msg *request)
{
    return answer_cx(h, command, request, true);
}

static void on_request(void *arg, enum dia_command command, struct msg *request)
{
    struct node *node = arg;
    const struct hss_hooks *hooks = node->hooks;
    if (!hooks->request || !hooks->request(node->state, request))
        dia_send_answer(&node->diameter, answer_cx(node->state, command, request, false));
}

static void provision(struct hss *h)
{
    const struct scenario *sc = h->node->sc;
    char name[USER_NAME_MAX];
    must(h, sqlite3_exec(h->db, "BEGIN", NULL, NULL, NULL));
    for (int user = GUEST; user < provision_count(sc); user++) {
        struct record r = {user};
        provision_impi(sc, user, r.impi);
        format(r.impu, sizeof r.impu, "sip:%s@" HOME_DOMAIN, provision_name(sc, user, name));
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
    h->states = xalloc(provision_count(node->sc) * ((const struct hss_hooks *)node->hooks)->state_size);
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
