#include "core/lab/virtual/forgery.h"

#include <ctype.h>

#include "core/params/params.h"

enum { SHORTEST_SECRET = 16, CSEQ_AHEAD = 100 };

#define ENCODED "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789+/"

/* Only where a word ends, so that user1 is not found in user10. */
static const char *replaced(struct sip_msg *m, const char *text, const char *old, const char *new)
{
    for (const char *at = text; text && (at = strstr(at, old));) {
        size_t before = at - text;
        at += strlen(old);
        if (isalnum((unsigned char)*at))
            continue;
        text = sip_printf(m, "%.*s%s%s", (int)before, text, new, at);
        at = text + before + strlen(new);
    }
    return text;
}

void forgery_rename(struct sip_msg *m, const char *header, const char *name, const char *other)
{
    for (struct sip_field *f = m->fields; f < m->fields + m->count; f++)
        if (!header || !strcasecmp(f->name, header))
            f->value = replaced(m, f->value, name, other);
    if (!header || !strcasecmp(header, "body"))
        m->body = replaced(m, m->body, name, other);
}

void forgery_redirect(struct sip_msg *m, const char *header, int victim, int other)
{
    for (int network = NET_HOME; network <= MAX_ACCESS; network++) {
        struct in6_addr from = addr_user(network, victim), to = addr_user(network, other);
        forgery_rename(m, header, ADDR(&from), ADDR(&to));
    }
}

void forgery_renew(struct sip_msg *m)
{
    const char *branch = sip_header_param(m, "Via", "branch");
    if (branch)
        forgery_rename(m, "Via", branch, sip_printf(m, "z9hG4bK%s", sip_token(m)));
    sip_set_cseq(m, m->cseq + CSEQ_AHEAD);
}

/* A dialog's identifiers are not counted as secrets, nor is a challenge, which crosses the radio in clear. */
void forgery_forget_secrets(struct sip_msg *m)
{
    static const char known[] = " Via From To Call-ID Route Replaces Authorization ";
    const char *response = sip_header_param(m, "Authorization", "response");
    if (response && *response)
        forgery_rename(m, "Authorization", response, sip_printf(m, "%0*d", (int)strlen(response), 0));
    for (struct sip_field *f = m->fields; f < m->fields + m->count; f++) {
        char *text = sip_printf(m, "%s", f->value);
        for (char *at = text; *at && !strstr(known, sip_printf(m, " %s ", f->name));) {
            size_t len = strspn(at, ENCODED);
            if (len >= SHORTEST_SECRET)
                memset(at, '0', len);
            at += MAX(len, 1);
        }
        f->value = text;
    }
}

void forgery_weaken(struct sip_msg *m, const char *header)
{
    forgery_rename(m, header, "aes-cbc", "null");
    forgery_rename(m, header, "hmac-sha-1-96", "hmac-md5-96");
}
