/* Location messages, and the Chord ring of access routers that they travel on (Munir et al., III-A).
 * docs/location.md has the format. Members are numbered from 1. */
#pragma once

#include <netinet/in.h>

#include "core/base/buf.h"

enum { CHORD_PORT = 40200, CHORD_MAX_MEMBERS = 64, CHORD_BITS = 32, CHORD_MAX_PATH = 40, CHORD_KEY = 16 };

enum chord_type {
    CHORD_UPDATE = 1,
    CHORD_SEARCH,
    CHORD_UPDATED,
    CHORD_FOUND,
    CHORD_PROBE,
    CHORD_ALIVE,
    CHORD_GONE,
    CHORD_JOIN,    /* to the new member's successor */
    CHORD_WELCOME, /* the answer; bit n - 1 of its sequence says that n is a member */
    CHORD_JOINED
};
enum chord_status { CHORD_OK, CHORD_UNKNOWN, CHORD_FORGED, CHORD_REPLAYED };
enum { CHORD_BACKUP = 1, CHORD_LAST_HOP = 2, CHORD_QUIET = 4 /* wants no answer */ };

struct chord_message {
    enum chord_type type;
    uint8_t status, flags, hops;
    int user, station; /* from CHORD_GONE on, user is the member; station is 0 for the CN */
    uint32_t id;       /* of the request */
    uint64_t sequence; /* of the binding */
    struct in6_addr address;
    uint8_t depth, path[CHORD_MAX_PATH]; /* the members that an answer goes back through */
};

/* Each message ends in a MAC, under the key of the UE or of the ring. */
void chord_write(const struct chord_message *m, const uint8_t key[CHORD_KEY], struct buf *out);
bool chord_parse(const uint8_t *data, size_t len, struct chord_message *out);
bool chord_verify(const uint8_t *data, size_t len, const uint8_t key[CHORD_KEY]);
const char *chord_label(const struct chord_message *m, char out[64]);

/* One member's view. Zero it, set self and members, and call ring_rebuild, as after any change to gone. */
struct ring {
    int self, members;
    bool gone[CHORD_MAX_MEMBERS + 1];
    int predecessor, fingers[CHORD_BITS]; /* finger 0 is the successor */
};

uint32_t ring_member_id(int member);
/* Where a user's main copy belongs; the backup is half way round. */
uint32_t ring_key(int user, bool backup);
void ring_rebuild(struct ring *r);
bool ring_owns(const struct ring *r, uint32_t key);
/* Whether a copy of a user's binding belongs at this member. */
bool ring_holds(const struct ring *r, int user);
/* From the finger table alone: the successor if it owns the key, else the nearest finger before the key. */
int ring_next_hop(const struct ring *r, uint32_t key);
