#include "core/lab/virtual/intruder.h"

#include "core/lab/virtual/forgery.h"
#include "roles/node/provision.h"
#include "roles/proto/esp/esp.h"
#include "topo/frame.h"

enum {
    VICTIM = 1,
    SEQUENCE_AHEAD = 32 /* within the replay window, so the owner's next packets still pass */
};

/* A whole packet, as it was heard. */
struct recording {
    struct ip6_packet packet;
    struct buf payload;
    int port;
    struct origin origin;
};

struct plot {
    struct intruder *intruder;
    const struct fault *fault;
    struct recording model;
    struct timer timer;
    bool planned;
};

struct intruder {
    struct vhost *phone;
    const struct faults *faults;
    const uint32_t *sent;
    struct ip6_fragments fragments;
    struct plot plots[MAX_FAULTS];
    struct recording protected; /* the victim's last packet under its SAs */
    int radio;                  /* the port that the victim has last sent on */
    bool sending;
};

struct intruder *intruder_new(struct vhost *phone, const struct faults *faults, const uint32_t *sent)
{
    return xmemdup(&(struct intruder){phone, faults, sent}, sizeof(struct intruder));
}

static void record(struct recording *r, const struct ip6_packet *p, int port, const struct origin *origin)
{
    r->payload.len = 0;
    buf_add(&r->payload, p->payload, p->len);
    *r = (struct recording){*p, r->payload, port, *origin};
    r->packet.payload = buf_bytes(&r->payload);
}

static bool keys_of(const struct intruder *i, uint32_t spi, struct esp_keys *keys)
{
    char line[256];
    uint32_t listed = 0;
    lab_flush(i->phone->lab);
    FILE *table = spi ? files_read(i->phone->lab->files, "wireshark/esp_sa") : NULL;
    while (table && listed != spi && fgets(line, sizeof line, table))
        esp_table_read(line, keys, &listed);
    if (table)
        fclose(table);
    return spi && listed == spi;
}

/* The intruder knows the scheme, and so the form of each request. Opening a real one stands for that
 * knowledge. Sets *secret if the radio did not show its text. */
static struct sip_msg *read_sip(const struct intruder *i, const struct recording *r, struct udp *u,
                                bool *secret)
{
    struct esp_keys keys = {0};
    struct buf plain = {0};
    bool opened = keys_of(i, esp_spi(&r->packet), &keys)
                      ? esp_open(&keys, &(struct esp_counter){0}, &r->packet, &plain, u) == ESP_OK
                      : udp_parse(&r->packet, u);
    struct sip_msg *m = opened ? sip_parse(u->data, u->len) : NULL;
    *secret = keys.encrypt;
    buf_free(&plain);
    return m;
}

static int own_number(const struct intruder *i)
{
    return sc_int(i->phone->lab->sc, "users") + 1;
}

static struct in6_addr own_address(const struct intruder *i, const struct in6_addr *beside)
{
    return addr_user(addr_network(beside), own_number(i));
}

static void transmit(const struct plot *plot, const struct ip6_packet *p)
{
    struct intruder *i = plot->intruder;
    struct buf text = {0};
    faults_format(plot->fault, 1, &text);
    lab_note(i->phone->lab, "intrusion",
             json_pack("{so si}", "text", json_lossy(text.data), "number", (int)*i->sent + 1));
    i->sending = true;
    link_send(&(struct link){&i->phone->node}, i->radio, p);
    i->sending = false;
    buf_free(&text);
}

/* Makes a packet of a datagram, in clear or under the SA of a packet that was heard. The caller frees space.
 */
static bool wrap(const struct intruder *i, const struct udp *u, const struct recording *sa, struct buf *space,
                 struct ip6_packet *out)
{
    struct esp_keys keys;
    uint32_t spi = sa ? esp_spi(&sa->packet) : 0;
    if (!sa)
        udp_write(u, space);
    else if (!keys_of(i, spi, &keys) ||
             !esp_seal(&keys, spi, &(struct esp_counter){get32(sa->packet.payload + 4) + SEQUENCE_AHEAD}, u,
                       space))
        return false;
    *out = (struct ip6_packet){u->src.addr, u->dst.addr, .protocol = sa ? IPPROTO_ESP : IPPROTO_UDP,
                               .payload = buf_bytes(space), .len = space->len};
    return true;
}

static void send_sip(const struct plot *plot, const struct sip_msg *m, struct udp u,
                     const struct recording *sa)
{
    struct buf text = {0}, space = {0};
    struct ip6_packet p;
    sip_encode(m, &text);
    u.data = buf_bytes(&text);
    u.len = text.len;
    if (wrap(plot->intruder, &u, sa, &space, &p))
        transmit(plot, &p);
    buf_free(&text);
    buf_free(&space);
}

static void replay(const struct plot *plot)
{
    struct ip6_packet p = plot->model.packet;
    struct buf space = {0};
    struct udp u;
    bool datagram = udp_parse(&p, &u);
    if (!*plot->fault->word)
        u.src.addr = p.src = own_address(plot->intruder, &p.src);
    if (datagram && !*plot->fault->word)
        wrap(plot->intruder, &u, NULL, &space, &p); /* for its checksum */
    transmit(plot, &p);
    buf_free(&space);
}

