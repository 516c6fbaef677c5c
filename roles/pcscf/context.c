/* The life of a UE's context and its SAs. */
#include "roles/pcscf/private.h"

/* A user has at most this many pending, and as many lost or retired, so nobody can use up ports or memory. */
enum { MAX_SPARE = 3 };

struct context *pcscf_find(struct pcscf *p, uint32_t id)
{
    return map_get(&p->own->by_spi, &id, sizeof id);
}

static void index_spis(struct context *c, void *value)
{
    map_put(&c->pcscf->own->by_spi, &c->sa.local.spi_c, sizeof(uint32_t), value);
    map_put(&c->pcscf->own->by_spi, &c->sa.local.spi_s, sizeof(uint32_t), value);
}

void context_free(void *context)
{
    struct context *c = context;
    if (c->secure)
        log_line("deleted the SAs with SPI %#x", c->id);
    early_wake(c->pcscf, c->user);
    index_spis(c, NULL);
    LIST_REMOVE(c, entry);
    if (c->plain.le_prev)
        LIST_REMOVE(c, plain);
    timer_stop(&c->end);
    timer_stop(&c->subscribe);
    dialog_clear(&c->watch);
    free(c->contact);
    free(c->next_contact);
    free(c);
}

static void trim(struct contexts *list)
{
    int pending = 0, past = 0;
    for (struct context *c = LIST_FIRST(list), *next; c; c = next) {
        next = LIST_NEXT(c, entry);
        if (c->state == CONTEXT_PENDING ? ++pending >= MAX_SPARE
                                        : c->state != CONTEXT_ACTIVE && ++past > MAX_SPARE)
            context_free(c);
    }
}

static void end_within(struct context *c, nsec time)
{
    struct clock *clock = c->pcscf->sip.node->clock;
    timer_at(clock, &c->end, MIN(c->expires, clock_now(clock) + time), context_free, c);
}

static uint64_t device_of(const struct sip_msg *request)
{
    return hash_bytes(sip_get(request, "Call-ID"), strlen(sip_get(request, "Call-ID")));
}

/* A message may come so late that the UE has given up on it, and has registered in another way. Or it is a
 * late copy of the one that made the SAs in use. */
static bool is_overtaken(struct pcscf *p, int user, uint64_t device, uint32_t cseq, const struct context *but)
{
    const struct context *c;
    LIST_FOREACH (c, &p->own->users[user], entry)
        if (c != but && c->state == CONTEXT_ACTIVE && c->device == device && c->cseq + c->secure > cseq)
            return true;
    return false;
}

struct context *context_new(struct pcscf *p, int user, const struct sip_msg *request, const struct sa_set *sa)
{
    struct context *c = sa ? pcscf_find(p, sa->local.spi_s) : NULL;
    if (c)
        context_free(c); /* SAs that left this P-CSCF have come back */
    trim(&p->own->users[user]);
    c = xalloc(sizeof *c);
    /* SPIs start with the P-CSCF's number, so they stay unique wherever they are transferred. */
    uint32_t spi = (0x20U + p->sip.node->self->number) << 24 | (2 * ++p->own->made & 0xffffff);
    c->sa = sa ? *sa
               : (struct sa_set){
                     .local = {spi, spi + 1, sa_port(p->own->made, false), sa_port(p->own->made, true)}};
    c->pcscf = p;
    c->id = c->sa.local.spi_s;
    c->user = user;
    c->device = device_of(request);
    c->cseq = request->cseq;
    c->since = clock_now(p->sip.node->clock);
    c->expires = c->since + SA_PENDING_LIFETIME;
    LIST_INSERT_HEAD(&p->own->users[user], c, entry);
    index_spis(c, c);
    end_within(c, SA_PENDING_LIFETIME);
    return c;
}

void pcscf_retire(struct context *c)
{
    c->state = CONTEXT_RETIRED;
    early_wake(c->pcscf, c->user);
    timer_stop(&c->subscribe);
    end_within(c, 64 * sip_t1(c->pcscf->sip.stack));
}

/* The S-CSCF ends it sooner, unless the registration has moved on and nobody tells this P-CSCF. */
void context_lose(struct context *c)
{
    c->state = CONTEXT_LOST;
    end_within(c, sc_time(c->pcscf->sip.node->sc, "grace") + 64 * sip_t1(c->pcscf->sip.stack));
}

static struct in6_addr address_of(const char *contact)
{
    struct in6_addr addr = in6addr_any;
    addr_parse(strchr(contact, '['), &addr);
    return addr;
}

