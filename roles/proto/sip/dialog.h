/* Dialogs (RFC 3261, 12). Start one as {0}; it owns its strings. */
#pragma once

#include "roles/proto/sip/message.h"

enum { DIALOG_MAX_ROUTES = 6 };

struct dialog {
    char *call_id;        /* NULL when there is no dialog */
    char *local, *remote; /* as in From and To of a request that this end sends */
    char *target;
    char *routes[DIALOG_MAX_ROUTES];
    uint32_t local_cseq, remote_cseq;
};

/* Starts the side that sends the first request. Both are URIs. */
void dialog_start(struct dialog *d, const char *from, const char *to);
/* Learns the peer's tag, target and route from a response, or only a new target once it has the tag. */
void dialog_update(struct dialog *d, struct sip_msg *response);
/* Starts the side that receives the first request. */
void dialog_accept(struct dialog *d, struct sip_msg *request);
bool dialog_matches(const struct dialog *d, struct sip_msg *m);
/* Checks a request's order and takes its target. False calls for a 500. */
bool dialog_receive(struct dialog *d, struct sip_msg *request);
/* New messages, which the caller owns. A cseq of 0 is the next one. */
struct sip_msg *dialog_request(struct dialog *d, const char *method, uint32_t cseq);
struct sip_msg *dialog_response(const struct dialog *d, struct sip_msg *request, int status);
void dialog_clear(struct dialog *d);
