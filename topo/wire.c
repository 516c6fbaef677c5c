#include "topo/wire_private.h"

#include "topo/netem.h"
#include "topo/sandbox.h"

#define PROBE_INTERVAL (5 * MS)
#define VOICE_TOLERANCE (20 * MS) /* one packet; the gaps are not known more finely than that */

void wire_note_stall(struct wire *w, nsec stall)
{
    w->worst_stall = MAX(w->worst_stall, stall);
    if (w->watching)
        w->worst_watched = MAX(w->worst_watched, stall);
}

void wire_note_lateness(struct wire *w, nsec late, bool voice)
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
    wire_note_lateness(w, clock_now(w->clock) - w->probe.at, false);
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

/* On netem each node has a tap. All are read together and sorted, to keep the capture in order of time. */
static void on_taps(void *arg)
{
    struct wire *w = arg;
    struct datagram batch[DATAGRAM_BATCH];
    struct buf index = {0}, frames = {0};
    for (int node = 0; node < w->net->topo->node_count; node++)
        for (int count = DATAGRAM_BATCH, rounds = 0; count == DATAGRAM_BATCH && rounds < 64; rounds++) {
            count = datagrams_read(w->sockets[node], batch);
            for (const struct datagram *d = batch; d < batch + count; d++) {
                struct tapped t = {d->at, d->from.link.sll_ifindex - topo_ifindex(0),
                                   d->from.link.sll_pkttype == PACKET_OUTGOING, d->len, frames.len};
                if (t.port < 0 || t.port >= w->net->topo->port_count)
                    continue;
                buf_add(&index, &t, sizeof t);
                buf_add(&frames, d->data, d->len);
            }
        }
    struct tapped *list = (struct tapped *)index.data;
    if (list)
        qsort(list, index.len / sizeof *list, sizeof *list, by_time);
    for (size_t i = 0; list && i < index.len / sizeof *list; i++)
        (list[i].outgoing ? capture_left : capture_arrived)(w->capture, list[i].port, list[i].at,
                                                            buf_bytes(&frames) + list[i].offset, list[i].len);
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
        w->sockets[node] = frames_open(sc_is(w->sc, "capture", "all") ? FRAMES_OUTGOING : 0);
        if (w->sockets[node] < 0)
            return -1;
        loop_watch(loop, w->sockets[node], on_taps, w);
    }
    timer_start(w->clock, &w->probe, PROBE_INTERVAL, on_probe, w);
    return net_enter(w->net, -1);
}

static int apply(struct wire *w, int port)
{
    struct lane *lane = &w->lanes[port];
    struct shape shape = lane->down ? (struct shape){.loss = 1} : lane->shape;
    if (!w->net->netem)
        return 0;
    return netem_set(w->net->netlink[w->net->topo->ports[port].node], topo_ifindex(port),
                     1 + lane->generation % 2, &shape, rng_next(&lane->rng)) < 0;
}

int wire_reshape(struct wire *w)
{
    int rc = 0;
    for (int port = 0; port < w->net->topo->port_count; port++) {
        w->lanes[port].shape = topo_shape(w->net->topo, w->sc, port);
        rc = rc || apply(w, port);
    }
    return rc;
}

int wire_radio(struct wire *w, int access, bool up)
{
    int rc = 0;
    for (int port = topo_radio_port(w->net->topo, access), end = port + 2; port < end; port++) {
        w->lanes[port].down = !up;
        w->lanes[port].generation += !up;
        w->lanes[port].busy_until = 0;
        rc = rc || apply(w, port);
    }
    return rc;
}

struct wire *wire_start(struct net *net, struct loop *loop, struct capture *capture,
                        const struct scenario *sc, struct error *err)
{
    const struct topo *t = net->topo;
    struct wire *w = xalloc(sizeof *w);
    char stream[40];
    w->net = net;
    w->loop = loop;
    w->clock = loop_clock(loop);
    w->capture = capture;
    w->sc = sc;
    for (int port = 0; port < t->port_count; port++) {
        const struct topo_link *link = &t->links[t->ports[port].link];
        w->lanes[port].rng =
            rng_new(sc->seed, format(stream, sizeof stream, "%s/%s", t->nodes[t->ports[port].node].name,
                                     t->ports[port].name));
        w->lanes[port].down = link->access && port - link->first_port < 2;
    }
    if (!(net->netem ? start_taps : delayline_start)(w, loop) && !wire_reshape(w))
        return w;
    sandbox_refusal("opening packet sockets and shaping the links", err);
    free(w);
    return NULL;
}

void wire_herald(struct wire *w, herald_fn *fn, void *arg)
{
    w->herald = fn;
    w->herald_arg = arg;
}

void wire_watch(struct wire *w, bool on)
{
    w->watching = on;
}

void wire_forget_timing(struct wire *w)
{
    memset(w->late, 0, sizeof w->late);
    w->samples = 0;
    w->worst = w->worst_stall = 0;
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
                     json_round(to_ms(w->worst_watched), 3), "stall_ms",
                     json_round(to_ms(w->worst_stall), 3));
}
