/* Stateful forwarding (RFC 3261, 16). */
#pragma once

#include "roles/proto/sip/stack.h"

/* Sees each response before it goes back, and may change it. The last call has a final one. */
typedef void proxy_response_fn(void *arg, struct sip_server *server, struct sip_msg *response);

struct relay;

struct proxy_hop {
    struct endpoint self; /* for Via */
    struct sip_peer to;
    proxy_response_fn *on_response; /* may be NULL */
    void *arg;
    const char *uri, *route; /* if not NULL, they replace the Request-URI and every Route */
    struct relay *
        *handle; /* if not NULL, it points to the forwarding until the final response, and is NULL then */
};

/* Forwards request, an edited copy of the server's that this takes over, and relays the responses. An ACK
 * has no server. */
void proxy_forward(struct sip_stack *s, struct sip_server *server, struct sip_msg *request,
                   const struct proxy_hop *hop);
/* The same to several targets at once. The first hop's on_response sees all that go back. */
void proxy_fork(struct sip_stack *s, struct sip_server *server, struct sip_msg *request,
                const struct proxy_hop *hops, int count);
/* Answers the request with this status now, and cancels it further on. Does nothing if *handle is NULL. */
void proxy_give_up(struct relay **handle, int status);
/* The owner of the handle is going away. The forwarding goes on. */
void proxy_forget(struct relay **handle);
/* Removes the first Route if it names this address. */
void proxy_pop_route(struct sip_msg *request, const struct in6_addr *self);
/* Relays a repeated 2xx to an INVITE, and ignores any other response. */
void proxy_stray(struct sip_stack *s, struct sip_msg *response);
