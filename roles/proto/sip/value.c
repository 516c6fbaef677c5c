/* From a header's value to its parts. */
#include "roles/proto/sip/message.h"

#include <sofia-sip/url.h>
#include <strings.h>

size_t sip_enclosed(const char *text)
{
    const char *end = text + 1;
    while (*(end += strcspn(end, *text == '<' ? ">" : "\"\\")) == '\\' && end[1])
        end += 2;
    return *end && *end != '\\' ? end + 1 - text : 0;
}

#define SEPARATORS ";, \"<"
#define BRACKET "<\""

/* The first of SEPARATORS, or the BRACKET, that is not enclosed; or the end. */
static const char *scan(const char *text, const char *stops)
{
    for (size_t len; *(text += strcspn(text, stops)) && *text != *stops && (*text == '"' || *text == '<');
         text += len)
        if (!(len = sip_enclosed(text)))
            return text + strlen(text);
    return text;
}

/* Where a parameter's name starts. Digest fields have commas between them, and a space before the first. */
static const char *find_param(const char *value, const char *name)
{
    size_t len = strlen(name);
    while (value && *(value = scan(value, SEPARATORS))) {
        value++;
        if (!strncasecmp(value, name, len) && strchr("=;, ", value[len]))
            return value;
    }
    return NULL;
}

const char *sip_param(struct sip_msg *m, const char *value, const char *name)
{
    const char *start = find_param(value, name);
    if (!start)
        return NULL;
    start += strlen(name);
    start += *start == '=';
    size_t len = scan(start, SEPARATORS) - start;
    bool quoted = len >= 2 && *start == '"' && start[len - 1] == '"';
    return sip_strndup(m, start + quoted, quoted ? len - 2 : len);
}

void sip_cut_param(char *value, const char *name)
{
    for (char *start; (start = (char *)find_param(value, name));) {
        const char *end = scan(start, SEPARATORS);
        if (*end)
            end += strspn(end, ";, ");
        else
            while (start > value && strchr(";, ", start[-1]))
                start--;
        memmove(start, end, strlen(end) + 1);
    }
}

void sip_remove_param(struct sip_msg *m, const char *header, const char *name)
{
    for (struct sip_field *f = m->fields; f < m->fields + m->count; f++) {
        if (strcasecmp(f->name, header) != 0)
            continue;
        char *text = sip_strndup(m, f->value, strlen(f->value));
        sip_cut_param(text, name);
        f->value = text;
    }
}

const char *sip_uri_span(const char *value, size_t *len)
{
    const char *open = scan(value, BRACKET);
    *len = *open ? strcspn(open + 1, ">") : strcspn(value, "; ");
    return *open ? open + 1 : value;
}

const char *sip_uri(struct sip_msg *m, const char *value)
{
    size_t len;
    const char *uri = value ? sip_uri_span(value, &len) : NULL;
    return uri ? sip_strndup(m, uri, len) : NULL;
}

static bool split_uri(struct sip_msg *m, const char *value, url_t *url)
{
    *url = (url_t){0};
    return value && url_d(url, (char *)sip_uri(m, value)) == 0;
}

const char *sip_user(struct sip_msg *m, const char *value)
{
    url_t url;
    return split_uri(m, value, &url) ? url.url_user : NULL;
}

const char *sip_host(struct sip_msg *m, const char *value)
{
    url_t url;
    return split_uri(m, value, &url) ? url.url_host : NULL;
}

bool sip_endpoint(struct sip_msg *m, const char *value, struct endpoint *out)
{
    url_t url;
    if (!split_uri(m, value, &url))
        return false;
    out->port = (uint16_t)str_int(url.url_port, SIP_PORT);
    return addr_resolve(url.url_host, &out->addr);
}

bool sip_via_endpoint(struct sip_msg *m, struct endpoint *out)
{
    const char *via = sip_get(m, "Via"), *host = via ? strchr(via, ' ') : NULL;
    return host && sip_endpoint(m, sip_printf(m, "sip:%s", host + 1), out);
}

bool sip_same_uri(struct sip_msg *m, const char *one, const char *other)
{
    url_t a = {0}, b = {0};
    if (!one || !other || str_eq(one, other))
        return one && other;
    if (url_d(&a, sip_printf(m, "%s", one)) || url_d(&b, sip_printf(m, "%s", other)) || url_cmp(&a, &b))
        return false;
    const char *params[] = {sip_printf(m, ";%s", a.url_params ? a.url_params : ""),
                            sip_printf(m, ";%s", b.url_params ? b.url_params : "")};
    for (const char *at = params[0]; at; at = strchr(at + 1, ';')) {
        const char *name = sip_strndup(m, at + 1, strcspn(at + 1, "=;")),
                   *theirs = *name ? sip_param(m, params[1], name) : NULL;
        if (theirs && strcasecmp(theirs, sip_param(m, at, name)) != 0)
            return false;
    }
    return true;
}

int64_t sip_contact_lifetime(struct sip_msg *m, const char *contact, int64_t fallback)
{
    int64_t seconds = str_int(sip_param(m, contact, "expires"), str_int(sip_get(m, "Expires"), fallback));
    return MIN(MAX(seconds, 0), UINT32_MAX);
}

int64_t sip_lifetime(struct sip_msg *m, int64_t fallback)
{
    return sip_contact_lifetime(m, sip_get(m, "Contact"), fallback);
}

struct sip_msg *sip_refuse_extensions(struct sip_msg *request, const char *header, const char *known)
{
    struct sip_msg *refusal = NULL;
    const char *option;
    for (int i = 0; (option = sip_nth(request, header, i)); i++) {
        if (!*option || strcasestr(sip_printf(request, " %s,", known), sip_printf(request, " %s,", option)))
            continue;
        refusal = refusal ? refusal : sip_response(request, 420, NULL);
        sip_add(refusal, "Unsupported", "%s", option);
    }
    return refusal;
}
