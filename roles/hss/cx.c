#include "roles/hss/cx.h"

#include "core/base/crypto.h"
#include "roles/proto/aka/digest.h"

enum { MAX_VECTORS = 5 }; /* in one answer */

static struct msg *name_server(struct msg *request, const struct record *r, enum dia_result result)
{
    struct msg *answer = dia_answer(request, result);
    dia_add_text(answer, AVP_SERVER_NAME, "%s", r->server);
    return answer;
}

static struct msg *authorise(struct msg *request, const struct record *r) /* 6.1.1.1 */
{
    uint32_t type = dia_number(request, AVP_AUTHORIZATION_TYPE);
    if (type >= CX_FOR_CAPABILITIES)
        return dia_answer(request, type == CX_FOR_CAPABILITIES ? DIA_SUCCESS : DIA_INVALID_VALUE);
    if (*r->server)
        return name_server(request, r, type == CX_TO_REGISTER ? CX_SUBSEQUENT_REGISTRATION : DIA_SUCCESS);
    return dia_answer(request, type == CX_TO_REGISTER ? CX_FIRST_REGISTRATION : CX_NOT_REGISTERED);
}

static struct msg *locate(struct msg *request, const struct record *r) /* 6.1.4.1 */
{
    bool originating = dia_group(request, AVP_ORIGINATING);
    if (dia_number(request, AVP_AUTHORIZATION_TYPE) == CX_FOR_CAPABILITIES)
        return dia_answer(request, DIA_SUCCESS);
    if (r->standing != NOT_REGISTERED || (originating && *r->server))
        return name_server(request, r, DIA_SUCCESS);
    return dia_answer(request, originating ? CX_UNREGISTERED_SERVICE : CX_NOT_REGISTERED);
}

static void add_vector(void *item, struct record *r, uint16_t amf)
{
    struct aka_vector v;
    uint8_t challenge[32];
    do { /* SIPp cuts RES at a zero byte, so the guest gets vectors without one */
        crypto_random(v.rand, sizeof v.rand);
        aka_generate(&r->card, amf, &v);
    } while (r->user == GUEST && memchr(v.res, 0, sizeof v.res));
    memcpy(challenge, v.rand, 16);
    memcpy(challenge + 16, v.autn, 16);
    dia_add_text(item, AVP_AUTH_SCHEME, CX_SCHEME_AKA);
    dia_add(item, AVP_AUTHENTICATE, challenge, sizeof challenge);
    dia_add(item, AVP_AUTHORIZATION, v.res, sizeof v.res);
    dia_add(item, AVP_CK, v.ck, sizeof v.ck);
    dia_add(item, AVP_IK, v.ik, sizeof v.ik);
}

static void add_password(void *item, const char *username, const char *password)
{
    char hash[33];
    dia_add_text(item, AVP_AUTH_SCHEME, CX_SCHEME_PASSWORD);
    void *digest = dia_add_group(item, AVP_DIGEST_AUTHENTICATE);
    dia_add_text(digest, AVP_DIGEST_REALM, HOME_DOMAIN);
    dia_add_text(digest, AVP_DIGEST_ALGORITHM, "MD5");
    dia_add_text(digest, AVP_DIGEST_QOP, "auth");
    dia_add_text(digest, AVP_DIGEST_HA1, "%s",
                 digest_hash_password(username, password, strlen(password), hash));
}

