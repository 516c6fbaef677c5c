#include "tests/fuzz/targets.h"

#include "core/analysis/decode.h"
#include "core/base/crypto.h"
#include "core/base/text.h"
#include "core/params/trace.h"
#include "core/run/plan.h"
#include "roles/node/provision.h"
#include "roles/proto/aka/digest.h"
#include "roles/proto/chord/chord.h"
#include "roles/proto/dhcp/dhcp.h"
#include "roles/proto/eap/eap.h"
#include "roles/proto/esp/sa.h"
#include "roles/proto/gtp/gtp.h"
#include "roles/proto/ip6/nd.h"
#include "roles/proto/mip6/mip6.h"
#include "roles/proto/radius/radius.h"
#include "roles/proto/sip/call.h"
#include "roles/proto/sip/reginfo.h"
#include "roles/proto/talm/talm.h"

static const uint8_t key[32];

static bool discard(void *arg, const struct sip_peer *to, const char *data, size_t len)
{
    return true;
}

static void to_call(void *arg, struct sip_server *server, struct sip_msg *request,
                    const struct sip_peer *from)
{
    call_request(arg, server, request);
}

static void no_route(void *arg, struct sip_msg *request, struct sip_peer *to)
{
    *to = (struct sip_peer){0};
    sip_add_via(request, &to->at, NULL);
}

static void no_contact(void *arg, struct sip_msg *m)
{
}

static void no_event(void *arg, enum call_event event)
{
}

static void run_sip(const uint8_t *data, size_t len)
{
    struct sip_msg *m = sip_parse(data, len);
    struct clock clock = {0};
    struct endpoint at;
    struct sa_set sa;
    struct digest digest = {0};
    if (!m)
        return;
    for (int i = 0; i < m->count; i++)
        sip_endpoint(m, m->fields[i].value, &at);
    sip_via_endpoint(m, &at);
    sip_lifetime(m, 0);
    sa_choose(m, "Security-Client", true, &sa.remote, &sa.keys);
    sa_offer_meaning(m, "Security-Client");
    sip_frame(data, len);
    sip_same_uri(m, m->uri, sip_uri(m, sip_get(m, "Contact")));
    provision_is_cn(m->uri);
    reginfo_end(m, "sip:a");
    sa_import(m, &sa, &(nsec){0});
    digest_read_nonce(sip_header_param(m, "Authorization", "nonce"), &digest.vector);
    digest_verify(m, &digest);
    digest_take_keys(m, sa.keys.ck, sa.keys.ik);
    digest_mark(m, false);
    if (digest_marked(m))
        abort(); /* no text may pass for the P-CSCF's mark */
    struct call call = {NULL, &(struct call_owner){no_route, no_contact, no_event}};
    call.stack = sip_stack_new(&clock, MS, &(struct sip_handlers){discard, to_call}, &call);
    sip_stack_input(call.stack, m, &(struct sip_peer){0});
    clock_advance(&clock, SEC);
    call_clear(&call);
    sip_stack_free(call.stack);
    clock_free(&clock);
}

static void sample_sip(struct buf *out)
{
    struct sip_msg *m = sip_request("INVITE", "sip:cn@ims.test", 1);
    struct sa_set sa = {.local = {1, 2, 3, 4}, .remote = {5, 6, 7, 8}};
    struct digest digest = {0};
    sip_add_via(m, &(struct endpoint){.port = 5060}, "a");
    sip_add(m, "From", "\"A\" <sip:user1@ims.test>;tag=1");
    sip_add(m, "To", "<sip:cn@ims.test>");
    sip_add(m, "Call-ID", "c");
    sip_add(m, "Contact", "<sip:user1@[fd00::1]:5060;at=1>;expires=5");
    sip_add(m, "Record-Route", "<sip:[fd00::3];lr>");
    sip_add(m, "Supported", "100rel");
    sa_announce(m, "Security-Client", &sa.local, "hmac-sha-1-96", true);
    sa_export(m, &sa, SEC);
    digest_blank(m, "user1", &digest.vector);
    digest_challenge(m, &digest.vector);
    sdp_offer(m, &(struct endpoint){.port = 4000}, &(struct sdp){0}, QOS_PENDING, 1);
    sip_encode(m, out);
    sip_free(m);
}

