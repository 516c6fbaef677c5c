/* From bytes to a message, and from a header's value to its parts. */
#include "roles/proto/sip/message.h"

#include <sofia-sip/msg.h>
#include <sofia-sip/msg_parser.h>
#include <sofia-sip/sip_header.h>
#include <sofia-sip/sip_parser.h>
#include <sofia-sip/sip_util.h>

static const char *keep(struct sip_msg *m, const char *text)
{
    return sip_strndup(m, text ? text : "", text ? strlen(text) : 0);
}

static bool add_header(struct sip_msg *m, const msg_header_t *h)
{
    static char text[2 * SIP_MAX_BYTES];
    const msg_hclass_t *class = h->sh_class;
    if (class == sip_unknown_class) {
        sip_add(m, keep(m, ((const sip_unknown_t *)h)->un_name), "%s", ((const sip_unknown_t *)h)->un_value);
    } else if (class->hc_name && *class->hc_name && class != sip_content_length_class) {
        issize_t len = class->hc_print(text, sizeof text, h, 0);
        if (len < 0 || len >= (issize_t)sizeof text || memchr(text, '\n', len) || memchr(text, '\r', len))
            return false;
        sip_add_field(m, class->hc_name, sip_strndup(m, text, len));
    }
    return m->count <= SIP_MAX_HEADERS;
}

static struct sip_msg *flatten(msg_t *parsed, const sip_t *sip)
{
    struct sip_msg *m = xalloc(sizeof *m);
    m->method = keep(m, sip->sip_cseq->cs_method_name);
    m->cseq = sip->sip_cseq->cs_seq;
    if (sip->sip_request) {
        m->uri = keep(m, url_as_string(msg_home(parsed), sip->sip_request->rq_url));
    } else {
        m->status = sip->sip_status->st_status;
        m->reason = keep(m, sip->sip_status->st_phrase);
    }
    if (sip->sip_payload)
        m->body = sip_strndup(m, sip->sip_payload->pl_data, sip->sip_payload->pl_len);
    bool ok = sip->sip_request ? str_eq(m->method, sip->sip_request->rq_method_name)
                               : m->status >= 100 && m->status < 700;
    for (const msg_header_t *h = *msg_chain_head(parsed); ok && h; h = h->sh_succ)
        ok = add_header(m, h);
    if (!ok)
        sip_free(m);
    return ok ? m : NULL;
}

struct sip_msg *sip_parse(const void *data, size_t len)
{
    msg_t *parsed = len && len <= SIP_MAX_BYTES && !memchr(data, 0, len)
                        ? msg_make(sip_default_mclass(), 0, data, (ssize_t)len)
                        : NULL;
    if (!parsed)
        return NULL;
    const sip_t *sip = sip_object(parsed);
    /* Each of these catches faults that the others miss. */
    bool sound = !msg_has_error(parsed) && sip && sip_sanity_check(sip) == 0 && !sip->sip_error;
    struct sip_msg *m = sound ? flatten(parsed, sip) : NULL;
    msg_destroy(parsed);
    return m;
}

/* The first of stops that is outside quotes and angle brackets, or the end. */
static const char *scan(const char *text, const char *stops)
{
    for (char closer = 0; *text; text++) {
        if (closer == '"' && *text == '\\' && text[1])
            text++;
        else if (closer)
            closer = (char)(*text == closer ? 0 : closer);
        else if (*text == stops[0] || *text == stops[1] || *text == stops[2])
            break;
        else if (*text == '"' || *text == '<')
            closer = *text == '"' ? '"' : '>';
    }
    return text;
}

/* Where a parameter's name starts. Digest fields have commas between them, and a space before the first. */
static const char *find_param(const char *value, const char *name)
{
    size_t len = strlen(name);
    while (value && *(value = scan(value, ";, "))) {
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
    size_t len = scan(start, ";, ") - start;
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
            const char *end = scan(start, ";, ");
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

const char *sip_uri(struct sip_msg *m, const char *value)
{
    if (!value)
        return NULL;
    const char *open = scan(value, "<<<");
    return *open ? sip_strndup(m, open + 1, strcspn(open + 1, ">"))
                 : sip_strndup(m, value, strcspn(value, "; "));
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