static struct msg *authenticate(const struct scenario *sc, struct msg *request, struct record *r,
                                bool any_scheme) /* 6.3.1 */
{
    const struct own_subscriber *own = provision_own(sc, r->user);
    bool password = provision_has_password(sc, r->user);
    void *asked = dia_group(request, AVP_AUTH_ITEM);
    uint8_t resync[16 + AKA_AUTS];
    char scheme[32], username[IDENTITY_MAX];
    dia_text(asked, AVP_AUTH_SCHEME, scheme, sizeof scheme);
    dia_text(request, AVP_USER_NAME, username, sizeof username);
    if (!(any_scheme && !password) && strcasecmp(scheme, "Unknown") != 0 &&
        strcasecmp(scheme, password ? CX_SCHEME_PASSWORD : CX_SCHEME_AKA) != 0)
        return dia_answer(request, CX_UNKNOWN_SCHEME);
    if (!password && dia_copy(asked, AVP_AUTHORIZATION, resync, sizeof resync)) {
        if (!aka_resync(&r->card, resync, resync + 16))
            return dia_answer(request, DIA_AUTH_REJECTED);
        log_line("%s: sequence number set to %llu from AUTS", r->impi, (unsigned long long)r->card.sqn);
    }
    uint32_t count = password ? 1 : MIN(MAX(dia_number(request, AVP_AUTH_ITEMS), 1), MAX_VECTORS);
    dia_text(request, AVP_SERVER_NAME, r->server, sizeof r->server);
    struct msg *answer = dia_answer(request, DIA_SUCCESS);
    dia_add_text(answer, AVP_USER_NAME, "%s", username);
    dia_add_text(answer, AVP_PUBLIC_IDENTITY, "%s", r->impu);
    dia_add_number(answer, AVP_AUTH_ITEMS, count);
    for (uint32_t i = 1; i <= count; i++) {
        void *item = dia_add_group(answer, AVP_AUTH_ITEM);
        if (count > 1)
            dia_add_number(item, AVP_ITEM_NUMBER, i);
        if (password)
            add_password(item, username, provision_password(sc, r->user));
        else
            add_vector(item, r, own ? own->amf : AKA_AMF);
    }
    return answer;
}

static void add_profile(struct msg *answer, const struct record *r, const char *number)
{
    dia_add_text(
        answer, AVP_USER_DATA,
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?><IMSSubscription><PrivateID>%s</PrivateID><ServiceProfile>"
        "<PublicIdentity><Identity>%s</Identity></PublicIdentity>%s%s%s</ServiceProfile></IMSSubscription>",
        r->impi, r->impu, *number ? "<PublicIdentity><Identity>tel:" : "", number,
        *number ? "</Identity></PublicIdentity>" : "");
}

static struct msg *assign(const struct scenario *sc, struct msg *request, struct record *r) /* 6.1.2.1 */
{
    uint32_t type = dia_number(request, AVP_ASSIGNMENT_TYPE);
    bool has_data = dia_number(request, AVP_DATA_AVAILABLE);
    char server[sizeof r->server];
    bool same = str_eq(dia_text(request, AVP_SERVER_NAME, server, sizeof server), r->server);
    if (type > CX_TOO_MUCH_DATA)
        return dia_answer(request, CX_WRONG_ASSIGNMENT);
    if (type == CX_NO_ASSIGNMENT && !same)
        return dia_answer(request, DIA_UNABLE);
    if (*r->server && !same)
        return name_server(request, r, CX_ALREADY_REGISTERED);
    if (type == CX_REGISTRATION || type == CX_RE_REGISTRATION)
        r->standing = REGISTERED;
    else if (type == CX_UNREGISTERED_USER || type == CX_TIMEOUT_KEEP_NAME ||
             type == CX_USER_DEREGISTRATION_KEEP_NAME)
        r->standing = UNREGISTERED;
    else if (type != CX_NO_ASSIGNMENT && type != CX_AUTHENTICATION_FAILURE &&
             type != CX_AUTHENTICATION_TIMEOUT)
        r->standing = NOT_REGISTERED;
    if (type != CX_NO_ASSIGNMENT)
        COPY(r->server, r->standing == NOT_REGISTERED ? "" : server);
    struct msg *answer = dia_answer(request, DIA_SUCCESS);
    dia_add_text(answer, AVP_USER_NAME, "%s", r->impi);
    if (type <= CX_UNREGISTERED_USER && !has_data)
        add_profile(answer, r, provision_number(sc, r->user));
    return answer;
}

struct msg *cx_answer(const struct scenario *sc, enum dia_command command, struct msg *request,
                      struct record *r, bool any_scheme)
{
    return command == DIA_UAR   ? authorise(request, r)
           : command == DIA_LIR ? locate(request, r)
           : command == DIA_MAR ? authenticate(sc, request, r, any_scheme)
                                : assign(sc, request, r);
}