/* It cannot know which P-CSCF would listen, so it tries each. */
static void forge(const struct plot *plot, struct sip_msg *m, struct udp u)
{
    const struct topo *t = plot->intruder->phone->lab->topo;
    u.src = (struct endpoint){*plot->fault->word ? u.src.addr : own_address(plot->intruder, &u.src.addr),
                              SIP_PORT};
    for (int number = 1; number <= t->access_count; number++) {
        u.dst = (struct endpoint){t->nodes[topo_node(t, NODE_PCSCF, number)].addr, SIP_PORT};
        forgery_renew(m);
        send_sip(plot, m, u, NULL);
    }
}

static void use_stolen_sas(const struct plot *plot, struct sip_msg *m)
{
    const struct recording *sa = &plot->intruder->protected;
    struct udp ports;
    struct sip_msg *last = sa->payload.len ? read_sip(plot->intruder, sa, &ports, &(bool){0}) : NULL;
    forgery_renew(m);
    if (last)
        send_sip(plot, m, ports, sa);
    sip_free(last);
}

/* One in clear keeps its numbers, so it takes the place of the true one in whatever else its sender does. */
static void impersonate(const struct plot *plot, struct sip_msg *m, const struct udp *u)
{
    const struct scenario *sc = plot->intruder->phone->lab->sc;
    char own[USER_NAME_MAX], victim[USER_NAME_MAX];
    const struct recording *sa = esp_spi(&plot->model.packet) ? &plot->model : NULL;
    if (sa)
        forgery_renew(m);
    forgery_rename(m, *plot->fault->word ? plot->fault->word : NULL,
                   provision_name(sc, addr_user_of(&u->src.addr), own), provision_name(sc, VICTIM, victim));
    send_sip(plot, m, *u, sa);
}

static void pass_on(void *arg, const uint8_t *packet, size_t len)
{
    const struct plot *plot = arg;
    uint8_t frame[ETHER_LEN + LINK_MTU];
    frame_address(frame, plot->model.port);
    memcpy(frame + ETHER_LEN, packet, len);
    links_send(&plot->intruder->phone->lab->links, plot->model.port, 0, frame, ETHER_LEN + len,
               &plot->model.origin);
}

/* What is not SIP in clear goes on as it was. */
static void alter(const struct plot *plot, struct sip_msg *m, struct udp u)
{
    struct ip6_packet p = plot->model.packet;
    struct buf text = {0}, space = {0};
    if (m && !esp_spi(&p)) {
        forgery_weaken(m, plot->fault->word);
        forgery_redirect(m, plot->fault->word, VICTIM, own_number(plot->intruder));
        sip_encode(m, &text);
        wrap(plot->intruder, &(struct udp){u.src, u.dst, buf_bytes(&text), text.len}, NULL, &space, &p);
    }
    ip6_emit(&p, LINK_MTU, pass_on, (void *)plot);
    buf_free(&text);
    buf_free(&space);
}

static void act(void *arg)
{
    const struct plot *plot = arg;
    enum fault_kind kind = plot->fault->kind;
    struct udp u = {0};
    bool secret;
    struct sip_msg *m = read_sip(plot->intruder, &plot->model, &u, &secret);
    bool request = m && !m->status && addr_user_of(&u.src.addr);
    cause_now = (struct cause){0, clock_now(plot->intruder->phone->lab->clock)};
    scope_now = &plot->intruder->phone->scope; /* for its random bytes */
    if (request && (kind == FAULT_STEAL || (kind == FAULT_FORGE && secret)))
        forgery_forget_secrets(m);
    if (request && (kind == FAULT_FORGE || kind == FAULT_STEAL || kind == FAULT_REUSE))
        forgery_redirect(m, NULL, VICTIM, own_number(plot->intruder));
    if (kind == FAULT_ALTER)
        alter(plot, m, u);
    else if (kind == FAULT_REPLAY && addr_user_of(&plot->model.packet.src))
        replay(plot);
    else if (request && kind == FAULT_FORGE)
        forge(plot, m, u);
    else if (request && kind == FAULT_IMPERSONATE)
        impersonate(plot, m, &u);
    else if (request)
        use_stolen_sas(plot, m);
    sip_free(m);
}

nsec intruder_hear(struct intruder *i, int port, const uint8_t *frame, size_t len,
                   const struct origin *origin)
{
    struct ip6_packet p;
    nsec hold = 0;
    if (i->sending || !frame_is_ip6(frame, len))
        return 0;
    bool from_phone = i->phone->lab->topo->ports[port].node == i->phone->node.index,
         whole = ip6_parse(frame + ETHER_LEN, len - ETHER_LEN, &i->fragments, &p);
    i->radio = from_phone ? port : i->radio;
    if (whole && from_phone && esp_spi(&p) && addr_user_of(&p.src) == VICTIM)
        record(&i->protected, &p, port, origin);
    for (int k = 0; k < i->faults->count; k++) {
        const struct fault *f = &i->faults->list[k];
        struct plot *plot = &i->plots[k];
        if (!fault_is_intrusion(f))
            continue;
        if (f->number == origin->number && whole)
            record(&plot->model, &p, port, origin);
        if (f->number == origin->number && !f->after && f->kind != FAULT_REPLAY && hold >= 0)
            hold = f->kind == FAULT_ALTER ? -1 : US;
        if (plot->planned || !plot->model.payload.len || origin->number < f->after)
            continue;
        plot->intruder = i;
        plot->fault = f;
        plot->planned = true;
        timer_start(i->phone->lab->clock, &plot->timer, 0, act, plot);
        plot->timer.scope = NULL;
    }
    return hold;
}
