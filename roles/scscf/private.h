/* What the S-CSCF's files share. */
#pragma once

#include "roles/scscf/scscf.h"

void registrar_request(struct scscf *s, struct sip_server *server, struct sip_msg *request);
void registrar_loss(struct scscf *s, struct sip_server *server, struct sip_msg *request);
/* event is RFC 3680's word for the cause. The HSS is told after the delay, unless the user is back by then.
 */
void registrar_remove(struct subscriber *u, const char *event, enum cx_assignment type, nsec delay);
void watch_subscribe(struct subscriber *u, struct sip_server *server, struct sip_msg *request);
void watch_notify(struct subscriber *u, struct dialog *watch, const char *event);
void route_to_binding(const struct subscriber *u, struct sip_msg *request);
