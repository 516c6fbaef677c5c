/* From bytes to a message (RFC 3261, 7 and 25). Every legal spelling of a header becomes one: its full name,
 * on one line, with one value to a field and no spaces around separators. Only what roles act on is checked.
 */
#include "roles/proto/sip/message.h"

#include <ctype.h>
#include <sofia-sip/url.h>
#include <strings.h>

enum {
    TIGHT = 1,   /* spaces around its separators mean nothing */
    LIST = 2,    /* each value gets a field */
    ADDRESS = 4, /* it holds a URI */
    ONCE = 8,    /* a message has exactly one */
    DIGEST = 16, /* only the spaces around = mean nothing */
};

#define HEADER(name, compact, form)                                                                          \
    {                                                                                                        \
        name, sizeof(name) - 1, compact, form                                                                \
    }
static const struct header {
    const char *name;
    size_t len;
    char compact;
    unsigned form;
} headers[] = {
    HEADER("Via", 'v', TIGHT | LIST),
    HEADER("From", 'f', TIGHT | ADDRESS | ONCE),
    HEADER("To", 't', TIGHT | ADDRESS | ONCE),
    HEADER("Call-ID", 'i', ONCE),
    HEADER("CSeq", 0, ONCE),
    HEADER("Content-Length", 'l', 0),
    HEADER("Contact", 'm', TIGHT | LIST | ADDRESS),
    HEADER("Route", 0, TIGHT | LIST | ADDRESS),
    HEADER("Record-Route", 0, TIGHT | LIST | ADDRESS),
    HEADER("Path", 0, TIGHT | LIST | ADDRESS),
    HEADER("Service-Route", 0, TIGHT | LIST | ADDRESS),
    HEADER("Authorization", 0, DIGEST),
    HEADER("WWW-Authenticate", 0, DIGEST),
    HEADER("Security-Client", 0, TIGHT | LIST),
    HEADER("Security-Server", 0, TIGHT | LIST),
    HEADER("Security-Verify", 0, TIGHT | LIST),
    HEADER("Content-Type", 'c', TIGHT),
    HEADER("Content-Encoding", 'e', 0),
    HEADER("Supported", 'k', TIGHT | LIST),
    HEADER("Require", 0, TIGHT | LIST),
    HEADER("Proxy-Require", 0, TIGHT | LIST),
    HEADER("P-Asserted-Identity", 0, TIGHT | LIST),
    HEADER("P-Preferred-Identity", 0, TIGHT | LIST),
    HEADER("Subject", 's', 0),
    HEADER("Event", 'o', TIGHT),
    HEADER("Allow-Events", 'u', 0),
    HEADER("Subscription-State", 0, TIGHT),
};

static const struct header *header_named(const char *name, size_t len)
{
    for (const struct header *h = headers; h < headers + ARRAY_LEN(headers); h++)
        if (len == 1
                ? h->compact == (*name | 0x20)
                : len == h->len && (*name | 0x20) == (*h->name | 0x20) && !strncasecmp(name, h->name, len))
            return h;
    return NULL;
}

static bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

static char *past_blanks(char *text)
{
    while (is_blank(*text))
        text++;
    return text;
}

static size_t token_length(const char *text)
{
    size_t len = 0;
    while (isalnum((unsigned char)text[len]) || text[len] == '-' ||
           (text[len] && text[len] != ':' && strchr("-.!%*_+`'~", text[len])))
        len++;
    return len;
}

/* Ends the line at *at, with those that continue it, and moves past it. NULL if it has no end. */
static char *take_line(char **at)
{
    char *line = *at, *end = line;
    while ((end = strchr(end, '\n'))) {
        char *last = end - (end > line && end[-1] == '\r');
        if (last == line || !is_blank(end[1])) {
            *at = end + 1;
            while (last > line && is_blank(last[-1]))
                last--;
            *last = 0;
            return strchr(line, '\r') ? NULL : line;
        }
        *last = *end = ' ';
    }
    return NULL;
}

static bool is_separator(char c, unsigned form)
{
    return c == '=' || (form & TIGHT && (c == ';' || c == ',' || c == '/' || c == ':'));
}

/* Rewrites one value in place. Returns where the next of a list starts, or "" after the last, or NULL if a
 * quote or a bracket is left open. */
static char *tighten(char *value, unsigned form)
{
    char *out = value, *in = past_blanks(value);
    for (size_t len; *in && (*in != ',' || !(form & LIST)); in += len) {
        len = *in == '"' || *in == '<' ? sip_enclosed(in)
              : is_blank(*in)          ? strspn(in, " \t")
                                       : 1 + strcspn(in + 1, " \t\"<,");
        if (!len)
            return NULL;
        if (!is_blank(*in))
            out = out == in ? out + len : (char *)memmove(out, in, len) + len;
        else if (!is_separator(in[len], form) && !is_separator(out[-1], form))
            *out++ = ' ';
    }
    char *next = in + (*in == ',');
    *out = 0;
    return next;
}

