/* A subscriber's public identities, as the HSS's profile lists or bars them (TS 29.228, annex E). */
#include "roles/scscf/private.h"

enum { MAX_IDENTITIES = 16 }; /* of one subscriber; more are ignored */

static char *own_identity(const struct subscriber *u, char out[IDENTITY_MAX])
{
    return format(out, IDENTITY_MAX, "sip:%s@" HOME_DOMAIN, u->name);
}

static bool lists(const char *list, const char *uri)
{
    for (char listed[IDENTITY_MAX]; str_next_word(&list, listed, sizeof listed);)
        if (str_eq(listed, uri))
            return true;
    return false;
}

/* The first word in an element. It is empty if the element is not there, or has markup in it. */
static char *text_of(const char *xml, const char *opening, char out[IDENTITY_MAX])
{
    const char *at = strstr(xml, opening);
    if (!at)
        return memset(out, 0, 1);
    at += strlen(opening);
    at += strspn(at, " \t\r\n");
    at += str_starts(at, "<![CDATA[") ? strlen("<![CDATA[") : 0;
    return format(out, IDENTITY_MAX, "%.*s", (int)strcspn(at, "<>]\", \t\r\n"), at);
}

static void index_aliases(struct subscriber *u, struct subscriber *owner)
{
    char uri[IDENTITY_MAX];
    for (const char *at = u->identities; str_next_word(&at, uri, sizeof uri);)
        if (provision_uri(u->scscf->sip.node->sc, uri) < 0)
            map_set(&u->scscf->aliases, uri, owner);
}

bool profile_take(struct subscriber *u, struct msg *m)
{
    char uri[IDENTITY_MAX], flag[IDENTITY_MAX];
    struct buf found[2] = {0};
    size_t len;
    const uint8_t *data = dia_bytes(m, AVP_USER_DATA, &len);
    char *xml = xprintf("%.*s", (int)len, data ? (const char *)data : ""), *at = xml, *end;
    for (int i = 0; i < MAX_IDENTITIES && at; i++, at = end ? end + 1 : NULL) {
        if ((end = strstr(at, "</PublicIdentity>")))
            *end = 0;
        text_of(at, "<BarringIndication>", flag);
        if (strchr(text_of(at, "<Identity>", uri), ':'))
            buf_printf(&found[str_eq(flag, "1") || str_eq(flag, "true")], "%s ", uri);
    }
    bool own = lists(found[0].data, own_identity(u, uri)) || lists(found[1].data, uri);
    if (own) {
        index_aliases(u, NULL);
        str_set(&u->identities, buf_text(&found[0]));
        str_set(&u->barred, found[1].data);
        index_aliases(u, u);
    }
    buf_free(&found[0]);
    buf_free(&found[1]);
    free(xml);
    return own;
}

const char *profile_identities(const struct subscriber *u, char own[IDENTITY_MAX])
{
    return u->identities ? u->identities : own_identity(u, own);
}

/* A URI as a profile has it: without parameters, and a number as a tel URI. */
static char *plain(const char *uri, bool as_number, char out[IDENTITY_MAX])
{
    char number[20];
    return as_number && provision_dialled(uri, number)
               ? format(out, IDENTITY_MAX, "tel:%s", number)
               : format(out, IDENTITY_MAX, "%.*s", (int)strcspn(uri, ";?"), uri);
}

bool profile_bars(const struct subscriber *u, const char *uri)
{
    char text[IDENTITY_MAX];
    return u->barred && uri &&
           (lists(u->barred, plain(uri, false, text)) || lists(u->barred, plain(uri, true, text)));
}

struct subscriber *profile_owner(struct scscf *s, const char *uri)
{
    char text[IDENTITY_MAX];
    int user = provision_uri(s->sip.node->sc, uri);
    if (user >= 0 || !uri || !s->aliases.count)
        return user < 0 ? NULL : &s->subscribers[user];
    struct subscriber *u = map_find(&s->aliases, plain(uri, false, text));
    return u ? u : map_find(&s->aliases, plain(uri, true, text));
}

void profile_assert_both(const struct subscriber *u, struct sip_msg *m)
{
    char own[IDENTITY_MAX];
    const char *asserted = sip_get(m, "P-Asserted-Identity"),
               *other = asserted && !sip_nth(m, "P-Asserted-Identity", 1)
                            ? strstr(profile_identities(u, own), strstr(asserted, "<tel:") ? "sip:" : "tel:")
                            : NULL;
    if (other)
        sip_add(m, "P-Asserted-Identity", "<%.*s>", (int)strcspn(other, " "), other);
}