void pcscf_activate(struct context *c, const char *contact, nsec lifetime)
{
    struct clock *clock = c->pcscf->sip.node->clock;
    struct context *other;
    if (is_overtaken(c->pcscf, c->user, c->device, c->cseq, c)) {
        pcscf_retire(c);
        return;
    }
    str_set(&c->contact, contact);
    str_set(&c->next_contact, NULL);
    LIST_FOREACH (other, &c->pcscf->own->users[c->user], entry) {
        bool same_contact = str_eq(other->contact, c->contact),
             same_request = other->device == c->device && other->cseq == c->cseq;
        if (other == c || other->state != CONTEXT_ACTIVE ||
            (!same_contact && (other->device != c->device || same_request || !c->secure)))
            continue;
        if (!c->watch.call_id && same_contact) { /* a refresh keeps the subscription */
            c->watch = other->watch;
            other->watch = (struct dialog){0};
        }
        pcscf_retire(other);
    }
    struct in6_addr named = address_of(c->contact);
    bool was_lost = c->lost_while_pending && addr_eq(&named, &c->ue.addr);
    c->lost_while_pending = false;
    if (c->secure &&
        (addr_user_of(&named) || addr_eq(&c->ue.addr, &in6addr_any))) /* it has moved with its SAs */
        c->ue.addr = named;
    if (!c->secure && !c->plain.le_prev)
        LIST_INSERT_HEAD(&c->pcscf->own->plain, c, plain);
    node_note_state(c->pcscf->sip.node, c->user, "SAs", ADDR(&c->ue.addr));
    c->state = CONTEXT_ACTIVE;
    early_wake(c->pcscf, c->user);
    c->since = clock_now(clock);
    if (lifetime)
        c->expires = c->since + lifetime + SA_EXTRA_LIFETIME;
    timer_at(clock, &c->end, c->expires, context_free, c);
    timer_stop(&c->subscribe); /* or a report of the old link's loss would name the new contact */
    if (!c->watch.call_id)
        timer_start(clock, &c->subscribe, 0, watch_start, c);
    if (was_lost)
        watch_report_loss(c, 0);
}

void pcscf_expect(struct context *c, const char *contact)
{
    str_set(&c->next_contact, contact);
    c->next_addr = address_of(contact);
}

void pcscf_export(const struct context *c, struct sip_msg *request)
{
    sa_export(request, &c->sa, c->expires - clock_now(c->pcscf->sip.node->clock));
}

struct context *pcscf_import(struct pcscf *p, struct sip_msg *request)
{
    struct sa_set sa;
    nsec lifetime;
    int user = provision_header(p->sip.node->sc, request, "To");
    if (user < 0 || !sip_get(request, "Contact") || !sa_import(request, &sa, &lifetime) ||
        is_overtaken(p, user, device_of(request), request->cseq, NULL))
        return NULL;
    struct context *c = context_new(p, user, request, &sa);
    c->secure = true;
    c->expires = clock_now(p->sip.node->clock) + lifetime;
    context_lose(c);
    return c;
}

struct context *pcscf_negotiate(struct pcscf *p, struct sip_server *server, const uint8_t *ck,
                                const uint8_t *ik, struct sip_msg *response)
{
    struct sip_msg *request = sip_server_request(server);
    struct sa_end remote;
    struct esp_keys keys = {0};
    int user = provision_header(p->sip.node->sc, request, "To");
    if (user < 0 || !sa_choose(request, "Security-Client", p->own->prefer_encrypt, &remote, &keys))
        return NULL;
    /* TS 33.203, 7.4: new SAs keep the server port, which the routes of calls name. */
    const struct context *present = pcscf_find(p, sip_server_peer(server)->sa);
    uint16_t kept_port = present ? present->sa.local.port_s : 0;
    struct context *c = context_new(p, user, request, NULL);
    c->secure = true;
    if (kept_port)
        c->sa.local.port_s = kept_port;
    c->ue = sip_server_peer(server)->at;
    c->sa.remote = remote;
    c->sa.keys = keys;
    memcpy(c->sa.keys.ck, ck, AKA_KEY);
    memcpy(c->sa.keys.ik, ik, AKA_KEY);
    sa_announce(response, "Security-Server", &c->sa.local, sa_algorithm(&keys), keys.encrypt);
    c->security_client = sa_offer_meaning(request, "Security-Client");
    c->security_server = sa_offer_meaning(response, "Security-Server");
    if (!addr_user_of(&c->ue.addr)) { /* the lab's own UEs write their lines themselves */
        struct buf lines = {0};
        sa_table_write(&c->sa, &lines);
        node_record(p->sip.node, "wireshark/esp_sa", lines.data, lines.len);
        buf_free(&lines);
    }
    return c;
}
