/* EAP conversations that end at this node: the authentication server, or an AR that ends a tunnel itself. */
#pragma once

#include "roles/access/method.h"
#include "roles/node/socket.h"

/* A scheme's part in the access networks. Any may be NULL. */
struct access_hooks {
    /* In each access router with a radio. It returns the state for the next. */
    void *(*router_start)(struct link *link, int radio_port);
    /* A packet from an admitted station to the router's link-local address. */
    void (*router_packet)(void *state, int station, const struct ip6_packet *p);
    /* In the node that ends an EAP-TLS tunnel, which is a Diameter client of the HSS. */
    void (*tunnel_done)(struct node *node, int user, int access, struct eap *tunnel);
};

struct eap_server;

/* It lasts as long as the process. */
struct eap_server *eap_server_new(struct node *node);
/* Takes a response from a station on an access network and appends the next packet. An Identity starts anew.
 * With EAP_DONE, key is set and the scheme is told. */
enum eap_state eap_server_step(struct eap_server *s, int access, int station, const struct eap_packet *in,
                               struct buf *out, uint8_t key[EAP_KEY]);
