/* What an operator would hand out beforehand: names, cards and shared keys. But for those of the user's own
 * subscribers, all keys follow from the run's seed, so they guard against the attacks staged inside a lab and
 * nothing else. */
#pragma once

#include "core/params/scenario.h"
#include "roles/proto/aka/aka.h"
#include "roles/proto/sip/message.h"

/* A subscriber with fixed keys, for clients that are not ours. */
#define GUEST_NAME "guest"
#define GUEST_K "imslab-guest-key"
#define GUEST_OP "imslab-guest-op!"
#define GUEST_NUMBER "+15550101"
#define CN_NUMBER "+15550100"
enum { GUEST = 0, AKA_AMF = 0xb9b9 };

/* Subscribers have numbers: the guest, then the lab's user1, user2 ..., then the user's own. */
int provision_count(const struct scenario *sc);
/* Whether it is one of the lab's UEs. */
bool provision_is_ue(const struct scenario *sc, int user);
/* NULL unless it is one of the user's own. */
const struct own_subscriber *provision_own(const struct scenario *sc, int user);
char *provision_name(const struct scenario *sc, int user, char out[USER_NAME_MAX]);
char *provision_impi(const struct scenario *sc, int user, char out[IDENTITY_MAX]);
const char *provision_number(const struct scenario *sc, int user); /* or "" */
/* Whether it uses SIP digest, and so no SAs. user may be -1. */
bool provision_has_password(const struct scenario *sc, int user);

/* The subscriber with a name, which may end in the home domain, or with a private identity; or -1. */
int provision_user(const struct scenario *sc, const char *name);
/* The same for a sip: or tel: URI, which may be NULL. */
int provision_uri(const struct scenario *sc, const char *uri);
/* The same for the URI in a message's header. */
static inline int provision_header(const struct scenario *sc, struct sip_msg *m, const char *header)
{
    return provision_uri(sc, sip_uri(m, sip_get(m, header)));
}
/* Whether a URI is a public identity of the far end. */
bool provision_is_cn(const char *uri);
/* Whether a URI holds a telephone number, which it then writes as + and digits. */
bool provision_dialled(const char *uri, char number[20]);
/* Whether a program that the parameter phone names is in this UE's place. */
bool provision_is_program(const struct scenario *sc, int user);
const char *provision_password(const struct scenario *sc, int user); /* or "" */

void provision_card(const struct scenario *sc, int user, struct aka_card *card);
/* Up to 32 bytes, for one purpose and one holder. */
void provision_key(const struct scenario *sc, const char *purpose, int holder, uint8_t *out, size_t len);
