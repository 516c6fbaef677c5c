#include "core/analysis/decode_private.h"

#include <net/ethernet.h>

#include "core/base/crypto.h"
#include "roles/node/provision.h"
#include "roles/proto/chord/chord.h"
#include "roles/proto/dhcp/dhcp.h"
#include "roles/proto/eap/eap.h"
#include "roles/proto/esp/esp.h"
#include "roles/proto/gtp/gtp.h"
#include "roles/proto/ip6/nd.h"
#include "roles/proto/mip6/mip6.h"
#include "roles/proto/radius/radius.h"
#include "roles/proto/talm/talm.h"

const char *const protocol_names[] = {"nd",   "sip",   "esp", "diameter", "mip", "radius", "eap",
                                      "talm", "chord", "rtp", "fragment", "gtp", "dhcp",   NULL};
const char *const phase_names[] = {
    "attach",       "access",   "binding", "registration", "call", "deregistration",
    "subscription", "location", "other",   "voice",        NULL};

struct decoder *decoder_open(const struct files *files, const char *name, const struct topo *t,
                             const struct scenario *sc)
{
    struct decoder *d = xalloc(sizeof *d);
    *d = (struct decoder){t, sc, files, name, .of_losses = str_starts(name, "lost")};
    return d;
}

void decoder_close(struct decoder *d)
{
    if (d->file)
        fclose(d->file);
    if (d->keys_file)
        fclose(d->keys_file);
    buf_free(&d->block);
    buf_free(&d->plain);
    ip6_fragments_free(&d->fragments);
    map_clear(&d->keys, free);
    map_clear(&d->windows, free);
    map_clear(&d->streams, stream_free);
    free(d->seen.slots);
    map_clear(&d->exchanges, free);
    free(d);
}

void decoder_emit(struct decoder *d, struct message *m, uint64_t identity)
{
    uint64_t key = hash_bytes((uint64_t[]){identity, m->from, m->to, m->protocol}, 4 * sizeof key);
    m->identity = identity;
    if (identity && !d->of_losses && !m->fault)
        m->repeated = hash_set_add(&d->seen, key);
    d->fn(d->arg, m);
}

void decoder_pair(struct decoder *d, struct message *m, uint64_t id, bool keep)
{
    m->exchange = hash_bytes((uint64_t[]){id, m->request ? m->from : m->to}, 2 * sizeof id);
    int *kept = map_get(&d->exchanges, &m->exchange, sizeof m->exchange);
    if (m->request && keep && !kept)
        map_put(&d->exchanges, &m->exchange, sizeof m->exchange,
                xmemdup((int[]){m->phase, m->user}, 2 * sizeof(int)));
    if (m->request || !kept)
        return;
    m->phase = kept[0];
    m->user = kept[1];
}

static uint64_t hash_text(const char *text)
{
    return text ? hash_bytes(text, strlen(text)) : 0;
}

static enum phase sip_phase(struct sip_msg *sip)
{
    if (sip_is(sip, "INVITE") || sip_is(sip, "ACK") || sip_is(sip, "PRACK") || sip_is(sip, "UPDATE") ||
        sip_is(sip, "BYE") || sip_is(sip, "CANCEL"))
        return PHASE_CALL;
    if (sip_is(sip, "MESSAGE") || str_starts(sip_get(sip, "Subscription-State"), "terminated"))
        return PHASE_DEREGISTRATION;
    if (sip_is(sip, "SUBSCRIBE") || sip_is(sip, "NOTIFY"))
        return PHASE_SUBSCRIPTION;
    return sip_is(sip, "OPTIONS") ? PHASE_OTHER
           : sip_lifetime(sip, 1) ? PHASE_REGISTRATION
                                  : PHASE_DEREGISTRATION;
}

static enum kind sip_kind(const struct sip_msg *sip)
{
    if (sip_is(sip, "BYE"))
        return KIND_HANGUP;
    if (sip->status == 100 || sip->status == 401)
        return sip->status == 100 ? KIND_TRYING : KIND_CHALLENGE;
    if (sip_is(sip, "INVITE"))
        return !sip->status ? KIND_INVITE : sip_ok(sip) ? KIND_ANSWER : KIND_OTHER;
    return sip_is(sip, "ACK") ? KIND_ACK : KIND_OTHER;
}

