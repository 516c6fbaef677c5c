/* The expected values were worked out apart from the code, from the papers' formulas. */
#include "tests/unit/unit.h"

#include "core/base/stats.h"
#include "core/model/equations.h"
#include "roles/schemes/predict.h"

static struct prediction predict(const char *name, const char *assignment)
{
    struct error err;
    const struct scheme *scheme = scheme_find(name, &err);
    struct scenario *sc = scenario_new();
    assert_int_equal(scenario_assign(sc, assignment, &err), 0);
    scenario_resolve(sc);
    struct topo *t = scheme_topo(scheme, sc);
    struct move move = first_move(scheme, sc);
    struct prediction p = predict_move(scheme, t, sc, &move);
    free(t);
    scenario_free(sc);
    return p;
}

TEST(critical_paths_and_equations_12_to_15)
{
    static const struct {
        const char *scheme, *set;
        double predicted, equation;
    } cases[] = {
        {"ims", "case=ofp", 1052, 1180},
        {"mip-ims", "case=ofp", 1028, 1028},
        {"fim", "case=ofp", 486, 473},
        {"fim", "case=sp", 465, 455},
        {"emsa", "case=ofp", 461, NAN},
        {"sctm", "case=ofp", 404, NAN},
        {"fim", "case=onp", 474, 457},
        {"fim", "delay.attach=50", 536, 523},
        {"sctm", "sctm.lead=76", 540, NAN},
        {"sctm", "sctm.lead=77", 404, NAN},
        {"fim", "call=off", 156, NAN},
        {"ims", "ims.second_uar=on", 1060, 1180},
        {"fim", "hops.access=2", 556, 543},
        {"fim", "hops.cn=3", 546, 533},
        {"mip-ims", "mip.return_routability=on", 1488, 1028},
        {"emsa", "delay.backhaul2=60", 20 + 70 + 70 + 3 * 182, NAN},
    };
    for (int i = 0; i < ARRAY_LEN(cases); i++) {
        struct prediction p = predict(cases[i].scheme, cases[i].set);
        assert_near(p.predicted_ms, cases[i].predicted);
        assert_true(isnan(cases[i].equation) ? isnan(p.equation_ms) : p.equation_ms == cases[i].equation);
    }
}

TEST(fim_equations_5_to_7)
{
    struct scenario *sc = scenario_new();
    struct topo *t = topo_new(sc, 0);
    struct paths p = paths_of(t, sc, &(struct move){1, 2, true, -1});
    assert_near(fim_eq5_predictive(&p, 11), 44 + 15 + 10 + 10 + 232 + 512 + 32);
    assert_near(fim_eq6_reactive(&p, 11), 22 + 48 + 10 + 10 + 21 + 20 + 20 + 232 + 512);
    assert_near(fim_eq7_loss(2, 0.5, 50, 2, false), 75);
    assert_near(fim_eq7_loss(2, 0.5, 50, 2, true), 150);
    free(t);
    scenario_free(sc);
}

TEST(emsa_equations_2_to_11)
{
    struct per_node ones = {1, 1, 1, 1, 1, 1};
    assert_near(emsa_eq2_transmission(&(struct transmission){16, 3, 2, 0, 500}), 20);
    assert_near(emsa_eq2_transmission(&(struct transmission){16, 1, 0, 0.1, 500}),
                16 + 500 * (0.9 * (1 - 0.0000128) / (0.9999999 * 0.8) - 1));
    assert_near(emsa_eq2_transmission(&(struct transmission){0, 1, 0, 0.5, 100}), 100 * (7 / 1.984375 - 1));
    assert_near(emsa_sum(&emsa_counts("ims")->processing, &ones), 20);
    assert_near(emsa_sum(&emsa_counts("sctm")->processing, &ones), 10);
    assert_near(emsa_sum(&emsa_counts("emsa")->processing, &ones), 5);
    assert_near(emsa_sum(&emsa_counts("sctm")->queuing, &ones), 11);
    assert_float_equal(mm1_sojourn(0.00025, 2500), 6666.667, 0.01);
    assert_true(isnan(mm1_sojourn(0.5, 2)));
    assert_near(md1_sojourn(0.25, 2), 3);
    assert_near(mm1_tolerable_stall(5, 20000, 0.05), 100);
    /* Loads of 0.2 and 0.4, with second moments 2 and 8. */
    assert_near(emsa_eq7_priority(0.2, 1, 0.2, 2, false), (0.4 + 1.6 + 0.2) / (0.6 + 0.4));
    assert_near(emsa_eq7_priority(0.2, 1, 0.2, 2, true), 1 + 1 / (0.6 * 0.4));
}

TEST(intervals_use_students_t)
{
    struct samples s = {0};
    for (int i = 1; i <= 3; i++)
        samples_add(&s, i);
    assert_near(samples_ci95(&s), 4.303 / sqrt(3));
    for (int i = 4; i <= 11; i++)
        samples_add(&s, i);
    assert_float_equal(samples_ci95(&s), 2.228, 0.005);
    assert_near(samples_quantile(&s, 0.95), 10.5);
    samples_free(&s);
}
