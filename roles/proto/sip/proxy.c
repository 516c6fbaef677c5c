#include "roles/proto/sip/proxy.h"

struct branch {
    struct relay *relay;
    struct sip_client *client;
};

struct relay {
    struct sip_stack *stack;
    struct sip_server *server; /* NULL once it has its final response */
    proxy_response_fn *on_response;
    void *arg;
    struct sip_msg *best; /* of the refusals so far */
    struct relay **handle;
    int count, open;
    struct branch branches[];
};

static void cancel_all(void *arg)
{
    struct relay *r = arg;
    for (int i = 0; i < r->count; i++)
        if (r->branches[i].client)
            sip_client_cancel(r->branches[i].client);
}

void proxy_forget(struct relay **handle)
{
    if (handle && *handle) {
        (*handle)->handle = NULL;
        *handle = NULL;
    }
}

static void pass_back(struct relay *r, struct sip_msg *response)
{
    if (response->status >= 200)
        proxy_forget(r->handle);
    if (response->status == 503) { /* 16.7, step 6: only the next hop is unavailable, not this proxy */
        response->status = 500;
        response->reason = "Next Hop Unavailable";
    }
    if (r->on_response)
        r->on_response(r->arg, r->server, response);
    sip_server_send(r->server, sip_copy(response));
    r->server = response->status < 200 ? r->server : NULL;
}

void proxy_give_up(struct relay **handle, int status)
{
    struct relay *r = *handle;
    if (!r)
        return;
    struct sip_msg *response = sip_response(sip_server_request(r->server), status, NULL);
    pass_back(r, response);
    sip_free(response);
    for (int i = 0; status == 487 && i < r->count;
         i++) /* its sender has replaced it, so no copy may arrive later */
        if (r->branches[i].client)
            sip_client_stop_resending(r->branches[i].client);
    cancel_all(r);
}

/* Lower is better (16.7, step 6). Any answer says more than none. */
static int rank(const struct sip_msg *refusal)
{
    return refusal->status >= 600
               ? 0
               : refusal->status / 100 * 2 + (refusal->status == 408 || refusal->status == 487);
}

static void on_response(void *arg, struct sip_msg *response)
{
    struct relay *r = ((struct branch *)arg)->relay;
    int status = response->status;
    sip_pop(response, "Via");
    r->open -= status >= 200;
    if (status >= 300 && (!r->best || rank(response) < rank(r->best))) {
        sip_free(r->best);
        r->best = sip_copy(response);
    }
    if (r->server && (status < 300 || !r->open))
        pass_back(r, status < 300 ? response : r->best);
    else if (sip_ok(response))
        sip_server_repeat(r->stack, response);
    if (sip_ok(response) || status >= 600)
        cancel_all(r);
    if (r->open)
        return;
    sip_free(r->best);
    free(r);
}

/* The checks of 16.3. */
static struct sip_msg *refusal_of(struct sip_msg *request, int64_t forwards)
{
    if (strncasecmp(request->uri, "sip:", 4) != 0 && strncasecmp(request->uri, "tel:", 4) != 0)
        return sip_response(request, 416, NULL);
    return forwards <= 0 ? sip_response(request, 483, NULL)
                         : sip_refuse_extensions(request, "Proxy-Require", "");
}

static struct sip_msg *aim(struct sip_msg *request, const struct proxy_hop *hop, bool stateless)
{
    if (hop->uri)
        request->uri = sip_printf(request, "%s", hop->uri);
    if (hop->route) {
        sip_remove(request, "Route");
        sip_add(request, "Route", "%s", hop->route);
    }
    sip_add_via_to(request, &hop->self, stateless ? sip_stateless_branch(request) : NULL, &hop->to);
    return request;
}

void proxy_fork(struct sip_stack *s, struct sip_server *server, struct sip_msg *request,
                const struct proxy_hop *hops, int count)
{
    int64_t left = str_int(sip_get(request, "Max-Forwards"), 70);
    sip_remove(request, "Max-Forwards");
    sip_add(request, "Max-Forwards", "%d", (int)MIN(left - 1, 70));
    if (!server) {
        if (left > 0)
            sip_send(s, aim(request, hops, true), &hops->to);
        sip_free(request);
        return;
    }
    struct relay *r = xalloc(sizeof *r + count * sizeof *r->branches);
    struct sip_msg *refusal = refusal_of(request, left);
    *r = (struct relay){s, server, hops->on_response, hops->arg, .count = count, .open = count};
    if (refusal) {
        pass_back(r, refusal);
        sip_free(refusal);
        sip_free(request);
        free(r);
        return;
    }
    proxy_forget(hops->handle);
    if ((r->handle = hops->handle))
        *r->handle = r;
    sip_server_on_cancel(server, cancel_all, r);
    for (int i = 0; i < count; i++) {
        r->branches[i].relay = r;
        sip_client_start(s, aim(i + 1 < count ? sip_copy(request) : request, &hops[i], false), &hops[i].to,
                         on_response, &r->branches[i], &r->branches[i].client);
    }
}

void proxy_forward(struct sip_stack *s, struct sip_server *server, struct sip_msg *request,
                   const struct proxy_hop *hop)
{
    proxy_fork(s, server, request, hop, 1);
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