void decode_sip(struct decoder *d, struct message *m)
{
    struct sip_msg *sip = m->sip = sip_parse(m->data, m->len);
    if (!sip)
        return;
    uint64_t branch = hash_text(sip_header_param(sip, "Via", "branch")) ^ hash_text(sip->method);
    int user = provision_header(d->sc, sip, "To");
    m->protocol = PROTO_SIP;
    m->phase = sip_phase(sip);
    m->kind = sip_kind(sip);
    m->request = !sip->status;
    m->user = user >= 0 ? user : provision_header(d->sc, sip, "From");
    if (sip->status)
        format(m->label, sizeof m->label, "%d %.40s (%s)", sip->status, sip->reason, sip->method);
    else
        COPY(m->label,
             sip_is(sip, "INVITE") && sip_header_param(sip, "To", "tag") ? "re-INVITE" : sip->method);
    if (sip_header_param(sip, "Authorization", "auts"))
        format(m->label, sizeof m->label, "%.40s [AUTS]", sip->method);
    for (char *c = m->label; *c; c++)
        if (*c < ' ' || *c > '~')
            *c = '?';
    decoder_pair(d, m, branch, m->phase == PHASE_DEREGISTRATION);
    /* Each ACK to a 2xx has a new branch, so it is known by its dialog. */
    decoder_emit(d, m,
                 sip_is(sip, "ACK") ? hash_text(sip_get(sip, "Call-ID")) + sip->cseq : branch + sip->status);
    sip_free(sip);
}

static void decode_ip(struct decoder *d, struct message *m, const struct ip6_packet *p);

static void decode_gateways(struct decoder *d, struct message *m, uint16_t port)
{
    struct gtp gtp;
    struct dhcp dhcp;
    struct ip6_packet inner;
    m->phase = PHASE_BINDING;
    if (port == GTP_USER_PORT && !m->secure && gtp_unwrap(m->data, m->len, &(uint32_t){0}, &inner) &&
        addr_user_of(&inner.src) + addr_user_of(&inner.dst)) {
        m->user = MAX(addr_user_of(&inner.src), addr_user_of(&inner.dst));
        m->phase = PHASE_OTHER;
        decode_ip(d, m, &inner);
    } else if (port == GTP_CONTROL_PORT && gtp_parse(m->data, m->len, &gtp)) {
        m->protocol = PROTO_GTP;
        m->phase = gtp.type >= GTP_DELETE ? PHASE_DEREGISTRATION : PHASE_BINDING;
        m->user = gtp.user ? gtp.user : gtp_teid_user(gtp.teid);
        m->request = gtp_is_request(&gtp);
        COPY(m->label, gtp_name(&gtp));
        decoder_emit(d, m, (uint64_t)gtp.sequence << 8 | gtp.type);
    } else if (port < GTP_CONTROL_PORT && dhcp_parse(m->data, m->len, &dhcp)) {
        m->protocol = PROTO_DHCP;
        m->request = dhcp.type != DHCP_REPLY;
        m->kind = m->request ? KIND_OTHER : KIND_ADDRESS;
        COPY(m->label, dhcp_name(&dhcp));
        decoder_emit(d, m, (uint64_t)dhcp.client << 24 | dhcp.id);
    }
}

static void decode_udp(struct decoder *d, struct message *m, const struct udp *u)
{
    m->udp = u;
    m->data = u->data;
    m->len = u->len;
    if (u->dst.port == RADIUS_PORT && u->len >= RADIUS_HEADER) {
        m->protocol = PROTO_RADIUS;
        m->phase = PHASE_DEREGISTRATION;
        m->user = -1;
        m->request = u->data[0] == RADIUS_REQUEST;
        COPY(m->label, m->request ? "Accounting-Off" : "Accounting-Response");
        decoder_emit(d, m, get64(u->data + 4));
    } else if (u->dst.port == TALM_PORT || u->dst.port == CHORD_PORT) {
        (u->dst.port == TALM_PORT ? decode_talm : decode_chord)(d, m);
    } else if (u->dst.port == GTP_CONTROL_PORT || u->dst.port == GTP_USER_PORT ||
               u->dst.port == DHCP_CLIENT_PORT || u->dst.port == DHCP_SERVER_PORT) {
        decode_gateways(d, m, u->dst.port);
    } else if ((u->dst.port == RTP_PORT || u->src.port == RTP_PORT) && rtp_parse(u->data, u->len, &m->rtp)) {
        m->protocol = PROTO_RTP;
        m->phase = PHASE_VOICE;
        decoder_emit(d, m, 0);
    } else {
        decode_sip(d, m);
    }
}

