/* An access router. Its host forwards. The role answers solicitations, reports a lost radio link,
 * admits UEs, and is a member of the location ring. One that only fills the ring has no radio. */
#pragma once

#include "roles/access/method.h"
#include "roles/node/socket.h"
#include "roles/proto/radius/radius.h"

struct ar {
    struct node *node;
    struct link link;
    int access, radio; /* radio is a port, or -1 */
    int stations;      /* the subscribers and the intruder */
    enum access_method method;
    bool *admitted; /* by station; NULL on an open network */
    struct authenticator *authenticator;
    struct tickets *tickets;
    struct location *location;
    void *scheme_state;

    struct in6_addr pcscf;
    struct socket *radius;
    int tries;
    uint8_t secret[RADIUS_SECRET], reports;
    struct buf report;
    struct timer resend;
};

/* Lets packets through to a station, or stops them. */
void ar_admit(struct ar *ar, int station, bool admitted);
/* A datagram to a station's link-local address. It empties data. */
void ar_tell(struct ar *ar, int station, uint16_t port, struct buf *data);
/* A datagram to another access router. It empties data. */
void ar_tell_router(struct ar *ar, struct socket *socket, int number, uint16_t port, struct buf *data);

/* Each start leads to node_ready, but for location's. */
void authenticator_start(struct ar *ar);
void authenticator_input(struct ar *ar, const struct eapol *frame);
void tickets_start(struct ar *ar);
void tickets_input(struct ar *ar, int station, const uint8_t *data, size_t len);
/* The key that a subscriber shares with this router since its proof, or NULL. */
const uint8_t *tickets_session_key(const struct ar *ar, int user);
void location_start(struct ar *ar);
void location_begin(struct ar *ar);
void location_join(struct ar *ar);
void location_input(struct ar *ar, int station, const uint8_t *data, size_t len);
long location_bindings(const struct ar *ar);