static void run_sdp(const uint8_t *data, size_t len)
{
    struct sip_msg m = {.body = xmemdup(data, len)};
    struct sdp read = {0};
    sdp_read(&m, &read);
    sdp_clear(&read);
    free((char *)m.body);
}

static void sample_sdp(struct buf *out)
{
    buf_str(out, "v=0\r\no=- 1 1 IN IP6 x\r\ns=-\r\nc=IN IP6 ::1\r\nt=0 0\r\nm=audio 4000 RTP/AVP 0 "
                 "8\r\na=rtpmap:0 PCMU/8000\r\na=curr:qos e2e none\r\n");
}

/* The ICV is put right, so that the input reaches the padding and the datagram behind it. */
static void run_esp(const uint8_t *data, size_t len)
{
    struct buf packet = {0}, plain = {0};
    uint8_t icv[12];
    struct esp_keys keys = {0};
    crypto_hmac(HASH_SHA1, key, 20, data, len, icv, sizeof icv);
    buf_add(&packet, data, len);
    buf_add(&packet, icv, sizeof icv);
    for (int encrypt = 0; encrypt < 2; encrypt++) {
        keys.encrypt = encrypt;
        esp_open(
            &keys, &(struct esp_counter){0},
            &(struct ip6_packet){.protocol = IPPROTO_ESP, .payload = buf_bytes(&packet), .len = packet.len},
            &plain, &(struct udp){0});
    }
    esp_table_read(packet.data, &keys, &(uint32_t){0});
    buf_free(&packet);
    buf_free(&plain);
}

static void sample_esp(struct buf *out)
{
    esp_seal(&(struct esp_keys){0}, 1, &(struct esp_counter){0}, &(struct udp){.data = key, .len = 20}, out);
    out->len -= 12;
}

/* A copy with the checksum at offset put right. The caller frees the payload. */
static struct ip6_packet checksummed(uint8_t protocol, size_t offset, const uint8_t *data, size_t len)
{
    uint8_t *copy = xrealloc(NULL, len);
    memcpy(copy, data, len);
    if (len >= offset + 2) {
        put16(copy + offset, 0);
        put16(copy + offset, ip6_checksum(&in6addr_any, &in6addr_any, protocol, copy, len));
    }
    return (struct ip6_packet){.protocol = protocol, .hop_limit = 255, .payload = copy, .len = len};
}

static void run_nd(const uint8_t *data, size_t len)
{
    struct ip6_packet p = checksummed(IPPROTO_ICMPV6, 2, data, len);
    nd_parse(&p, &(struct nd){0});
    free((void *)p.payload);
}

static void sample_nd(struct buf *out)
{
    nd_write(&(struct nd){ND_ADVERT}, &(struct ip6_packet){0}, out);
}

static void run_mip6(const uint8_t *data, size_t len)
{
    struct ip6_packet p = checksummed(IPPROTO_MH, 4, data, len);
    struct mh m;
    if (mh_parse(&p, &m))
        mh_verify(&m, key, &p);
    free((void *)p.payload);
}

static void sample_mip6(struct buf *out)
{
    mh_write(&(struct mh){MH_UPDATE, .has_nonces = true}, key, &(struct ip6_packet){0}, out);
}

static void run_radius(const uint8_t *data, size_t len)
{
    radius_read_loss(data, len, key, &(struct radius_loss){0});
}

static void sample_radius(struct buf *out)
{
    radius_write_loss(&(struct radius_loss){.at = 1}, 1, key, out);
}