static const struct esp_keys *keys_of(struct decoder *d, uint32_t spi)
{
    char line[256];
    struct esp_keys keys;
    uint32_t listed;
    if (!d->keys_file)
        d->keys_file = files_read(d->files, "wireshark/esp_sa");
    if (d->keys_file)
        clearerr(d->keys_file);
    while (d->keys_file && !map_get(&d->keys, &spi, sizeof spi) && fgets(line, sizeof line, d->keys_file))
        if (esp_table_read(line, &keys, &listed) && !map_get(&d->keys, &listed, sizeof listed))
            map_put(&d->keys, &listed, sizeof listed, xmemdup(&keys, sizeof keys));
    return map_get(&d->keys, &spi, sizeof spi);
}

static void decode_esp(struct decoder *d, struct message *m)
{
    const struct esp_keys *keys = keys_of(d, esp_spi(m->ip));
    uint32_t place[] = {esp_spi(m->ip), d->topo->anchored ? m->to : 0,
                        0}; /* tunnels show a packet at several nodes */
    struct esp_counter *window = map_get(&d->windows, place, sizeof place);
    struct udp u;
    if (keys && !window)
        map_put(&d->windows, place, sizeof place, window = xalloc(sizeof *window));
    enum esp_result result = keys ? esp_open(keys, window, m->ip, &d->plain, &u) : ESP_MALFORMED;
    m->secure = true;
    m->keys = keys;
    m->fault = result == ESP_OK ? NULL : keys ? esp_result_text(result) : "unknown SPI";
    if (result == ESP_REPLAY)
        result = esp_open(keys, &(struct esp_counter){0}, m->ip, &d->plain, &u);
    if (result == ESP_OK) {
        decode_udp(d, m, &u);
        return;
    }
    m->protocol = PROTO_ESP;
    COPY(m->label, "ESP");
    decoder_emit(d, m, 0);
}

static void decode_ip(struct decoder *d, struct message *m, const struct ip6_packet *p)
{
    struct udp u;
    struct nd nd;
    struct mh mh;
    m->ip = p;
    m->data = p->payload;
    m->len = p->len;
    if (udp_parse(p, &u)) {
        decode_udp(d, m, &u);
    } else if (p->protocol == IPPROTO_ESP) {
        decode_esp(d, m);
    } else if (p->protocol == IPPROTO_TCP) {
        decode_tcp(d, m);
    } else if (nd_parse(p, &nd)) {
        m->protocol = PROTO_ND;
        m->phase = PHASE_ATTACH;
        m->request = nd.type == ND_SOLICIT;
        m->kind = m->request ? KIND_OTHER : KIND_ADVERT;
        COPY(m->label, m->request ? "Router Solicitation" : "Router Advertisement");
        decoder_emit(d, m, 0);
    } else if (mh_parse(p, &mh)) {
        m->protocol = PROTO_MIP;
        m->phase = PHASE_BINDING;
        m->request = mh.type == MH_UPDATE || mh.type <= MH_CARE_TEST_INIT;
        COPY(m->label, mh_name(mh.type));
        decoder_emit(d, m, mh.type < MH_UPDATE ? get64(mh.cookie) + mh.type : 0);
    }
    m->udp = NULL;
}

/* The sender of a frame with the scope of one link is the far end of the link that it came over. */
static void locate_on_link(const struct topo *t, struct message *m, const uint8_t *frame)
{
    int port = topo_mac_port(t, frame + 6);
    const struct topo_link *link = port < 0 ? NULL : &t->links[t->ports[port].link];
    m->from = !link ? -1 : link->a == m->to ? link->b : link->a;
    m->access = link ? link->access : 0;
}

