/* What the two link back ends share. */
#pragma once

#include "core/base/stats.h"
#include "topo/frames.h"
#include "topo/wire.h"

enum { LATE_BUCKETS = 10000 }; /* of 1 µs; the last holds the rest */

/* The direction of a segment that leaves by one port. */
struct lane {
    struct shape shape;
    bool down;
    struct rng rng;
    nsec busy_until;     /* of a lane with a rate */
    unsigned generation; /* rises whenever the frames in flight are lost */
    int queued;
};

struct wire {
    struct net *net;
    struct loop *loop;
    struct clock *clock;
    struct capture *capture;
    const struct scenario *sc;
    struct lane lanes[MAX_PORTS];
    int sockets[MAX_NODES]; /* the delay line has only the first */
    struct timer probe;
    nsec wake_lead; /* how early the delay line wakes, to send on time */
    bool watching;
    int heralded; /* frames announced and not yet delivered */
    herald_fn *herald;
    void *herald_arg;
    nsec worst, worst_stall, worst_watched; /* of frames; of frames and roles; of both while watching */
    uint64_t samples, late[LATE_BUCKETS];
};

void wire_note_lateness(struct wire *w, nsec late, bool voice);
int delayline_start(struct wire *w, struct loop *loop);
