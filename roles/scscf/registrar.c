/* REGISTER (RFC 3261, 10.3), with IMS AKA or a password (TS 33.203, 6.1 and annex N). */
#include "core/base/crypto.h"
#include "roles/scscf/private.h"

/* A REGISTER that waits for the HSS. */
struct pending {
    struct subscriber *user;
    struct sip_server *server;
    struct digest digest;
};

static struct pending *wait_for_hss(struct subscriber *u, struct sip_server *server,
                                    const struct digest *digest)
{
    struct pending *p = xalloc(sizeof *p);
    p->user = u;
    p->server = server;
    if (digest)
        p->digest = *digest;
    return p;
}

static struct msg *auth_request(struct subscriber *u, const char *username, const char *scheme, void **item)
{
    struct msg *m = dia_request(&u->scscf->sip.node->diameter, DIA_MAR, NULL);
    dia_add_text(m, AVP_USER_NAME, "%s", username);
    dia_add_text(m, AVP_PUBLIC_IDENTITY, "sip:%s@" HOME_DOMAIN, u->name);
    dia_add_text(m, AVP_SERVER_NAME, "sip:[%s]", ADDR(&u->scscf->sip.self.addr));
    dia_add_number(m, AVP_AUTH_ITEMS, 1);
    *item = dia_add_group(m, AVP_AUTH_ITEM);
    dia_add_text(*item, AVP_AUTH_SCHEME, "%s", scheme);
    timer_stop(&u->release);
    return m;
}

struct msg *scscf_vector_request(struct subscriber *u, const char *scheme, void **item)
{
    char impi[IDENTITY_MAX];
    return auth_request(u, provision_impi(u->scscf->sip.node->sc, u->number, impi), scheme, item);
}

/* RES has 4 to 16 bytes. */
static bool read_aka(struct msg *answer, struct digest *d)
{
    void *item = dia_group(answer, AVP_AUTH_ITEM);
    uint8_t challenge[32];
    size_t len;
    const uint8_t *res = dia_bytes(item, AVP_AUTHORIZATION, &len);
    if (dia_result(answer) != DIA_SUCCESS || !dia_copy(item, AVP_AUTHENTICATE, challenge, sizeof challenge) ||
        len < 4 || len > sizeof d->secret)
        return false;
    memcpy(d->vector.rand, challenge, 16);
    memcpy(d->vector.autn, challenge + 16, 16);
    memcpy(len == AKA_RES ? d->vector.res : d->secret, res, len);
    d->secret_len = len == AKA_RES ? 0 : len;
    return dia_copy(item, AVP_CK, d->vector.ck, AKA_KEY) && dia_copy(item, AVP_IK, d->vector.ik, AKA_KEY);
}

bool scscf_read_vector(struct msg *answer, struct aka_vector *v)
{
    struct digest d = {0};
    bool read = read_aka(answer, &d) && !d.secret_len;
    *v = d.vector;
    return read;
}

static bool read_password(struct msg *answer, struct digest *d)
{
    char hash[40];
    dia_text(dia_group(dia_group(answer, AVP_AUTH_ITEM), AVP_DIGEST_AUTHENTICATE), AVP_DIGEST_HA1, hash,
             sizeof hash);
    return d->of_password =
               dia_result(answer) == DIA_SUCCESS && hex_decode(hash, d->secret, sizeof d->secret);
}

static void refuse_after(struct sip_server *server, struct msg *answer)
{
    enum dia_result result = dia_result(answer);
    bool forbidden = result == DIA_AUTH_REJECTED || result == DIA_NOT_AUTHORISED ||
                     (result >= CX_USER_UNKNOWN && result <= CX_UNKNOWN_SCHEME);
    sip_reply(server,
              !answer     ? 504
              : forbidden ? 403
                          : 500,
              answer && !forbidden ? "Unusable Answer from the HSS" : NULL);
}

static void open_challenge(struct subscriber *u, struct sip_server *server, const struct digest *d,
                           const char *reason)
{
    struct sip_msg *request = sip_server_request(server), *response = sip_response(request, 401, reason);
    const char *earlier = sip_header_param(request, "Authorization", "response");
    u->challenges[u->challenged++ % MAX_CHALLENGES] = *d;
    if (d->of_password)
        digest_challenge_password(response, d, earlier && *earlier);
    else
        digest_challenge(response, &d->vector);
    sip_server_send(server, response);
}