/* Each hop reads the same few URIs again, so the last good ones are remembered. */
static bool is_uri(const char *text, size_t len)
{
    enum { REMEMBERED = 128, LONGEST = 96 };
    static _Thread_local char good[REMEMBERED][LONGEST];
    char copy[SIP_MAX_BYTES + 1];
    url_t url = {0};
    char *known = len && len < LONGEST
                      ? good[(len * 31 + (uint8_t)text[len / 2] * 7 + (uint8_t)text[len - 1]) % REMEMBERED]
                      : NULL;
    if (known && !known[len] && !memcmp(known, text, len))
        return true;
    *(char *)mempcpy(copy, text, len) = 0;
    if (!len || url_d(&url, copy) || !url.url_scheme ||
        (url.url_type == url_sip && !(url.url_host && *url.url_host)))
        return false;
    if (known)
        *(char *)mempcpy(known, text, len) = 0;
    return true;
}

static bool is_address(const char *value)
{
    size_t len;
    const char *uri = sip_uri_span(value, &len);
    return is_uri(uri, len);
}

static bool add_header(struct sip_msg *m, char *line)
{
    size_t len = token_length(line);
    char *value = past_blanks(line + len);
    if (!len || *value != ':')
        return false;
    value = past_blanks(value + 1);
    line[len] = 0;
    const struct header *h = header_named(line, len);
    unsigned form = h ? h->form : 0;
    if (form & ONCE && (!*value || sip_get(m, h->name)))
        return false;
    for (char *next; m->count <= SIP_MAX_HEADERS; value = next) {
        next = form & (TIGHT | DIGEST) ? tighten(value, form) : "";
        if (!next || (form & ADDRESS && !is_address(value) && !(h->compact == 'm' && str_eq(value, "*"))))
            return false;
        sip_add_field(m, h ? h->name : line, value);
        if (!*next)
            return true;
    }
    return false;
}

static bool read_start_line(struct sip_msg *m, char *line)
{
    if (!strncasecmp(line, "SIP/2.0 ", 8)) {
        char *end;
        long status = strtol(line + 8, &end, 10);
        m->status = (int)status;
        m->reason = end + (*end == ' ');
        return end == line + 11 && (!*end || *end == ' ') && status >= 100 && status < 700;
    }
    size_t len = token_length(line);
    char *version = strrchr(line, ' ');
    if (!len || line[len] != ' ' || version == line + len || strcasecmp(version, " SIP/2.0") != 0)
        return false;
    line[len] = *version = 0;
    m->method = line;
    m->uri = line + len + 1;
    return !strpbrk(m->uri, " \t") && is_uri(m->uri, strlen(m->uri));
}

static bool read_cseq(struct sip_msg *m)
{
    const char *value = sip_get(m, "CSeq");
    char *end;
    if (!value || !isdigit((unsigned char)*value))
        return false;
    unsigned long long number = strtoull(value, &end, 10);
    const char *method = end + strspn(end, " \t");
    bool same = m->status || str_eq(m->method, method);
    m->cseq = (uint32_t)number;
    m->method = method;
    return number <= UINT32_MAX && method > end && *method && !method[token_length(method)] && same;
}

/* Bytes past the length are dropped (18.3). sip_encode writes the length anew. */
static bool read_body(struct sip_msg *m, char *body, const char *end)
{
    const char *given = sip_get(m, "Content-Length");
    int64_t have = end - body, len = given ? str_int(given, -1) : have;
    if (len < 0 || len > have)
        return false;
    sip_remove(m, "Content-Length");
    body[len] = 0;
    m->body = m->received_body = len ? body : NULL;
    m->received_len = (size_t)len;
    return true;
}

/* A zero byte in the head ends the text before its empty line, so only the body may have one. */
static bool read_message(struct sip_msg *m, char *rest, const char *end)
{
    char *line = take_line(&rest);
    if (!line || !read_start_line(m, line))
        return false;
    while ((line = take_line(&rest)) && *line)
        if (!add_header(m, line))
            return false;
    const char *via = sip_get(m, "Via");
    return line && via && !strncasecmp(via, "SIP/2.0/", 8) && strchr(via, ' ') && sip_get(m, "From") &&
           sip_get(m, "To") && sip_get(m, "Call-ID") && read_cseq(m) && read_body(m, rest, end);
}

struct sip_msg *sip_parse(const void *data, size_t len)
{
    if (!len || len > SIP_MAX_BYTES)
        return NULL;
    struct sip_msg *m = sip_new();
    char *text = sip_strndup(m, data, len);
    if (read_message(m, text + strspn(text, "\r\n"), text + len))
        return m;
    sip_free(m);
    return NULL;
}

static bool is_length_header(const char *line)
{
    size_t len = token_length(line);
    const struct header *h = header_named(line, len);
    return len && h && h->compact == 'l' && line[len + strspn(line + len, " \t")] == ':';
}

size_t sip_frame(const uint8_t *data, size_t len)
{
    char head[SIP_MAX_BYTES + 1];
    size_t blank = 0, body = 0;
    while (blank < len && (data[blank] == '\r' || data[blank] == '\n'))
        blank++;
    const uint8_t *end = blank ? NULL : memmem(data, MIN(len, SIP_MAX_BYTES), "\r\n\r\n", 4);
    if (!end)
        return blank || len < SIP_MAX_BYTES ? blank : SIZE_MAX;
    *(char *)mempcpy(head, data, end - data) = 0;
    for (const char *line = head; (line = strchr(line, '\n'));)
        if (is_length_header(++line))
            body = strtoul(strchr(line, ':') + 1, NULL, 10);
    size_t whole = end + 4 - data + MIN(body, SIP_MAX_BYTES);
    return whole > SIP_MAX_BYTES ? SIZE_MAX : whole <= len ? whole : 0;
}