static void run_talm(const uint8_t *data, size_t len)
{
    struct talm m;
    if (talm_parse(data, len, &m) && talm_label(&m, (char[64]){0}))
        talm_open(key, "x", &m.fields[0], &(struct talm_secret){0});
}

static void sample_talm(struct buf *out)
{
    talm_write(&(struct talm){TALM_TICKET, .fields = {talm_seal(key, "x", &(struct talm_secret){0}), {3}}},
               out);
}

static void run_chord(const uint8_t *data, size_t len)
{
    struct chord_message m;
    if (chord_parse(data, len, &m) && chord_label(&m, (char[64]){0}))
        chord_verify(data, len, key);
}

static void sample_chord(struct buf *out)
{
    chord_write(&(struct chord_message){CHORD_FOUND, .depth = 3}, key, out);
}

static void run_gateway(const uint8_t *data, size_t len)
{
    struct gtp m;
    if (gtp_parse(data, len, &m) && !*gtp_name(&m))
        abort();
    gtp_unwrap(data, len, &(uint32_t){0}, &(struct ip6_packet){0});
    dhcp_parse(data, len, &(struct dhcp){0});
}

static void sample_gtp(struct buf *out)
{
    gtp_write(&(struct gtp){GTP_CREATE, .user = 7, .handover = true}, out);
}

static void sample_dhcp(struct buf *out)
{
    dhcp_write(&(struct dhcp){DHCP_REPLY}, out);
}

/* The packet goes to each method at each end, as the second of a conversation. */
static void run_eap(const uint8_t *data, size_t len)
{
    struct eapol frame;
    struct aka_card card = {0};
    if (!eapol_parse(data, len, &frame) || frame.start)
        return;
    for (int i = 0; i < 4; i++) {
        struct buf out = {0};
        struct eap_packet in = frame.eap;
        eap_tls_init(time_wall());
        struct eap *e = eap_new(&(struct eap_config){i % 2, i / 2 ? EAP_TLS : EAP_AKA, "a", &card, 200});
        in.code = i % 2 ? EAP_RESPONSE : EAP_REQUEST;
        in.type = i / 2 ? EAP_TLS : EAP_AKA;
        eap_step(e, &(struct eap_packet){in.code, (uint8_t)(in.id - 1), EAP_IDENTITY}, &out);
        eap_step(e, &in, &out);
        eap_free(e);
        buf_free(&out);
    }
}

static void sample_eap(struct buf *out)
{
    struct buf challenge = {0};
    struct aka_card card = {0};
    struct eap *e = eap_new(&(struct eap_config){true, EAP_AKA, "a", &card});
    eap_step(e, &(struct eap_packet){EAP_RESPONSE, 1, EAP_IDENTITY}, &challenge);
    eapol_write(out, 1, 1, false, challenge.data, challenge.len);
    buf_free(&challenge);
    eap_free(e);
}

static void as_text(void *arg, const struct message *m)
{
    message_text(m, arg);
}

/* A whole pcapng file, which takes in IPv6, fragments, UDP, RTP, TCP and Diameter. */
static void run_capture(const uint8_t *data, size_t len)
{
    static struct scenario *sc;
    static struct topo *t;
    struct buf scratch = {0}, text = {0};
    if (!sc)
        t = topo_new(sc = scenario_new(), TOPO_HOME_AGENT);
    FILE *file = len ? fmemopen((void *)data, len, "r") : NULL;
    struct files none = {0};
    struct decoder *d = decoder_open(&none, "capture.pcapng", t, sc);
    for (struct pcapng_packet p; file && pcapng_read(file, &scratch, &p);)
        decoder_feed(d, &p, as_text, &text);
    if (file)
        fclose(file);
    decoder_close(d);
    buf_free(&scratch);
    buf_free(&text);
}

static void add_frame(void *out, const uint8_t *packet, size_t len)
{
    uint8_t frame[FRAME_MAX] = {[12] = 0x86, 0xdd};
    memcpy(frame + ETHER_LEN, packet, len);
    pcapng_packet(out, &(struct pcapng_packet){0, SEC, frame, ETHER_LEN + len, {len % 2, 7, MS, "T1"}}, 0);
}

