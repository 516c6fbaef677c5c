/* What an operator would hand out beforehand: names, cards and shared keys. All keys follow from the run's
 * seed, so they guard against the attacks staged inside a lab and nothing else. */
#pragma once

#include "core/params/scenario.h"
#include "roles/proto/aka/aka.h"

/* A subscriber with fixed keys, for clients that are not ours. */
#define GUEST_NAME "guest"
#define GUEST_K "imslab-guest-key"
#define GUEST_OP "imslab-guest-op!"
enum { GUEST = 0, AKA_AMF = 0xb9b9, USER_NAME_MAX = 16 };

/* Subscribers are user1, user2 ... */
char *provision_name(int user, char out[USER_NAME_MAX]);
/* The number in a name, which may end in the home domain, or -1 if it is no subscriber of this scenario. */
int provision_user(const struct scenario *sc, const char *name);
void provision_card(const struct scenario *sc, int user, struct aka_card *card);
/* Up to 32 bytes, for one purpose and one holder. */
void provision_key(const struct scenario *sc, const char *purpose, int holder, uint8_t *out, size_t len);
