#include "tests/unit/unit.h"

#include "core/analysis/quality.h"
#include "core/base/stats.h"
#include "roles/proto/esp/sa.h"
#include "roles/proto/mip6/mip6.h"

static enum esp_result deliver(struct esp_counter *window, uint32_t number, int flip)
{
    struct esp_keys keys = {{1}, {2}, true};
    struct buf packet = {0}, plain = {0};
    struct udp u = {.data = (const uint8_t *)"hello", .len = 5};
    esp_seal(&keys, 7, &(struct esp_counter){number - 1}, &u, &packet);
    if (flip >= 0)
        packet.data[flip] ^= 1;
    enum esp_result result = esp_open(
        &keys, window,
        &(struct ip6_packet){.protocol = IPPROTO_ESP, .payload = buf_bytes(&packet), .len = packet.len},
        &plain, &u);
    buf_free(&packet);
    buf_free(&plain);
    return result;
}

TEST(esp_takes_each_number_once_within_its_window)
{
    struct esp_counter window = {0};
    assert_int_equal(deliver(&window, 100, -1), ESP_OK);
    assert_int_equal(deliver(&window, 100, -1), ESP_REPLAY);
    assert_int_equal(deliver(&window, 37, -1), ESP_OK);
    assert_int_equal(deliver(&window, 37, -1), ESP_REPLAY);
    assert_int_equal(deliver(&window, 36, -1), ESP_REPLAY);
    for (int byte = 0; byte < 52; byte++)
        assert_int_equal(deliver(&window, 500, byte), ESP_BAD_ICV);
    assert_int_equal(window.last, 100);
}

TEST(transferred_sas_refuse_what_the_old_pcscf_has_seen)
{
    struct sa_set old = {{{1}, {2}, true}, {1, 2, 3, 4}, {5, 6, 7, 8}, {9}, {20, 1}}, moved;
    struct sip_msg *m = sip_request("HANDOVER", "sip:x", 1);
    nsec lifetime;
    sa_export(m, &old, 90 * SEC);
    assert_true(sa_import(m, &moved, &lifetime));
    assert_int_equal(lifetime, 90 * SEC);
    assert_memory_equal(&moved.remote, &old.remote, sizeof old.remote);
    assert_true(moved.sent.last > old.sent.last + 11); /* past the old one's retransmissions */
    assert_int_equal(deliver(&moved.received_s, 19, -1), ESP_REPLAY);
    assert_int_equal(deliver(&moved.received_s, 21, -1), ESP_OK);
    sip_free(m);
}

struct pieces {
    struct buf piece[16];
    int count;
};

static void collect(void *arg, const uint8_t *data, size_t len)
{
    struct pieces *p = arg;
    assert_true(len <= 1500);
    buf_add(&p->piece[p->count++], data, len);
}

TEST(fragments_reassemble_in_any_order_and_with_duplicates)
{
    struct rng rng = rng_new(1, "fragments");
    static uint8_t payload[12000];
    for (int round = 0; round < 100; round++) {
        struct pieces p = {0};
        struct ip6_fragments fragments = {0};
        struct ip6_packet out = {0};
        size_t len = 1 + rng_next(&rng) % sizeof payload;
        for (size_t i = 0; i < len; i++)
            payload[i] = (uint8_t)rng_next(&rng);
        ip6_emit(&(struct ip6_packet){.protocol = 50, .home_src = round % 2, .payload = payload, .len = len},
                 1500, collect, &p);
        for (unsigned seen = 0; seen != (1U << p.count) - 1;) {
            int i = (int)(rng_next(&rng) % p.count);
            seen |= 1U << i;
            assert_int_equal(ip6_parse(buf_bytes(&p.piece[i]), p.piece[i].len, &fragments, &out),
                             seen == (1U << p.count) - 1);
        }
        assert_int_equal(out.len, len);
        assert_memory_equal(out.payload, payload, len);
        ip6_fragments_free(&fragments);
        for (int i = 0; i < p.count; i++)
            buf_free(&p.piece[i]);
    }
}

TEST(a_binding_update_is_good_once_and_only_from_its_address)
{
    uint8_t key[MH_KEY] = {1};
    struct ip6_packet p = {.src = addr_user(2, 1),
                           .dst = addr_stack(5),
                           .home = addr_user(NET_HOME, 1),
                           .home_src = true},
                      ack;
    struct mh_binding binding = {0};
    struct buf update = {0}, answer = {0};
    struct mh m, reply;
    mh_write(&(struct mh){MH_UPDATE, .sequence = 9, .lifetime = 1}, key, &p, &update);
    assert_true(mh_parse(&p, &m));
    for (int copy = 0; copy < 2; copy++) {
        answer.len = 0;
        assert_true(mh_accept(&binding, 0, &m, key, &p, &ack, &answer));
        assert_true(mh_parse(&ack, &reply) && mh_verify(&reply, key, &ack));
        assert_int_equal(reply.status, copy ? 135 : 0);
    }
    p.src = addr_user(1, 2);
    assert_false(mh_verify(&m, key, &p));
    buf_free(&update);
    buf_free(&answer);
}

TEST(voice_counts_neither_late_nor_doubled_packets_as_lost)
{
    static const uint16_t order[] = {65533, 65535, 65534, 65534, 0, 3, 3, 4};
    struct stream_state s = {0};
    int lost = 0;
    for (int i = 0; i < ARRAY_LEN(order); i++)
        lost += voice_arrived(&s, &(struct message){.at = (i + 1) * MS, .rtp.sequence = order[i]}).lost;
    assert_int_equal(lost, 2);
}

TEST(g711_and_the_e_model_match_their_tables)
{
    assert_int_equal(ulaw_encode(0), 0xff);
    assert_int_equal(ulaw_decode(0x00), -32124);
    assert_int_equal(ulaw_decode(0x80), 32124);
    for (int code = 0x80; code <= 0xff; code++)
        assert_int_equal(ulaw_encode(ulaw_decode(code)), code);
    assert_float_equal(emodel_rating(0, 0, 1), 93.2, 0.05); /* G.107, 7.7 */
    assert_float_equal(emodel_mos(93.2), 4.41, 0.005);
    assert_float_equal(emodel_rating(0, 5, 1), 93.2 - 475 / 9.3, 0.05);
    assert_true(emodel_rating(400, 0, 1) < 70 && emodel_rating(150, 0, 1) > 89); /* G.114, figure 1 */
}