static void sample_capture(struct buf *out)
{
    uint8_t segment[20 + 44] = {0x0f, 0x1c, [12] = 0x50, [20] = 1, 0,        0,         44,
                                0x80, 0,    1,           45,       [43] = 1, [47] = 13, 'u',
                                's',  'e',  'r',         '1',      [58] = 2, 100,       [63] = 8};
    uint8_t voice[RTP_HEADER + 100] = {0x80};
    struct ip6_packet p = {addr_node(3), addr_user(1, 1), .protocol = IPPROTO_TCP, .payload = segment,
                           .len = sizeof segment};
    struct buf datagram = {0};
    ip6_emit(&p, LINK_MTU, add_frame, out);
    udp_write(&(struct udp){{p.src, RTP_PORT}, {p.home, RTP_PORT}, voice, sizeof voice}, &datagram);
    ip6_emit(&(struct ip6_packet){p.src, p.dst, .home_dst = true, .protocol = IPPROTO_UDP,
                                  .payload = buf_bytes(&datagram), .len = datagram.len},
             140, add_frame, out);
    buf_free(&datagram);
}

static void run_file(const uint8_t *data, size_t len)
{
    struct error err;
    struct plan plan;
    struct batch batch = {0};
    char *text = text_decode((const char *)data, len, "x", &err);
    plan_init(&plan);
    plan.schemes[1] = NULL;
    if (text && !plan_read_text(&plan, "x", text, NULL, &err))
        plan_expand(&plan, &batch, 10, &err);
    batch_free(&batch);
    plan_free(&plan);
    free(text);
}

static void sample_scenario(struct buf *out)
{
    buf_str(out, "name: x\nschemes: [fim]\ndelay: &d\n  hss: 3 ms\nloss.ha: 5%\ntimeline:\n- call\n- wait: "
                 "1s\n- set: {rate.hss: 1Mbit}\n- handover 2\n");
}

static void run_trace(const uint8_t *data, size_t len)
{
    char *text = xmemdup(data, len);
    struct scenario *defaults = scenario_new();
    free(trace_normalise(text, "x", defaults, &(struct error){0}));
    scenario_free(defaults);
    free(text);
}

static void sample_trace(struct buf *out)
{
    buf_str(out, "time;a;b\n0;-60,5;\"-70\"\n1;−80;-70;\n");
}

static void run_request(const uint8_t *data, size_t len)
{
    struct plan plan;
    struct error err;
    json_t *request = json_loadb((const char *)data, len, 0, NULL);
    plan_init(&plan);
    plan_read_json(&plan, request, &err);
    plan_free(&plan);
    json_decref(request);
}

static void sample_request(struct buf *out)
{
    buf_str(out, "{\"schemes\":[\"fim\"],\"seed\":2,\"params\":{\"delay\":{\"hss\":3},\"call\":true},"
                 "\"vary\":[\"delay.ha=1:9:2\",\"case=sp,ofp\"]}");
}

const struct fuzz_target fuzz_targets[] = {
    {"sip", run_sip, sample_sip},
    {"sdp", run_sdp, sample_sdp},
    {"esp", run_esp, sample_esp},
    {"nd", run_nd, sample_nd},
    {"mip6", run_mip6, sample_mip6},
    {"radius", run_radius, sample_radius},
    {"talm", run_talm, sample_talm},
    {"chord", run_chord, sample_chord},
    {"gtp", run_gateway, sample_gtp},
    {"dhcp", run_gateway, sample_dhcp},
    {"eap", run_eap, sample_eap},
    {"capture", run_capture, sample_capture},
    {"scenario", run_file, sample_scenario},
    {"trace", run_trace, sample_trace},
    {"request", run_request, sample_request},
    {0},
};
