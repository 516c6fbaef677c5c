#include "topo/kernel/wire.h"

#include "topo/frame.h"
#include "topo/kernel/frames.h"
#include "topo/kernel/netem.h"
#include "topo/kernel/sandbox.h"

#define PROBE_INTERVAL (5 * MS)
#define VOICE_TOLERANCE (20 * MS) /* one packet; the gaps are not known more finely than that */

enum { MAX_TAP_ROUNDS = 64 };
enum { LATE_BUCKETS = 10000 }; /* of 1 µs; the last holds the rest */

struct wire {
    struct net *net;
    struct links *links;
    struct clock *clock;
    const bool *timed;
    int sockets[MAX_NODES]; /* the delay line has only the first */
    struct timer probe;
    nsec worst, worst_stall, worst_timed; /* of frames; of frames and roles; of both in a timed step */
    uint64_t samples, late[LATE_BUCKETS];
};

void wire_note_stall(struct wire *w, nsec stall)
{
    w->worst_stall = MAX(w->worst_stall, stall);
    if (*w->timed)
        w->worst_timed = MAX(w->worst_timed, stall);
}

static void note_lateness(struct wire *w, nsec late, bool voice)
{
    w->late[MIN(late / US, LATE_BUCKETS - 1)]++;
    w->samples++;
    w->worst = MAX(w->worst, late);
    if (!voice || late > VOICE_TOLERANCE)
        wire_note_stall(w, late);
}

static void on_probe(void *arg)
{
    struct wire *w = arg;
    note_lateness(w, clock_now(w->clock) - w->probe.at, false);
    timer_start(w->clock, &w->probe, PROBE_INTERVAL, on_probe, w);
}

struct tapped {
    nsec at;
    int port;
    bool outgoing;
    size_t len, offset;
};

static int by_time(const void *a, const void *b)
{
    const struct tapped *x = a, *y = b;
    return x->at != y->at ? (x->at > y->at) - (x->at < y->at)
                          : (x->offset > y->offset) - (x->offset < y->offset);
}

/* Takes a batch from each node's tap. Returns false if all were empty. */
static bool read_taps(const struct wire *w, struct buf *index, struct buf *frames)
{
    struct datagram batch[DATAGRAM_BATCH];
    bool any = false;
    for (int node = 0; node < w->net->topo->node_count; node++) {
        int count = datagrams_read(w->sockets[node], batch);
        any |= count > 0;
        for (const struct datagram *d = batch; d < batch + count; d++) {
            struct tapped t = {d->at, d->from.link.sll_ifindex - topo_ifindex(0),
                               d->from.link.sll_pkttype == PACKET_OUTGOING, d->len, frames->len};
            if (t.port < 0 || t.port >= w->net->topo->port_count)
                continue;
            buf_add(index, &t, sizeof t);
            buf_add(frames, d->data, d->len);
        }
    }
    return any;
}

/* On netem each node has a tap. To keep the capture in order of time, they are read until all are empty
 * together, as a frame can reach one that has just been read, and its answer one that has not. */
static void on_taps(void *arg)
{
    struct wire *w = arg;
    struct buf index = {0}, frames = {0};
    for (int rounds = 0; rounds < MAX_TAP_ROUNDS && read_taps(w, &index, &frames);)
        rounds++;
    struct tapped *list = (struct tapped *)index.data;
    if (list)
        qsort(list, index.len / sizeof *list, sizeof *list, by_time);
    for (size_t i = 0; list && i < index.len / sizeof *list; i++)
        (list[i].outgoing ? capture_left : capture_arrived)(w->links->capture, list[i].port, list[i].at,
                                                            buf_bytes(&frames) + list[i].offset, list[i].len,
                                                            &(struct origin){0});
    buf_free(&index);
    buf_free(&frames);
}

void wire_settle(struct wire *w)
{
    if (w->net->netem)
        on_taps(w);
}

static int start_taps(struct wire *w, struct loop *loop)
{
    for (int node = 0; node < w->net->topo->node_count; node++) {
        if (net_enter(w->net, node))
            return -1;
        w->sockets[node] = frames_open(sc_is(w->links->sc, "capture", "all") ? FRAMES_OUTGOING : 0);
        if (w->sockets[node] < 0)
            return -1;
        loop_watch(loop, w->sockets[node], on_taps, w);
    }
    timer_start(w->clock, &w->probe, PROBE_INTERVAL, on_probe, w);
    return net_enter(w->net, -1);
}

static int apply_netem(void *arg, int port)
{
    struct wire *w = arg;
    struct lane *lane = &w->links->lanes[port];
    struct shape shape = lane->down ? (struct shape){.loss = 1} : lane->shape;
    return netem_set(w->net->netlink[w->net->topo->ports[port].node], topo_ifindex(port),
                     1 + lane->generation % 2, &shape, rng_next(&lane->rng)) < 0;
}

static void on_release(void *arg, int port, uint8_t *frame, size_t len, const struct origin *origin,
                       nsec late)
{
    struct wire *w = arg;
    frames_send(w->sockets[0], HUB_IFINDEX + port, frame, len);
    note_lateness(w, late, frame_is_voice(frame, len));
}

/* The delay line holds the far end of every veth. A frame's delay counts from the kernel's receive time. */
static void on_frames(void *arg)
{
    struct wire *w = arg;
    struct datagram batch[DATAGRAM_BATCH];
    int count = datagrams_read(w->sockets[0], batch);
    for (const struct datagram *d = batch; d < batch + count; d++) {
        int port = d->from.link.sll_ifindex - HUB_IFINDEX;
        if (port >= 0 && port < w->net->topo->port_count && d->len >= ETHER_LEN)
            links_send(w->links, port, MAX(time_wall() - d->at, 0), d->data, d->len, &(struct origin){0});
    }
    clock_fire(w->clock, count); /* on a link without delay they are due already */
}

static int start_delay_line(struct wire *w, struct loop *loop)
{
    w->sockets[0] = frames_open(0);
    if (w->sockets[0] < 0)
        return -1;
    loop_watch(loop, w->sockets[0], on_frames, w);
    return 0;
}

struct wire *wire_start(struct net *net, struct links *links, struct loop *loop, const bool *timed,
                        struct error *err)
{
    struct wire *w = xalloc(sizeof *w);
    w->net = net;
    w->links = links;
    w->clock = links->clock;
    w->timed = timed;
    links->arrive = on_release;
    links->apply = net->netem ? apply_netem : NULL;
    links->arg = w;
    if (!(net->netem ? start_taps : start_delay_line)(w, loop) && !links_start(links))
        return w;
    sandbox_refusal("opening packet sockets and shaping the links", err);
    free(w);
    return NULL;
}

static json_t *quantile(const struct wire *w, double q)
{
    uint64_t seen = 0;
    for (int us = 0; us < LATE_BUCKETS - 1; us++) {
        seen += w->late[us];
        if ((double)seen >= q * (double)w->samples)
            return json_round(to_ms(MIN((us + 1) * US, w->worst)), 3);
    }
    return json_round(to_ms(w->worst), 3);
}

json_t *wire_timing(struct wire *w)
{
    return json_pack("{sI so so so so so}", "samples", (json_int_t)w->samples, "median_ms", quantile(w, 0.5),
                     "p99_ms", quantile(w, 0.99), "max_ms", json_round(to_ms(w->worst), 3), "handover_max_ms",
                     json_round(to_ms(w->worst_timed), 3), "stall_ms", json_round(to_ms(w->worst_stall), 3));
}
