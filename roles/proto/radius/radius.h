/* RADIUS accounting (RFC 2866), as far as an access router needs it to report that its radio link is lost. */
#pragma once

#include "roles/proto/ip6/ip6.h"

enum { RADIUS_PORT = 1813, RADIUS_REQUEST = 4, RADIUS_RESPONSE = 5, RADIUS_HEADER = 20, RADIUS_SECRET = 16 };

/* An Accounting-Off for every session under a prefix. */
struct radius_loss {
    struct in6_addr prefix;
    nsec at; /* on the lab's monotonic clock; it names the session */
};

void radius_write_loss(const struct radius_loss *loss, uint8_t id, const uint8_t *secret, struct buf *out);
bool radius_read_loss(const uint8_t *data, size_t len, const uint8_t *secret, struct radius_loss *out);
/* The one valid response to a request, to send or to compare with. */
void radius_response(const uint8_t *request, const uint8_t *secret, uint8_t out[RADIUS_HEADER]);
