/* REGISTER with IMS AKA (TS 33.203, 6.1). */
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

struct msg *scscf_vector_request(struct subscriber *u, const char *scheme, void **item)
{
    struct msg *m = dia_request(&u->scscf->sip.node->diameter, DIA_MAR, NULL);
    dia_add_text(m, AVP_USER_NAME, "%s@" HOME_DOMAIN, u->name);
    dia_add_text(m, AVP_PUBLIC_IDENTITY, "sip:%s@" HOME_DOMAIN, u->name);
    dia_add_text(m, AVP_SERVER_NAME, "sip:[%s]", ADDR(&u->scscf->sip.self.addr));
    dia_add_number(m, AVP_AUTH_ITEMS, 1);
    *item = dia_add_group(m, AVP_AUTH_ITEM);
    dia_add_text(*item, AVP_AUTH_SCHEME, "%s", scheme);
    timer_stop(&u->release);
    return m;
}

bool scscf_read_vector(struct msg *answer, struct aka_vector *v)
{
    void *item = dia_group(answer, AVP_AUTH_ITEM);
    uint8_t challenge[32];
    if (dia_result(answer) != DIA_SUCCESS || !dia_copy(item, AVP_AUTHENTICATE, challenge, sizeof challenge))
        return false;
    memcpy(v->rand, challenge, 16);
    memcpy(v->autn, challenge + 16, 16);
    return dia_copy(item, AVP_AUTHORIZATION, v->res, AKA_RES) && dia_copy(item, AVP_CK, v->ck, AKA_KEY) &&
           dia_copy(item, AVP_IK, v->ik, AKA_KEY);
}

void scscf_challenge(struct subscriber *u, struct sip_server *server, const struct aka_vector *v,
                     const char *reason)
{
    struct sip_msg *response = sip_response(sip_server_request(server), 401, reason);
    u->challenges[u->challenged++ % MAX_CHALLENGES] = (struct digest){*v};
    digest_challenge(response, v);
    sip_server_send(server, response);
}

static void on_vector(void *arg, struct msg *answer)
{
    struct pending *p = arg;
    if (scscf_read_vector(answer, &p->digest.vector))
        scscf_challenge(p->user, p->server, &p->digest.vector, NULL);
    else
        sip_reply(p->server, answer ? 403 : 504, NULL);
    free(p);
}

static void challenge(struct subscriber *u, struct sip_server *server, const uint8_t *rand_auts)
{
    void *item;
    struct msg *m = scscf_vector_request(u, "Digest-AKAv1-MD5", &item);
    if (rand_auts)
        dia_add(item, AVP_AUTHORIZATION, rand_auts, 16 + AKA_AUTS);
    dia_send(&u->scscf->sip.node->diameter, m, on_vector, wait_for_hss(u, server, NULL));
}

static void on_profile(void *arg, struct msg *answer)
{
    struct pending *p = arg;
    struct sip_msg *request = sip_server_request(p->server);
    char profile[1024];
    if (strstr(dia_text(answer, AVP_USER_DATA, profile, sizeof profile),
               sip_printf(request, "<Identity>sip:%s@", p->user->name))) {
        scscf_register(p->user, request, &p->digest);
        sip_server_send(p->server, scscf_accept(p->user, request, NULL));
    } else {
        sip_reply(p->server, answer ? 403 : 504, NULL);
    }
    free(p);
}

static void deregister(struct subscriber *u, struct sip_server *server, struct sip_msg *request)
{
    timer_stop(&u->expiry);
    sip_server_send(server, scscf_accept(u, request, NULL));
    registrar_remove(u, "unregistered", CX_USER_DEREGISTRATION, 0);
}

/* Each vector gets one answer, right or wrong. */
static void check_answer(struct subscriber *u, struct sip_server *server, struct sip_msg *request,
                         struct digest *open)
{
    struct digest digest = *open;
    uint8_t resync[16 + AKA_AUTS];
    *open = (struct digest){.count = UINT32_MAX};
    memcpy(resync, digest.vector.rand, 16);
    if (base64_decode(sip_header_param(request, "Authorization", "auts"), resync + 16, AKA_AUTS))
        challenge(u, server, resync);
    else if (!digest_verify(request, &digest) || (u->scscf->require_esp && !digest_marked(request)))
        sip_reply(server, 403, "Authentication Failed");
    else if (!sip_lifetime(request, 3600))
        deregister(u, server, request);
    else
        scscf_assign(u, u->binding.contact ? CX_RE_REGISTRATION : CX_REGISTRATION, on_profile,
                     wait_for_hss(u, server, &digest));
}

void registrar_request(struct scscf *s, struct sip_server *server, struct sip_msg *request)
{
    struct subscriber *u = scscf_subscriber(s, request, "To");
    if (!u || !sip_get(request, "Contact")) {
        sip_reply(server, u ? 400 : 403, NULL);
        return;
    }
    for (unsigned i = 0; i < MIN(u->challenged, MAX_CHALLENGES); i++)
        if (digest_matches(request, &u->challenges[i])) {
            check_answer(u, server, request, &u->challenges[i]);
            return;
        }
    /* A refresh proves the present RES, and is challenged all the same, so that the SAs are renewed. */
    bool known = u->binding.contact && digest_matches(request, &u->digest);
    if (known && !digest_verify(request, &u->digest))
        sip_reply(server, 403, "Wrong or Replayed Credentials");
    else if (known && !sip_lifetime(request, 3600))
        deregister(u, server, request);
    else
        challenge(u, server, NULL);
}
