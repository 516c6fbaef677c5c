/* The parts of a multipart body (RFC 2046, 5.1, and RFC 5621). */
#include "roles/proto/sip/message.h"

enum { MAX_NESTING = 3 };

struct wanted {
    struct sip_msg *msg;
    const char *type, *found;
    bool refused; /* a part that must be understood is of another type */
};

static bool is_type(const char *value, const char *type)
{
    return !strncasecmp(value, type, strlen(type));
}

static const char *header_in(struct sip_msg *m, const char *head, const char *name)
{
    const char *at = strcasestr(head, sip_printf(m, "\n%s:", name));
    if (!at)
        return "";
    at += strlen(name) + 2;
    at += strspn(at, " \t");
    return sip_strndup(m, at, strcspn(at, "\r\n"));
}

/* NOLINTNEXTLINE(misc-no-recursion): MAX_NESTING bounds it */
static void search(struct wanted *w, const char *type, const char *body, const char *end, int depth)
{
    const char *boundary =
        is_type(type, "multipart/") && depth < MAX_NESTING ? sip_param(w->msg, type, "boundary") : NULL;
    if (!w->found && is_type(type, w->type))
        w->found = sip_strndup(w->msg, body, end - body);
    if (!boundary)
        return;
    const char *mark = sip_printf(w->msg, "\r\n--%s", boundary);
    size_t len = strlen(mark);
    const char *at = memmem(body, end - body, mark + 2, len - 2), *next;
    for (at = at ? at + len - 2 : end; (next = memmem(at, end - at, mark, len)); at = next + len) {
        const char *blank = memmem(at, next - at, "\r\n\r\n", 4),
                   *head = blank ? sip_strndup(w->msg, at, blank - at) : "",
                   *its = header_in(w->msg, head, "Content-Type");
        w->refused |= !is_type(its, w->type) && !is_type(its, "multipart/") &&
                      !is_type(type, "multipart/alternative") &&
                      strcasestr(header_in(w->msg, head, "Content-Disposition"), "handling=required");
        if (blank)
            search(w, its, blank + 4, next, depth + 1);
    }
}

const char *sip_body_part(struct sip_msg *m, const char *type)
{
    const char *own = sip_get(m, "Content-Type");
    struct wanted w = {m, type};
    if (!m->body || !own || is_type(own, type))
        return m->body;
    search(&w, own, m->body, m->body + sip_body_length(m), 0);
    return w.refused ? NULL : w.found;
}
