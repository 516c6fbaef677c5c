#include "tests/unit/unit.h"

#include "core/base/stats.h"
#include "core/params/timeline.h"
#include "core/run/plan.h"

TEST(values_are_read_as_people_write_them)
{
    static const struct {
        const char *assignment, *name;
        double value;
    } cases[] = {
        {"delay.hss=10 ms", "delay.hss", 10},
        {"delay.hss = 0.5s", "delay.hss", 500},
        {"Delay.HSS=250us", "delay.hss", 0.25},
        {"loss.hss=5%", "loss.hss", 5},
        {"loss.hss=0.5 %", "loss.hss", 0.5},
        {"rate.hss=2Mbit", "rate.hss", 2000},
        {"call=No", "call", 0},
        {"case=SP", "case", 0},
        {"mip.media=Care_Of", "mip.media", 0},
    };
    struct scenario *sc = scenario_new();
    struct error err;
    for (int i = 0; i < ARRAY_LEN(cases); i++) {
        assert_int_equal(scenario_assign(sc, cases[i].assignment, &err), 0);
        assert_near(sc_num(sc, cases[i].name), cases[i].value);
    }
    scenario_free(sc);
}

TEST(a_bad_value_is_refused_with_its_cause)
{
    static const char *const cases[][2] = {
        {"delay.acess2=1", "Did you mean 'delay.access2'"},
        {"delay.hss=-1", "0 to 5000 ms"},
        {"delay.hss=1,5", "comma"},
        {"delay.hss=nan", "not a number"},
        {"delay.hss=3 days", "unknown unit"},
        {"loss.hss=0.1", "fraction"},
        {"handovers=1.5", "whole"},
        {"case=opf", "Did you mean 'ofp'"},
        {"users", "KEY=VALUE"},
        {"timeline=handovr", "Did you mean 'handover'"},
        {"timeline=set users=2", "cannot change"},
        {"delay.hss=", "not a number"},
    };
    struct scenario *sc = scenario_new();
    struct error err;
    for (int i = 0; i < ARRAY_LEN(cases); i++) {
        assert_int_equal(scenario_assign(sc, cases[i][0], &err), -1);
        assert_contains(err.text, cases[i][1]);
    }
    scenario_free(sc);
}

TEST(any_scenario_survives_its_own_file_and_json)
{
    struct rng rng = rng_new(1, "scenario");
    struct error err;
    for (int trial = 0; trial < 20; trial++) {
        struct scenario *sc = scenario_new(), *from_json = scenario_new();
        struct buf file = {0};
        struct plan plan;
        for (int i = 0; i < params_count(); i++) {
            const struct param *p = params_at(i);
            double value = p->min + (p->max - p->min) * pow(rng_uniform(&rng), 4);
            sc->values[i] =
                p->type == PARAM_COUNT || p->type == PARAM_SWITCH ? round(value) : round(value * 1e3) / 1e3;
        }
        plan_init(&plan);
        scenario_yaml(sc, &file);
        assert_int_equal(plan_read_text(&plan, "x", file.data, NULL, &err), 0);
        json_t *json = scenario_json(sc, false);
        assert_int_equal(scenario_set_json(from_json, json, &err), 0);
        for (int i = 0; i < params_count(); i++)
            assert_true(plan.sc->values[i] == sc->values[i] && from_json->values[i] == sc->values[i]);
        json_decref(json);
        buf_free(&file);
        plan_free(&plan);
        scenario_free(sc);
        scenario_free(from_json);
    }
}

/* With alpha 0.5, network 1 reads -60, -70, -75, -77.5: warned below -71, and moved below -75. */
TEST(a_trace_moves_the_ue_when_its_smoothed_signal_crosses)
{
    struct scenario *sc = scenario_new();
    struct timeline t = {0};
    struct buf steps = {0};
    struct error err;
    scenario_set(sc, "signal.trace", "0,-60,-70|1,-80,-70|2,-80,-70|3,-80,-70|4,-80,-70|", &err);
    assert_int_equal(timeline_plan(&t, sc, &err), 0);
    for (int i = 0; i < t.count; i++)
        buf_printf(&steps, "%s %g; ", timeline_verb(t.steps[i].verb), t.steps[i].number);
    assert_contains(buf_text(&steps), "at 2000; warn 2; at 3000; break 2; wait");
    timeline_free(&t);
    scenario_set(sc, "signal.hysteresis", "10", &err);
    assert_int_equal(timeline_plan(&t, sc, &err), 0);
    for (int i = 0; i < t.count; i++)
        assert_int_not_equal(t.steps[i].verb, STEP_BREAK);
    timeline_free(&t);
    buf_free(&steps);
    scenario_free(sc);
}

TEST(text_stays_text_in_csv_xml_and_shells)
{
    struct buf b = {0};
    buf_csv(&b, "=1+1");
    buf_csv(&b, "a\"b");
    buf_xml(&b, "<a>");
    buf_shell(&b, "it's $x");
    assert_string_equal(b.data, "\"'=1+1\"\"a\"\"b\"&#60;a&#62;'it'\\''s $x'");
    buf_free(&b);
}
