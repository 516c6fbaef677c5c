/* The link model: delay, jitter, loss, rate and radios that go down. It carries the frames itself, on any
 * clock, unless netem does. */
#pragma once

#include "core/base/stats.h"
#include "topo/capture.h"

enum { LINK_QUEUE_FRAMES = 1000000 }; /* in flight on one direction of a link; more are lost */

/* The direction of a segment that leaves by one port. */
struct lane {
    struct shape shape;
    bool down;
    struct rng rng;
    nsec busy_until;     /* of a lane with a rate */
    unsigned generation; /* rises whenever the frames in flight are lost */
    int queued;
};

struct links {
    const struct topo *topo;
    const struct scenario *sc;
    struct clock *clock;
    struct capture *capture;
    /* A frame has reached port, so late after it was due. It may change the frame. */
    void (*arrive)(void *arg, int port, uint8_t *frame, size_t len, const struct origin *origin, nsec late);
    /* A lane has changed. Returns 0 if the back end could follow. May be NULL. */
    int (*apply)(void *arg, int port);
    void *arg;
    struct lane lanes[MAX_PORTS];
};

/* Set the fields above lanes first. Every radio link is down. Until the first links_reshape the others are
 * clean and none is very long, so that Diameter's connections open whatever the scenario says. */
int links_start(struct links *l);
/* Applies the scenario's present delays, jitters, losses and rates to frames sent from now on. */
int links_reshape(struct links *l);
/* A radio link that goes down loses the frames in flight on it. */
int links_radio(struct links *l, int access, bool up);
/* Takes a copy of a frame that left by port so long ago. The origin stays with it, for the capture. */
void links_send(struct links *l, int port, nsec ago, const uint8_t *frame, size_t len,
                const struct origin *origin);
