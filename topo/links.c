#include "topo/links.h"

#define LONGEST_AT_START (400 * MS) /* TCP repeats a SYN after a second */

struct flight {
    struct links *links;
    struct timer timer;
    int port; /* that it left by */
    unsigned generation;
    struct origin origin;
    size_t len;
    uint8_t frame[];
};

static int apply(struct links *l, int port)
{
    return l->apply ? l->apply(l->arg, port) : 0;
}

int links_start(struct links *l)
{
    const struct topo *t = l->topo;
    char stream[40];
    int rc = 0;
    for (int port = 0; !rc && port < t->port_count; port++) {
        const struct topo_link *link = &t->links[t->ports[port].link];
        l->lanes[port] = (struct lane){
            {MIN(topo_shape(t, l->sc, port).delay, LONGEST_AT_START)},
            link->access && port - link->first_port < 2,
            rng_new(l->sc->seed, format(stream, sizeof stream, "%s/%s", t->nodes[t->ports[port].node].name,
                                        t->ports[port].name))};
        rc = apply(l, port);
    }
    return rc;
}

int links_reshape(struct links *l)
{
    int rc = 0;
    for (int port = 0; !rc && port < l->topo->port_count; port++) {
        l->lanes[port].shape = topo_shape(l->topo, l->sc, port);
        rc = apply(l, port);
    }
    return rc;
}

int links_radio(struct links *l, int access, bool up)
{
    int rc = 0;
    for (int port = topo_radio_port(l->topo, access), end = port + 2; !rc && port < end; port++) {
        l->lanes[port].down = !up;
        l->lanes[port].generation += !up;
        l->lanes[port].busy_until = 0;
        rc = apply(l, port);
    }
    return rc;
}

static void release(void *arg)
{
    struct flight *f = arg;
    struct links *l = f->links;
    struct lane *lane = &l->lanes[f->port];
    lane->queued--;
    if (f->generation == lane->generation) {
        capture_arrived(l->capture, f->port ^ 1, clock_date(l->clock), f->frame, f->len, &f->origin);
        l->arrive(l->arg, f->port ^ 1, f->frame, f->len, &f->origin, clock_now(l->clock) - f->timer.at);
    } else {
        capture_lost(l->capture, f->port, clock_date(l->clock), f->frame, f->len, &f->origin);
    }
    free(f);
}

/* When a frame that entered at sent comes out. As in netem, a rate queues frames and keeps their order. */
static nsec arrival(struct lane *lane, nsec sent, size_t len)
{
    const struct shape *s = &lane->shape;
    nsec jitter = s->jitter ? (nsec)((2 * rng_uniform(&lane->rng) - 1) * (double)s->jitter) : 0,
         due = sent + MAX(s->delay + jitter, 0);
    if (s->rate_kbit > 0)
        due = lane->busy_until =
            MIN(MAX(due, lane->busy_until) + from_ms(8.0 * (double)len / s->rate_kbit), INT64_MAX / 2);
    return due;
}

void links_send(struct links *l, int port, nsec ago, const uint8_t *frame, size_t len,
                const struct origin *origin)
{
    struct lane *lane = &l->lanes[port];
    nsec sent = clock_now(l->clock) - ago;
    capture_left(l->capture, port, clock_date(l->clock) - ago, frame, len, origin);
    if (lane->queued >= LINK_QUEUE_FRAMES)
        return;
    bool lost = lane->down || (lane->shape.loss > 0 && rng_uniform(&lane->rng) < lane->shape.loss);
    struct flight *f = xrealloc(NULL, sizeof *f + len);
    *f = (struct flight){
        .links = l, .port = port, .generation = lane->generation - lost, .origin = *origin, .len = len};
    memcpy(f->frame, frame, len);
    lane->queued++;
    timer_at(l->clock, &f->timer, lost ? sent + lane->shape.delay : arrival(lane, sent, len), release, f);
    f->timer.scope = NULL; /* it arrives even if its sender stops */
}
