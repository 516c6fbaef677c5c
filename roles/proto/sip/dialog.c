#include "roles/proto/sip/dialog.h"

#include "core/base/crypto.h"

void dialog_clear(struct dialog *d)
{
    free(d->call_id);
    free(d->local);
    free(d->remote);
    free(d->target);
    for (int i = 0; i < DIALOG_MAX_ROUTES; i++)
        free(d->routes[i]);
    *d = (struct dialog){0};
}

void dialog_start(struct dialog *d, const char *from, const char *to)
{
    uint32_t random[3];
    crypto_random(random, sizeof random);
    dialog_clear(d);
    d->call_id = xprintf("%08x%08x", random[0], random[1]);
    d->local = xprintf("<%s>;tag=%08x", from, random[2]);
    d->remote = xprintf("<%s>", to);
    d->target = xstrdup(to);
}

static void take_target(struct dialog *d, struct sip_msg *m)
{
    if (sip_get(m, "Contact"))
        str_set(&d->target, sip_uri(m, sip_get(m, "Contact")));
}

static void take_routes(struct dialog *d, struct sip_msg *m)
{
    int count = 0;
    while (count < DIALOG_MAX_ROUTES && sip_nth(m, "Record-Route", count))
        count++;
    for (int i = 0; i < DIALOG_MAX_ROUTES; i++)
        str_set(&d->routes[i], i < count ? sip_nth(m, "Record-Route", m->status ? count - 1 - i : i) : NULL);
}

void dialog_update(struct dialog *d, struct sip_msg *response)
{
    if (!sip_param(response, d->remote, "tag")) {
        str_set(&d->remote, sip_get(response, "To"));
        take_routes(d, response);
    }
    take_target(d, response);
}

void dialog_accept(struct dialog *d, struct sip_msg *request)
{
    dialog_clear(d);
    d->call_id = xstrdup(sip_get(request, "Call-ID"));
    d->local = xprintf("<%s>;tag=%s", sip_uri(request, sip_get(request, "To")), sip_token(request));
    d->remote = xstrdup(sip_get(request, "From"));
    d->target = xstrdup(sip_uri(request, d->remote));
    d->remote_cseq = request->cseq;
    take_target(d, request);
    take_routes(d, request);
}

bool dialog_matches(const struct dialog *d, struct sip_msg *m)
{
    if (!str_eq(d->call_id, sip_get(m, "Call-ID")) ||
        !str_eq(sip_param(m, d->local, "tag"), sip_header_param(m, m->status ? "From" : "To", "tag")))
        return false;
    const char *remote = sip_param(m, d->remote, "tag"); /* a NOTIFY may come before the 200 that has it */
    return !remote || str_eq(remote, sip_header_param(m, m->status ? "To" : "From", "tag"));
}

bool dialog_receive(struct dialog *d, struct sip_msg *request)
{
    if (request->cseq <= d->remote_cseq)
        return false;
    d->remote_cseq = request->cseq;
    take_target(d, request);
    return true;
}

struct sip_msg *dialog_request(struct dialog *d, const char *method, uint32_t cseq)
{
    struct sip_msg *m = sip_request(method, d->target, cseq ? cseq : ++d->local_cseq);
    for (int i = 0; i < DIALOG_MAX_ROUTES && d->routes[i]; i++)
        sip_add(m, "Route", "%s", d->routes[i]);
    sip_add(m, "From", "%s", d->local);
    sip_add(m, "To", "%s", d->remote);
    sip_add(m, "Call-ID", "%s", d->call_id);
    return m;
}

struct sip_msg *dialog_response(const struct dialog *d, struct sip_msg *request, int status)
{
    struct sip_msg *m = sip_response(request, status, NULL);
    if (!sip_header_param(m, "To", "tag"))
        sip_append(m, "To", ";tag=%s", sip_param(m, d->local, "tag"));
    return m;
}
