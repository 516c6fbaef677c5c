#include "tests/unit/unit.h"

#include "core/base/crypto.h"
#include "core/model/location.h"
#include "roles/proto/chord/chord.h"
#include "roles/proto/eap/method.h"

TEST(the_key_generator_gives_the_example_of_fips_186_2)
{
    uint8_t seed[20], out[40];
    char text[81];
    hex_decode("bd029bbe7f51960bcf9edb2b61f06f0feb5a38b6", seed, sizeof seed);
    eap_aka_expand(seed, out, sizeof out);
    assert_string_equal(hex_encode(out, sizeof out, text),
                        "2070b3223dba372fde1c0ffc7b2e3b498b2606143c6c18bacb0f6c55babb13788e20d737a3275116");
}

/* Each packet is delivered twice. Returns the server's verdict. */
static enum eap_state converse(struct eap_config server_config, struct eap_config peer_config)
{
    struct eap *server = eap_new(&server_config), *peer = eap_new(&peer_config), *ends[] = {peer, server};
    enum eap_state states[2] = {EAP_GOING, EAP_GOING};
    struct buf wire = {0};
    struct eap_packet in;
    eap_write(&wire, EAP_REQUEST, 250, EAP_IDENTITY, "", 0);
    for (int turn = 0; eap_parse(buf_bytes(&wire), wire.len, &in); turn = !turn) {
        struct buf first = {0}, second = {0};
        states[turn] = eap_step(ends[turn], &in, &first);
        eap_step(ends[turn], &in, &second);
        assert_int_equal(first.len, second.len);
        buf_free(&wire);
        buf_free(&first);
        wire = second;
    }
    assert_int_equal(states[0], states[1]);
    if (states[1] == EAP_DONE)
        assert_memory_equal(eap_key(server), eap_key(peer), EAP_KEY);
    buf_free(&wire);
    eap_free(server);
    eap_free(peer);
    return states[1];
}

TEST(eap_aka_resynchronises_and_refuses_another_key)
{
    struct aka_card home = {.k = {1}}, ahead = {.k = {1}, .sqn = 99}, other = {.k = {2}};
    assert_int_equal(converse((struct eap_config){true, EAP_AKA, "a", &home},
                              (struct eap_config){false, EAP_AKA, "a", &ahead}),
                     EAP_DONE);
    assert_int_equal(converse((struct eap_config){true, EAP_AKA, "a", &home},
                              (struct eap_config){false, EAP_AKA, "a", &other}),
                     EAP_FAILED);
}

TEST(eap_tls_works_in_any_fragments_and_refuses_another_name)
{
    for (size_t size = 20; size < 1400; size += 230)
        assert_int_equal(converse((struct eap_config){true, EAP_TLS, "a", NULL, size},
                                  (struct eap_config){false, EAP_TLS, "a", NULL, size}),
                         EAP_DONE);
    assert_int_equal(converse((struct eap_config){true, EAP_TLS, "a", NULL, 500},
                              (struct eap_config){false, EAP_TLS, "b", NULL, 500}),
                     EAP_FAILED);
}

TEST(certificates_are_valid_now_and_a_bare_success_admits_nobody)
{
    SSL *tls = eap_tls_new(true, "a");
    struct eap *peer = eap_new(&(struct eap_config){false, EAP_TLS, "a", NULL, 500});
    struct buf none = {0};
    int days, seconds;
    ASN1_TIME_diff(&days, &seconds, NULL, X509_get0_notAfter(SSL_get_certificate(tls)));
    assert_in_range(days, 29, 30);
    assert_int_equal(eap_step(peer, &(struct eap_packet){EAP_SUCCESS}, &none), EAP_FAILED);
    buf_free(&none);
    eap_free(peer);
    SSL_free(tls);
}

TEST(fingers_lead_from_every_member_to_the_one_holder_in_few_hops)
{
    static struct ring rings[CHORD_MAX_MEMBERS + 1];
    for (int members = 2; members <= CHORD_MAX_MEMBERS; members += members < 4 ? 1 : 15) {
        for (int m = 1; m <= members; m++) {
            rings[m] = (struct ring){m, members, .gone[2] = members > 2 && m != 2};
            ring_rebuild(&rings[m]);
        }
        for (int user = 1; user <= 50; user++) {
            int holder = 0;
            for (int start = 1; start <= members; start += start == 1 ? 2 : 1) {
                int at = start, hops = 0;
                for (; !ring_owns(&rings[at], ring_key(user, false)); hops++) {
                    at = ring_next_hop(&rings[at], ring_key(user, false));
                    assert_true(hops < 8);
                }
                assert_true(!holder || holder == at);
                holder = at;
            }
        }
    }
}

TEST(the_equations_of_the_ticket_paper)
{
    assert_near(talm_creation_ms(5, 20), 260);
    assert_near(talm_creation_ms(9, 20), 420);
    assert_near(talm_collection_ms(20), 60);
    assert_near(eap_tls_initial_ms(5, 20), 60 + 100 + 8 * 120);
    assert_near(eap_tls_handover_ms(5, 20), 45.35 + 1120 + 80 + 20 + 200 + 120);
    assert_near(talm_eq3_hops(30, false), 25);
    assert_near(talm_eq3_hops(64, true), 3);
    /* 4 routers make 1 hop, and each queue is half full: 1.5 times its service. */
    assert_near(talm_eq6_query_ms(&(struct ring_model){1, 1, 20, 4, 5, 20, 0.1, 0.1}, true), 100 + 150 + 150);
}

TEST(the_cells_wrap_and_a_still_node_only_renews)
{
    for (int cell = 0; cell < 19; cell++)
        for (int side = 0; side < 6;
             side++) { /* two neighbouring sides, and the one between them, form a triangle */
            assert_int_equal(hexagon_neighbour(hexagon_neighbour(cell, side), (side + 2) % 6),
                             hexagon_neighbour(cell, (side + 1) % 6));
            assert_int_equal(hexagon_neighbour(hexagon_neighbour(cell, side), (side + 3) % 6), cell);
        }
    struct year still = mobility_year(&(struct mobility){24, 1e-9, 1e4, 5}, 1),
                walking = mobility_year(&(struct mobility){24, 1, 1e4, 5}, 1);
    assert_near(still.authentications_per_update, 1.0 / 24);
    assert_near(still.talm_ms, 260.0 / 24);
    assert_int_equal(walking.cells_visited, 19);
    assert_true(walking.talm_ms == mobility_year(&(struct mobility){24, 1, 1e4, 5}, 1).talm_ms);
}
