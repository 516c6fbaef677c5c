/* The registration event package (RFC 3680). */
#pragma once

#include "roles/proto/sip/dialog.h"

/* Starts a subscription to a user's registration, and returns its SUBSCRIBE, without Contact or Via. */
struct sip_msg *reginfo_subscribe(struct dialog *d, const char *subscriber_uri, const char *user);
struct reginfo_contact {
    const char *uri;
    const char *event; /* "registered", or why it has ended */
    uint64_t id;
    int64_t expires;
};

/* Returns a NOTIFY with the whole state of a user, whose URIs are in identities, parted by spaces. The
 * subscription has so many seconds left, or with 0 ends for a reason. */
struct sip_msg *reginfo_notify(struct dialog *d, const char *identities,
                               const struct reginfo_contact *contacts, int count, int64_t seconds,
                               const char *reason);
/* Why a NOTIFY says that this contact has ended, or NULL. */
const char *reginfo_end(struct sip_msg *notify, const char *contact);