void decoder_feed(struct decoder *d, const struct pcapng_packet *packet, message_fn *fn, void *arg)
{
    struct message m = {.at = packet->at,
                        .frame = ++d->frames,
                        .origin = packet->origin,
                        .lost = d->of_losses,
                        .to = packet->interface,
                        .phase = PHASE_OTHER};
    const uint8_t *ip = packet->frame + ETHER_LEN;
    struct ip6_packet p = {0}, inner;
    d->fn = fn;
    d->arg = arg;
    if (m.to >= d->topo->node_count || decode_eapol(d, &m, packet) || packet->len < ETHER_LEN + IP6_HEADER ||
        get16(packet->frame + 12) != ETHERTYPE_IPV6)
        return;
    bool whole = ip6_parse(ip, packet->len - ETHER_LEN, &d->fragments, &p);
    int user = addr_user_of(&p.dst) ? addr_user_of(&p.dst) : addr_user_of(&p.src);
    m.user = user ? user : -1;
    m.bytes = MAX(packet->len - ETHER_LEN, IP6_HEADER + p.len);
    m.from = topo_owner(d->topo, &p.src);
    m.access = MAX(MAX(addr_network(&p.src), addr_network(&p.dst)), 0);
    if (addr_link_scope(&p.dst))
        locate_on_link(d->topo, &m, packet->frame);
    if (m.from < 0)
        return;
    if (whole) {
        decode_ip(d, &m,
                  p.protocol == IPPROTO_IPV6 && ip6_parse(p.payload, p.len, NULL, &inner) ? &inner : &p);
    } else if (d->of_losses && p.protocol == IPPROTO_FRAGMENT) {
        m.protocol = PROTO_FRAGMENT;
        COPY(m.label, "fragment");
        fn(arg, &m);
    }
}

bool decoder_next(struct decoder *d, struct pcapng_packet *packet)
{
    if (!d->file)
        d->file = files_read(d->files, d->name);
    return d->file && pcapng_read(d->file, &d->block, packet);
}

void decoder_read(struct decoder *d, message_fn *fn, void *arg)
{
    for (struct pcapng_packet packet; decoder_next(d, &packet);)
        decoder_feed(d, &packet, fn, arg);
}

void message_text(const struct message *m, struct buf *out)
{
    char hex[33];
    if (m->protocol == PROTO_SIP) {
        buf_add(out, m->data, m->len);
        return;
    }
    buf_printf(out, "%s\n", m->label);
    if (m->ip)
        buf_printf(out, "From %s to %s\n", ADDR(&m->ip->src), ADDR(&m->ip->dst));
    if (m->ip && (m->ip->home_src || m->ip->home_dst))
        buf_printf(out, "Home address: %s\n", ADDR(&m->ip->home));
    struct nd nd;
    struct mh mh;
    if (m->ip && nd_parse(m->ip, &nd) && nd.type == ND_ADVERT)
        buf_printf(out, "Prefix: %s/64\nP-CSCF: %s\n", ADDR(&nd.prefix), ADDR(&nd.pcscf));
    if (m->ip && mh_parse(m->ip, &mh) && mh.type >= MH_UPDATE)
        buf_printf(out, "Sequence: %u\nLifetime: %u s\nStatus: %u\n", mh.sequence, 4U * mh.lifetime,
                   mh.status);
    if (m->protocol == PROTO_DIAMETER) {
        diameter_text(m->data, m->len, out);
        return;
    }
    struct eap_packet eap;
    if (m->protocol == PROTO_EAP && m->len > 4 &&
        eap_parse(m->data + 4, m->len - 4, &eap)) { /* after EAPOL's header */
        buf_printf(out, "Identifier: %d\n", eap.id);
        eap_text(&eap, out);
        return;
    }
    for (size_t at = 0; at < m->len; at += 16)
        buf_printf(out, "\n%04zx  %s", at, hex_encode(m->data + at, MIN(16, m->len - at), hex));
}
