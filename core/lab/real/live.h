/* The socket of a lab that stays up. A client sends one JSON object and gets one back:
 *
 *   {"do": "steps", "text": TIMELINE}   answered when they are done
 *   {"do": "enter", "text": NODE}       answered with descriptors of the namespaces
 *   {"do": "info"} or {"do": "down"}
 *
 * An answer has dir, scheme and access; or error, and failed if a step was played and went wrong. */
#pragma once

#include "core/base/json.h"

/* In the order in which a client joins them. */
enum { LIVE_USER, LIVE_MOUNT, LIVE_PID, LIVE_NET, LIVE_NAMESPACES };

/* Sends a message and releases it. namespaces may be NULL. */
bool live_send(int fd, json_t *message, const int namespaces[LIVE_NAMESPACES]);
/* A new object, or NULL. namespaces may be NULL. */
json_t *live_receive(int fd, int namespaces[LIVE_NAMESPACES]);
