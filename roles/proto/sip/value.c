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

void sip_remove_param(struct sip_msg *m, const char *header, const char *name)
{
    for (struct sip_field *f = m->fields; f < m->fields + m->count; f++) {
        if (strcasecmp(f->name, header) != 0)
            continue;
        char *text = sip_strndup(m, f->value, strlen(f->value));
        for (char *start; (start = (char *)find_param(text, name));) {
            const char *end = scan(start, SEPARATORS);
            if (*end)
                end += strspn(end, ";, ");
            else
                while (start > text && strchr(";, ", start[-1]))
                    start--;
            memmove(start, end, strlen(end) + 1);
        }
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
    return addr_parse(url.url_host, &out->addr);
}

bool sip_via_endpoint(struct sip_msg *m, struct endpoint *out)
{
    const char *via = sip_get(m, "Via"), *host = via ? strchr(via, ' ') : NULL;
    return host && sip_endpoint(m, sip_printf(m, "sip:%s", host + 1), out);
}

int64_t sip_lifetime(struct sip_msg *m, int64_t fallback)
{
    int64_t seconds =
        str_int(sip_header_param(m, "Contact", "expires"), str_int(sip_get(m, "Expires"), fallback));
    return MIN(MAX(seconds, 0), UINT32_MAX);
}
