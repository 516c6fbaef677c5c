#include "core/lab/virtual/egress.h"

#include "core/lab/script.h"
#include "core/lab/virtual/intruder.h"
#include "core/lab/virtual/tcp.h"
#include "core/params/faults.h"
#include "roles/proto/chord/chord.h"

struct sender {
    struct lab *lab;
    struct origin origin; /* of its last message; all zeros if the node was stopping */
    nsec unfinished_at;   /* when it sent a TCP segment that was not the last of its message */
    bool silenced;        /* it stops as soon as the present event is over */
    struct timer stop;
    int node;
};

struct egress {
    struct lab *lab;
    struct vhost *phone;
    struct faults faults;
    uint32_t sent;
    struct sender senders[MAX_NODES];
    struct intruder *intruder; /* NULL unless a fault needs one */
};

struct egress *egress_new(struct lab *lab, struct vhost *hosts)
{
    struct egress *o = xalloc(sizeof *o);
    struct faults faults;
    o->lab = lab;
    o->phone = &hosts[topo_node(lab->topo, NODE_UE, 1)];
    faults_parse(&faults, sc_text(lab->sc, "faults"), NEVER_FAILS);
    egress_set_faults(o, faults.list, faults.count);
    return o;
}

/* Background load and the ring's probes are not. */
static bool is_signalling(const struct vhost *h, const struct ip6_packet *p)
{
    struct udp u;
    struct chord_message chord;
    if (h->node.self->kind == NODE_LOAD || node_kind_of(&h->node, &p->dst) == NODE_LOAD)
        return false;
    return !(p->protocol == IPPROTO_UDP && p->len >= UDP_HEADER && get16(p->payload + 2) == CHORD_PORT &&
             udp_parse(p, &u) && chord_parse(u.data, u.len, &chord) &&
             (chord.type == CHORD_PROBE || chord.type == CHORD_ALIVE));
}

enum part { PART_NONE, PART_FIRST, PART_LATER };

static enum part segment_part(struct sender *s, const struct ip6_packet *p)
{
    size_t header = (size_t)(p->payload[12] >> 4) * 4;
    nsec now = clock_now(s->lab->clock);
    if (p->len == header || !s->lab->script) /* no data, or the peers' greeting */
        return PART_NONE;
    bool later = s->unfinished_at == now;
    s->unfinished_at = p->payload[13] & TCP_PUSH ? 0 : now;
    return later ? PART_LATER : PART_FIRST;
}

/* Fragments and segments of one message leave one after the other. */
static enum part part_of(const struct vhost *h, struct sender *s, const uint8_t *frame, size_t len)
{
    if (!frame_is_ip6(frame, len))
        return PART_FIRST;
    const uint8_t *ip = frame + ETHER_LEN;
    struct ip6_packet p = {.dst = frame_destination(frame),
                           .protocol = ip[6],
                           .payload = ip + IP6_HEADER,
                           .len = len - ETHER_LEN - IP6_HEADER};
    memcpy(&p.src, ip + 8, sizeof p.src);
    if (frame_is_voice(frame, len) || !is_signalling(h, &p))
        return PART_NONE;
    return p.protocol == IPPROTO_TCP                                                   ? segment_part(s, &p)
           : p.protocol == IPPROTO_FRAGMENT && p.len >= 4 && get16(p.payload + 2) >> 3 ? PART_LATER
                                                                                       : PART_FIRST;
}

static void stop_node(void *arg)
{
    struct sender *s = arg;
    script_stop(s->lab, s->node);
}

/* The supervisor's timers outlive any node. */
static void start_timer(struct lab *lab, struct timer *t, nsec delay, timer_fn *fn, void *arg)
{
    timer_start(lab->clock, t, delay, fn, arg);
    t->scope = NULL;
}

struct interjection {
    struct lab *lab;
    struct timer timer;
    struct step step;
};

static void interject(void *arg)
{
    struct interjection *i = arg;
    script_interject(i->lab, &i->step);
    free(i);
}

