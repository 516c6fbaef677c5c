#include "roles/proto/sip/stack_private.h"

struct sip_stack *sip_stack_new(struct clock *clock, nsec t1, const struct sip_handlers *handlers, void *arg)
{
    struct sip_stack *s = xalloc(sizeof *s);
    *s = (struct sip_stack){.clock = clock, .t1 = t1, .handlers = *handlers, .arg = arg};
    return s;
}

void sip_stack_free(struct sip_stack *s)
{
    map_clear(&s->clients, client_free);
    map_clear(&s->servers, server_free);
    free(s);
}

void sip_stack_input(struct sip_stack *s, struct sip_msg *m, const struct sip_peer *from)
{
    if (!m->status) {
        server_input(s, m, from);
        return;
    }
    client_input(s, m, from);
    sip_free(m);
}

size_t sip_stack_transactions(const struct sip_stack *s)
{
    return s->clients.count + s->servers.count;
}

nsec sip_t1(const struct sip_stack *s)
{
    return s->t1;
}

struct clock *sip_clock(const struct sip_stack *s)
{
    return s->clock;
}

bool sip_send(struct sip_stack *s, const struct sip_msg *m, const struct sip_peer *to)
{
    struct buf wire = {0};
    sip_encode(m, &wire);
    bool sent = s->handlers.send(s->arg, to, wire.data, wire.len);
    buf_free(&wire);
    return sent;
}

void sip_add_via_to(struct sip_msg *m, const struct endpoint *self, const char *branch,
                    const struct sip_peer *to)
{
    sip_push(m, "Via", "SIP/2.0/%s [%s]:%u;branch=z9hG4bK%s", to->tcp ? "TCP" : "UDP", ADDR(&self->addr),
             self->port, branch ? branch : sip_token(m));
}

void sip_add_via(struct sip_msg *m, const struct endpoint *self, const char *branch)
{
    sip_add_via_to(m, self, branch, &(struct sip_peer){0});
}

const char *sip_stateless_branch(struct sip_msg *request)
{
    const char *via = sip_get(request, "Via");
    return sip_printf(request, "%016llx", (unsigned long long)hash_bytes(via, strlen(via)));
}
