/* The registration event package (RFC 3680). */
#pragma once

#include "roles/proto/sip/dialog.h"

/* Starts a subscription to a user's registration, and returns its SUBSCRIBE, without Contact or Via. */
struct sip_msg *reginfo_subscribe(struct dialog *d, const char *subscriber_uri, const char *user);
/* Returns a NOTIFY about one contact. event is "registered", or why it ended, which ends the subscription. */
struct sip_msg *reginfo_notify(struct dialog *d, const char *user, const char *contact, const char *event);
/* Whether a NOTIFY says that this contact has ended. */
bool reginfo_ends(const struct sip_msg *notify, const char *contact);
