/* A message's memory and its list of headers. */
#include "roles/proto/sip/message.h"

#include <sofia-sip/sip_status.h>

#include "core/base/crypto.h"

enum { CHUNK = 1000 }; /* small enough for the allocator's fastest path */

struct sip_chunk {
    struct sip_chunk *next;
    size_t used, size;
    char data[];
};

_Thread_local long sip_messages_in_use;

struct sip_msg *sip_new(void)
{
    sip_messages_in_use++;
    return xalloc(sizeof(struct sip_msg));
}

static char *room(struct sip_msg *m, size_t len)
{
    if (!m->chunks || m->chunks->size - m->chunks->used < len) {
        struct sip_chunk *c = xrealloc(NULL, sizeof *c + MAX(len, CHUNK));
        *c = (struct sip_chunk){m->chunks, 0, MAX(len, CHUNK)};
        m->chunks = c;
    }
    return m->chunks->data + m->chunks->used;
}

char *sip_strndup(struct sip_msg *m, const char *text, size_t len)
{
    char *copy = memcpy(room(m, len + 1), text, len);
    copy[len] = 0;
    m->chunks->used += len + 1;
    return copy;
}

static const char *keep(struct sip_msg *m, const char *text)
{
    return text ? sip_strndup(m, text, strlen(text)) : NULL;
}

static PRINTF(2, 0) char *print(struct sip_msg *m, const char *fmt, va_list args)
{
    const char *only = fmt[0] == '%' && fmt[1] == 's' && !fmt[2] ? va_arg(args, const char *)
                       : strchr(fmt, '%')                        ? NULL
                                                                 : fmt;
    if (only || str_eq(fmt, "%s")) /* most headers need no formatting */
        return (char *)keep(m, only ? only : "");
    for (size_t need = 1;;) {
        va_list copy;
        char *text = room(m, need);
        size_t left = m->chunks->size - m->chunks->used;
        va_copy(copy, args);
        need = (size_t)vsnprintf(text, left, fmt, copy) + 1;
        va_end(copy);
        if (need <= left) {
            m->chunks->used += need;
            return text;
        }
    }
}

char *sip_printf(struct sip_msg *m, const char *fmt, ...)
{
    va_list args;
    va_start(args, fmt);
    char *text = print(m, fmt, args);
    va_end(args);
    return text;
}

const char *sip_token(struct sip_msg *m)
{
    uint8_t bytes[8];
    char text[17];
    crypto_random(bytes, sizeof bytes);
    return keep(m, hex_encode(bytes, sizeof bytes, text));
}

static void insert(struct sip_msg *m, int at, const char *name, const char *value)
{
    if (m->count == m->room) {
        m->room += 32;
        m->fields = xrealloc(m->fields, m->room * sizeof *m->fields);
    }
    memmove(m->fields + at + 1, m->fields + at, (m->count++ - at) * sizeof *m->fields);
    m->fields[at] = (struct sip_field){name, value};
}

void sip_add_field(struct sip_msg *m, const char *name, const char *value)
{
    insert(m, m->count, name, value);
}

/* The index of the first such header at or after from, or the count. */
static int find(const struct sip_msg *m, const char *name, int from)
{
    while (from < m->count && m->fields[from].name != name &&
           ((m->fields[from].name[0] ^ name[0]) & ~0x20 || strcasecmp(m->fields[from].name, name) != 0))
        from++;
    return from;
}

static char *one_line(char *text)
{
    for (char *c = text; (c = strpbrk(c, "\r\n"));)
        *c = ' ';
    return text;
}

void sip_add(struct sip_msg *m, const char *name, const char *fmt, ...)
{
    va_list args;
    va_start(args, fmt);
    insert(m, m->count, name, one_line(print(m, fmt, args)));
    va_end(args);
}

void sip_push(struct sip_msg *m, const char *name, const char *fmt, ...)
{
    va_list args;
    int at = find(m, name, 0);
    va_start(args, fmt);
    insert(m, at == m->count && str_eq(name, "Via") ? 0 : at, name, one_line(print(m, fmt, args)));
    va_end(args);
}

void sip_append(struct sip_msg *m, const char *name, const char *fmt, ...)
{
    va_list args;
    int at = find(m, name, 0);
    va_start(args, fmt);
    if (at < m->count)
        m->fields[at].value = sip_printf(m, "%s%s", m->fields[at].value, one_line(print(m, fmt, args)));
    va_end(args);
}

void sip_add_from(struct sip_msg *m, const char *name, const struct sip_msg *source)
{
    for (int i = 0; (i = find(source, name, i)) < source->count; i++)
        insert(m, m->count, name, keep(m, source->fields[i].value));
}

