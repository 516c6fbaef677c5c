#include "roles/proto/sip/proxy.h"

struct relay {
    struct sip_server *server;
    struct sip_client *client;
    struct proxy_hop hop;
};

static void on_response(void *arg, struct sip_msg *response)
{
    struct relay *r = arg;
    struct sip_server *server = r->server;
    sip_pop(response, "Via");
    if (response->status == 503) { /* 16.7, step 6: only the next hop is unavailable, not this proxy */
        response->status = 500;
        response->reason = "Next Hop Unavailable";
    }
    if (r->hop.on_response)
        r->hop.on_response(r->hop.arg, server, response);
    sip_server_send(server, sip_copy(response));
    if (response->status >= 200)
        free(r);
}

static void on_cancel(void *arg)
{
    sip_client_cancel(((struct relay *)arg)->client);
}

void proxy_forward(struct sip_stack *s, struct sip_server *server, struct sip_msg *request,
                   const struct proxy_hop *hop)
{
    int64_t left = str_int(sip_get(request, "Max-Forwards"), 70);
    sip_remove(request, "Max-Forwards");
    sip_add(request, "Max-Forwards", "%d", (int)MIN(left - 1, 70));
    sip_add_via(request, &hop->self, server ? NULL : sip_stateless_branch(request));
    if (!server) {
        if (left > 0)
            sip_send(s, request, &hop->to);
        sip_free(request);
        return;
    }
    struct relay *r = xalloc(sizeof *r);
    *r = (struct relay){.server = server, .hop = *hop};
    if (left > 0) {
        sip_server_on_cancel(server, on_cancel, r);
        sip_client_start(s, request, &hop->to, on_response, r, &r->client);
        return;
    }
    struct sip_msg *refusal = sip_response(request, 483, NULL);
    on_response(r, refusal);
    sip_free(refusal);
    sip_free(request);
}

void proxy_pop_route(struct sip_msg *request, const struct in6_addr *self)
{
    struct endpoint first;
    if (sip_endpoint(request, sip_get(request, "Route"), &first) && addr_eq(&first.addr, self))
        sip_pop(request, "Route");
}

void proxy_stray(struct sip_stack *s, struct sip_msg *response)
{
    if (!sip_is(response, "INVITE") || !sip_ok(response))
        return;
    sip_pop(response, "Via");
    sip_server_repeat(s, response);
}