void scscf_challenge(struct subscriber *u, struct sip_server *server, const struct aka_vector *v,
                     const char *reason)
{
    open_challenge(u, server, &(struct digest){*v}, reason);
}

static void on_vector(void *arg, struct msg *answer)
{
    struct pending *p = arg;
    if (read_password(answer, &p->digest))
        crypto_random(&p->digest.vector, sizeof p->digest.vector); /* for the nonce */
    if (p->digest.of_password || read_aka(answer, &p->digest))
        open_challenge(p->user, p->server, &p->digest, NULL);
    else
        refuse_after(p->server, answer);
    free(p);
}

static void challenge(struct subscriber *u, struct sip_server *server, const uint8_t *rand_auts)
{
    void *item;
    struct msg *m = scscf_vector_request(
        u, provision_has_password(u->scscf->sip.node->sc, u->number) ? CX_SCHEME_PASSWORD : CX_SCHEME_AKA,
        &item);
    if (rand_auts)
        dia_add(item, AVP_AUTHORIZATION, rand_auts, 16 + AKA_AUTS);
    dia_send(&u->scscf->sip.node->diameter, m, on_vector, wait_for_hss(u, server, NULL));
}

/* The 200 goes first, while the P-CSCF still has the SAs. */
static void accept_and_remove(struct subscriber *u, struct sip_server *server)
{
    struct sip_msg *request = sip_copy(sip_server_request(server));
    const char *contact;
    sip_server_send(server, scscf_accept(u, request, NULL));
    for (int i = 0; (contact = sip_nth(request, "Contact", i)); i++)
        FOREACH_BINDING (b, u)
            if (!sip_contact_lifetime(request, contact, 1) &&
                (str_eq(contact, "*") || b == binding_named(u, request, contact)))
                binding_remove(b, "unregistered", CX_USER_DEREGISTRATION);
    sip_free(request);
}

static void on_profile(void *arg, struct msg *answer)
{
    struct pending *p = arg;
    if (dia_result(answer) == DIA_SUCCESS && profile_take(p->user, answer)) {
        scscf_register(p->user, sip_server_request(p->server), &p->digest);
        accept_and_remove(p->user, p->server);
    } else {
        refuse_after(p->server, answer);
    }
    free(p);
}

/* How many of a request's contacts ask for time; with only_new, of those that have no binding. */
static int count_wanted(struct subscriber *u, struct sip_msg *request, bool only_new)
{
    const char *contact;
    int count = 0;
    for (int i = 0; (contact = sip_nth(request, "Contact", i)); i++)
        count +=
            sip_contact_lifetime(request, contact, 1) && !(only_new && binding_named(u, request, contact));
    return count;
}

static void verify(struct subscriber *u, struct sip_server *server, struct digest *digest)
{
    struct sip_msg *request = sip_server_request(server);
    if (!digest_verify(request, digest) ||
        (u->scscf->require_esp && !digest->of_password && !digest_marked(request)))
        sip_reply(server, 403, "Authentication Failed");
    else if (binding_count(u) + count_wanted(u, request, true) > MAX_BINDINGS)
        sip_reply(server, 403, "Too Many Contacts");
    else if (!count_wanted(u, request, false))
        accept_and_remove(u, server);
    else
        scscf_assign(u, binding_count(u) ? CX_RE_REGISTRATION : CX_REGISTRATION, on_profile,
                     wait_for_hss(u, server, digest));
}

static void on_password(void *arg, struct msg *answer)
{
    struct pending *p = arg;
    if (read_password(answer, &p->digest))
        verify(p->user, p->server, &p->digest);
    else
        refuse_after(p->server, answer);
    free(p);
}

/* Each challenge gets one answer, right or wrong. But anyone on the radio can send one outside the SAs, which
 * must not use it up. H(A1) covers the user's name as typed, and phones leave the domain out. */