const char *sip_nth(const struct sip_msg *m, const char *name, int n)
{
    int at = find(m, name, 0);
    while (n-- > 0 && at < m->count)
        at = find(m, name, at + 1);
    return at < m->count ? m->fields[at].value : NULL;
}

bool sip_lists(const struct sip_msg *m, const char *name, const char *word)
{
    for (int i = 0; (i = find(m, name, i)) < m->count; i++)
        if (!strcasecmp(m->fields[i].value, word))
            return true;
    return false;
}

void sip_pop(struct sip_msg *m, const char *name)
{
    int at = find(m, name, 0);
    if (at < m->count)
        memmove(m->fields + at, m->fields + at + 1, (--m->count - at) * sizeof *m->fields);
}

void sip_remove(struct sip_msg *m, const char *name)
{
    while (sip_get(m, name))
        sip_pop(m, name);
}

void sip_remove_value(struct sip_msg *m, const char *name, const char *word)
{
    for (int at = 0; (at = find(m, name, at)) < m->count;)
        if (strcasecmp(m->fields[at].value, word) != 0)
            at++;
        else
            memmove(m->fields + at, m->fields + at + 1, (--m->count - at) * sizeof *m->fields);
}

void sip_set_cseq(struct sip_msg *m, uint32_t cseq)
{
    m->cseq = cseq;
    sip_remove(m, "CSeq");
    sip_add(m, "CSeq", "%u %s", cseq, m->method);
}

void sip_set_body(struct sip_msg *m, const char *type, const char *body)
{
    sip_add(m, "Content-Type", "%s", type);
    m->body = keep(m, body);
}

size_t sip_body_length(const struct sip_msg *m)
{
    return !m->body ? 0 : m->body == m->received_body ? m->received_len : strlen(m->body);
}

struct sip_msg *sip_request(const char *method, const char *uri, uint32_t cseq)
{
    struct sip_msg *m = sip_new();
    m->method = keep(m, method);
    m->uri = keep(m, uri);
    m->cseq = cseq;
    sip_add_field(m, "Max-Forwards", "70");
    sip_add(m, "CSeq", "%u %s", cseq, method);
    return m;
}

struct sip_msg *sip_response(struct sip_msg *request, int status, const char *reason)
{
    static const char *const copied[] = {"Via", "From", "To", "Call-ID", "CSeq"};
    struct sip_msg *m = sip_new();
    m->status = status;
    m->reason = keep(m, reason ? reason : sip_status_phrase(status) ? sip_status_phrase(status) : "Failed");
    m->method = keep(m, request->method);
    m->cseq = request->cseq;
    for (int i = 0; i < ARRAY_LEN(copied); i++)
        sip_add_from(m, copied[i], request);
    if (status > 100 && status < 300)
        sip_add_from(m, "Record-Route", request);
    return m;
}

struct sip_msg *sip_copy(const struct sip_msg *m)
{
    struct sip_msg *copy = sip_new();
    copy->status = m->status;
    copy->cseq = m->cseq;
    copy->method = keep(copy, m->method);
    copy->uri = keep(copy, m->uri);
    copy->reason = keep(copy, m->reason);
    copy->received_len = sip_body_length(m);
    copy->body = copy->received_body = m->body ? sip_strndup(copy, m->body, copy->received_len) : NULL;
    for (int i = 0; i < m->count; i++)
        sip_add_field(copy, keep(copy, m->fields[i].name), keep(copy, m->fields[i].value));
    return copy;
}

void sip_free(struct sip_msg *m)
{
    if (!m)
        return;
    for (struct sip_chunk *c = m->chunks, *next; c; c = next) {
        next = c->next;
        free(c);
    }
    sip_messages_in_use--;
    free(m->fields);
    free(m);
}

void sip_encode(const struct sip_msg *m, struct buf *out)
{
    size_t size = 0;
    if (m->status)
        buf_printf(out, "SIP/2.0 %d %s\r\n", m->status, m->reason);
    else
        buf_printf(out, "%s %s SIP/2.0\r\n", m->method, m->uri);
    for (int i = 0; i < m->count; i++)
        size += strlen(m->fields[i].name) + strlen(m->fields[i].value) + 4;
    char *at = (char *)buf_grow(out, size);
    for (int i = 0; i < m->count; i++)
        at = stpcpy(stpcpy(stpcpy(stpcpy(at, m->fields[i].name), ": "), m->fields[i].value), "\r\n");
    char length[48] = "Content-Length: ";
    stpcpy(str_digits(length + strlen(length), sip_body_length(m)), "\r\n\r\n");
    buf_str(out, length);
    buf_add(out, m->body ? m->body : "", sip_body_length(m));
}