static void inject(struct egress *o, const struct fault *f)
{
    static const enum verb verbs[] = {
        [FAULT_MOVE] = STEP_BREAK, [FAULT_HANGUP] = STEP_HANGUP, [FAULT_CALL] = STEP_CALL};
    struct buf text = {0};
    faults_format(f, 1, &text);
    lab_record(o->lab, clock_date(o->lab->clock), "fault",
               json_pack("{so si}", "text", json_lossy(text.data), "number", (int)f->number));
    buf_free(&text);
    if (f->kind > FAULT_STOP && f->kind <= FAULT_CALL) {
        struct interjection *i =
            xmemdup(&(struct interjection){o->lab, .step.verb = verbs[f->kind]}, sizeof *i);
        COPY(i->step.word, f->kind == FAULT_CALL ? "cn" : f->word);
        start_timer(o->lab, &i->timer, 0, interject, i);
    }
    if (f->kind != FAULT_STOP)
        return;
    int node = topo_named(o->lab->topo, f->word);
    struct sender *s = &o->senders[node];
    s->lab = o->lab;
    s->node = node;
    s->silenced = true;
    start_timer(o->lab, &s->stop, 0, stop_node, s);
}

struct held {
    struct links *links;
    struct timer timer;
    int port;
    struct origin origin;
    size_t len;
    uint8_t frame[];
};

static void release(void *arg)
{
    struct held *held = arg;
    links_send(held->links, held->port, 0, held->frame, held->len, &held->origin);
    free(held);
}

static void pass(struct egress *o, int port, const uint8_t *frame, size_t len, const struct origin *origin)
{
    struct lab *lab = o->lab;
    uint32_t number = origin->number;
    int copies = 1;
    nsec delay = number && o->intruder ? intruder_hear(o->intruder, port, frame, len, origin) : 0;
    if (delay < 0)
        return;
    for (const struct fault *f = o->faults.list; number && f < o->faults.list + o->faults.count; f++) {
        if (f->number != number)
            continue;
        if (f->kind == FAULT_DROP) {
            capture_lost(lab->links.capture, port, clock_date(lab->clock), frame, len, origin);
            return;
        }
        copies += f->kind == FAULT_DUPLICATE;
        delay += from_ms(f->ms);
    }
    for (; copies && delay; copies--) {
        struct held *held = xalloc(sizeof *held + len);
        *held = (struct held){&lab->links, .port = port, .origin = *origin, .len = len};
        memcpy(held->frame, frame, len);
        start_timer(lab, &held->timer, delay, release, held);
    }
    while (copies--)
        links_send(&lab->links, port, 0, frame, len, origin);
}

static void number_message(struct egress *o, struct sender *s)
{
    nsec waited = clock_now(o->lab->clock) - cause_now.since;
    s->origin = (struct origin){0};
    if (s->silenced)
        return;
    s->origin = (struct origin){++o->sent, cause_now.message, waited, waited ? cause_now.timer : NULL};
    if (o->lab->before_message)
        o->lab->before_message(o->lab, o->sent);
    for (int i = 0; i < o->faults.count; i++)
        if (o->faults.list[i].number == o->sent)
            inject(o, &o->faults.list[i]);
}

void egress_set_faults(struct egress *o, const struct fault *list, int count)
{
    memcpy(o->faults.list, list, count * sizeof *list);
    o->faults.count = count;
    for (int i = 0; i < count && !o->intruder; i++)
        o->intruder = fault_is_intrusion(&list[i]) ? intruder_new(o->phone, &o->faults, &o->sent) : NULL;
}

void egress_frame(struct vhost *h, int port, const uint8_t *frame, size_t len)
{
    struct egress *o = h->egress;
    struct sender *s = &o->senders[h->node.index];
    s->lab = o->lab;
    enum part part = part_of(h, s, frame, len);
    if (part == PART_FIRST)
        number_message(o, s);
    if (part == PART_NONE || s->origin.number)
        pass(o, port, frame, len, part == PART_NONE ? &(struct origin){0} : &s->origin);
}

void egress_packet(void *host, const uint8_t *packet, size_t len)
{
    struct vhost *h = host;
    uint8_t frame[ETHER_LEN + LINK_MTU];
    memcpy(frame + ETHER_LEN, packet, len);
    int port = network_route(h->network, h->node.index, frame);
    if (port >= 0)
        egress_frame(h, port, frame, ETHER_LEN + len);
}

int egress_check(const struct egress *o, struct error *err)
{
    for (int i = 0; i < o->faults.count; i++)
        if (MAX(o->faults.list[i].number, o->faults.list[i].after) > o->sent)
            return fail(
                err,
                "faults: the run never reaches message %u; its last is %u. 'imslab flow' shows the numbers.",
                MAX(o->faults.list[i].number, o->faults.list[i].after), o->sent);
    return 0;
}