static void check_answer(struct subscriber *u, struct sip_server *server, struct sip_msg *request,
                         struct digest *open)
{
    const struct node *node = u->scscf->sip.node;
    const char *username = sip_header_param(request, "Authorization", "username");
    struct digest digest = *open;
    uint8_t resync[16 + AKA_AUTS];
    char impi[IDENTITY_MAX];
    void *item;
    if (digest.of_password || digest_marked(request) || !u->scscf->require_esp)
        *open = (struct digest){.count = UINT32_MAX};
    memcpy(resync, digest.vector.rand, 16);
    if (base64_decode(sip_header_param(request, "Authorization", "auts"), resync + 16, AKA_AUTS))
        challenge(u, server, resync);
    else if (digest.of_password && username && !str_eq(username, provision_impi(node->sc, u->number, impi)))
        dia_send(&u->scscf->sip.node->diameter, auth_request(u, username, CX_SCHEME_PASSWORD, &item),
                 on_password, wait_for_hss(u, server, &digest));
    else
        verify(u, server, &digest);
}

static bool is_well_formed(struct sip_msg *request)
{
    return !sip_lists(request, "Contact", "*") ||
           (!sip_nth(request, "Contact", 1) && !sip_lifetime(request, 1));
}

static bool is_replayed(struct subscriber *u, struct sip_msg *request)
{
    const char *call_id = sip_get(request, "Call-ID");
    FOREACH_BINDING (b, u)
        if (b->registration == hash_bytes(call_id, strlen(call_id)) && request->cseq <= b->cseq)
            return true;
    return false;
}

void registrar_request(struct scscf *s, struct sip_server *server, struct sip_msg *request)
{
    struct subscriber *u = scscf_subscriber(s, request, "To");
    struct sip_msg *refusal = sip_refuse_extensions(request, "Require", "path, outbound");
    if (refusal) {
        sip_server_send(server, refusal);
        return;
    }
    if (!u || !is_well_formed(request) || is_replayed(u, request)) {
        sip_reply(server, u && !is_well_formed(request) ? 400 : 403,
                  u && is_well_formed(request) ? "Wrong or Replayed Credentials" : NULL);
        return;
    }
    for (unsigned i = 0; i < MIN(u->challenged, MAX_CHALLENGES); i++)
        if (digest_matches(request, &u->challenges[i])) {
            check_answer(u, server, request, &u->challenges[i]);
            return;
        }
    /* A refresh is challenged even if it proves the present RES, so that the SAs are renewed. */
    if (u->binding.contact && digest_verify(request, &u->digest) && !count_wanted(u, request, false))
        accept_and_remove(u, server);
    else
        challenge(u, server, NULL);
}

/* TS 29.228, 6.1.3.1. After "rejected" a phone stays away, and after "deactivated" it registers again. One
 * that has a new S-CSCF already is told nothing. */
static void terminate(struct subscriber *u, uint32_t reason)
{
    enum { PERMANENT_TERMINATION, NEW_SERVER_ASSIGNED };
    FOREACH_BINDING (b, u) {
        if (reason == NEW_SERVER_ASSIGNED)
            watch_forget_ue(b);
        binding_remove(b,
                       reason == PERMANENT_TERMINATION ? "rejected"
                       : reason == NEW_SERVER_ASSIGNED ? "unregistered"
                                                       : "deactivated",
                       CX_NO_ASSIGNMENT);
    }
}

void registrar_cx(void *arg, enum dia_command command, struct msg *request)
{
    struct node *node = arg;
    char impi[IDENTITY_MAX];
    int user = provision_user(node->sc, dia_text(request, AVP_USER_NAME, impi, sizeof impi));
    struct subscriber *u = user < 0 ? NULL : &((struct scscf *)node->state)->subscribers[user];
    enum dia_result result =
        command != DIA_RTR && command != DIA_PPR          ? DIA_UNABLE
        : !u || (command == DIA_PPR && !binding_count(u)) ? CX_USER_UNKNOWN
        : command == DIA_PPR && dia_group(request, AVP_USER_DATA) && !profile_take(u, request)
            ? CX_UNKNOWN_USER_DATA
            : DIA_SUCCESS;
    if (u && command == DIA_RTR)
        terminate(u, dia_number(dia_group(request, AVP_DEREGISTRATION_REASON), AVP_REASON_CODE));
    if (u && command == DIA_PPR && result == DIA_SUCCESS && dia_group(request, AVP_USER_DATA))
        watch_tell(&u->binding, NULL);
    dia_send_answer(&node->diameter, dia_answer(request, result));
}
