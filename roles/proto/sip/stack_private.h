/* What client and server transactions share. */
#pragma once

#include "roles/proto/sip/stack.h"

enum { T2_FACTOR = 8, T4_FACTOR = 10, TIMEOUT_FACTOR = 64, TIMER_C_FACTOR = 362 };

struct sip_stack {
    struct clock *clock;
    nsec t1;
    struct sip_handlers handlers;
    void *arg;
    struct map clients, servers;
};

void client_input(struct sip_stack *s, struct sip_msg *response, const struct sip_peer *from);
void server_input(struct sip_stack *s, struct sip_msg *request,
                  const struct sip_peer *from); /* takes it over */
void client_free(void *client);
void server_free(void *server);
