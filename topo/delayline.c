/* The back end for kernels without netem. It holds the far end of every veth, and releases each frame at
 * its kernel receive time plus the link's delay. */
#include <net/ethernet.h>
#include <sched.h>

#include "core/base/proc.h"
#include "topo/pcapng.h"
#include "topo/wire_private.h"

#define MAX_WAKE_LEAD (150 * US)
#define HERALD_LEAD (800 * US)
#define LEAST_HERALD_LEAD (600 * US) /* with less, the rehearsal could be in the message's way */

/* With more in flight the CPU is awake anyway, and a busy wait would hold up the roles. */
enum { BUSY_FRAMES = 100 };
enum { TCP_HEADER = 32 };

struct flight {
    struct wire *wire;
    struct timer timer;
    nsec due;
    int port; /* that it left by */
    unsigned generation;
    bool punctual, heralded;
    size_t len;
    uint8_t frame[];
};

/* A sleeping CPU wakes late. The lead follows the 90th percentile of that, and the rest is a busy wait. */
static nsec await(struct wire *w, const struct flight *f)
{
    nsec now = time_mono();
    if (f->punctual)
        w->wake_lead = MIN(MAX(w->wake_lead + (now > f->due ? 9 * US : -US), 0), MAX_WAKE_LEAD);
    while (now < f->due)
        now = time_mono();
    return now;
}

static void release(void *arg)
{
    struct flight *f = arg;
    struct wire *w = f->wire;
    struct lane *lane = &w->lanes[f->port];
    lane->queued--;
    if (f->heralded && !--w->heralded)
        proc_place(0, ANY_CPU);
    if (f->generation == lane->generation) {
        if (f->punctual)
            loop_arm(w->loop); /* now, so that it does not come between the frame and its reader */
        nsec late = await(w, f) - f->due, at = time_wall();
        frames_send(w->sockets[0], HUB_IFINDEX + (f->port ^ 1), f->frame, f->len);
        capture_arrived(w->capture, f->port ^ 1, at, f->frame, f->len);
        wire_note_lateness(w, late, frame_is_voice(f->frame, f->len));
    } else {
        capture_lost(w->capture, f->port, time_wall(), f->frame, f->len);
    }
    free(f);
}

static void herald(void *arg)
{
    struct flight *f = arg;
    struct wire *w = f->wire;
    const struct topo_port *ports = w->net->topo->ports;
    timer_at(w->clock, &f->timer, f->due - w->wake_lead, release, f);
    if (!w->watching)
        return;
    f->heralded = true;
    if (!w->heralded++)
        proc_place(0, sched_getcpu());
    w->herald(w->herald_arg, ports[f->port ^ 1].node, ports[f->port].node, f->due);
}

/* Whether the role at the link's end has work to do. Its kernel forwards the rest, or takes a bare TCP
 * acknowledgement. */
static bool wakes_role(const struct topo *t, const struct flight *f)
{
    bool bare = f->len > ETHER_LEN + IP6_HEADER && f->frame[ETHER_LEN + 6] == IPPROTO_TCP &&
                f->len <= ETHER_LEN + IP6_HEADER + TCP_HEADER;
    return !bare && capture_addressee(t, f->port ^ 1, f->frame, f->len) == t->ports[f->port ^ 1].node;
}

/* When a frame that entered at sent comes out. As in netem, a rate queues frames and keeps their order. */
static nsec arrival(struct lane *lane, nsec sent, size_t len)
{
    const struct shape *s = &lane->shape;
    nsec jitter = s->jitter ? (nsec)((2 * rng_uniform(&lane->rng) - 1) * (double)s->jitter) : 0,
         due = sent + MAX(s->delay + jitter, 0);
    if (s->rate_kbit > 0)
        due = lane->busy_until = MAX(due, lane->busy_until) + from_ms(8.0 * (double)len / s->rate_kbit);
    return due;
}

static void admit(struct wire *w, int port, const struct datagram *d, nsec wall_to_mono, nsec now)
{
    struct lane *lane = &w->lanes[port];
    nsec sent = MIN(d->at + wall_to_mono, now);
    capture_left(w->capture, port, d->at, d->data, d->len);
    if (lane->queued >= WIRE_QUEUE_FRAMES)
        return;
    bool lost = lane->down || (lane->shape.loss > 0 && rng_uniform(&lane->rng) < lane->shape.loss);
    struct flight *f = xalloc(sizeof *f + d->len);
    *f = (struct flight){.wire = w, .port = port, .generation = lane->generation - lost, .len = d->len};
    f->due = lost ? sent + lane->shape.delay : arrival(lane, sent, d->len);
    /* Voice crosses few links, so its lateness does not add up as that of a long exchange does, and waking
     * early for each of its frames would cost most of the CPU. */
    f->punctual = !lost && w->clock->count < BUSY_FRAMES && f->due - now > 2 * MAX_WAKE_LEAD &&
                  !frame_is_voice(d->data, d->len);
    memcpy(f->frame, d->data, d->len);
    lane->queued++;
    if (f->punctual && w->herald && w->watching && f->due - now > LEAST_HERALD_LEAD &&
        wakes_role(w->net->topo, f))
        timer_at(w->clock, &f->timer, f->due - HERALD_LEAD, herald, f);
    else
        timer_at(w->clock, &f->timer, f->due - (f->punctual ? w->wake_lead : 0), release, f);
}

static void on_frames(void *arg)
{
    struct wire *w = arg;
    struct datagram batch[DATAGRAM_BATCH];
    int count = datagrams_read(w->sockets[0], batch);
    nsec wall = time_wall(), now = time_mono(); /* in this order, so that no frame can be early */
    for (int i = 0; i < count; i++) {
        int port = batch[i].from.link.sll_ifindex - HUB_IFINDEX;
        if (port >= 0 && port < w->net->topo->port_count && batch[i].len >= ETHER_LEN)
            admit(w, port, &batch[i], now - wall, now);
    }
    clock_fire(w->clock, count); /* on a link without delay they are due already */
}

int delayline_start(struct wire *w, struct loop *loop)
{
    w->wake_lead = MAX_WAKE_LEAD / 2;
    w->sockets[0] = frames_open(0);
    if (w->sockets[0] < 0)
        return -1;
    loop_watch(loop, w->sockets[0], on_frames, w);
    return 0;
}
