#include "tests/unit/unit.h"

#include "core/report/chart.h"
#include "core/report/claims.h"

/* Figure 8a has IMS 338 and 458, MIP-IMS 408 and 528, and FIM 80 and 122, at 30 and 90 ms. */
static void assert_verdicts(const double values[6], const char *expected)
{
    static const char *const names[] = {"IMS", "MIP-IMS", "FIM"};
    json_t *chart = chart_new("", "", ""), *charts = json_pack("[o]", chart);
    char initials[7] = "";
    for (int i = 0; i < 6; i++)
        chart_add(chart, names[i % 3], "measured", i < 3 ? 30 : 90, values[i]);
    json_t *claims = claims_judge("fim-8a", charts, "");
    for (int i = 0; i < 6; i++)
        initials[i] = *json_text(json_array_get(claims, i), "verdict");
    assert_string_equal(initials, expected);
    json_decref(claims);
    json_decref(charts);
}

TEST(verdicts_follow_the_stated_rule)
{
    assert_verdicts((double[]){371, 368, 80, 458, 528, 135}, "rrrrrt");
    assert_verdicts((double[]){676, 800, 160, 900, 1000, 61}, "tttttt");
    assert_verdicts((double[]){677, 817, 161, 2000, 2100, 60}, "dddddd");
    assert_verdicts((double[]){600, 500, 100, 800, 700, 150}, "ddtddt"); /* IMS is the slower */
    assert_verdicts((double[]){NAN, 408, 80, NAN, 528, 122}, "nrrnrr");
}

/* Figure 8b of the EMSA paper has IMS at twice SCTM's value, and SCTM level with EMSA. */
TEST(series_published_as_level_are_in_order_within_the_tolerance)
{
    for (int apart = 0; apart < 2; apart++) {
        json_t *chart = chart_new("", "", ""), *charts = json_pack("[o]", chart);
        chart_add(chart, "IMS", "measured", 0.00025, 45000);
        chart_add(chart, "SCTM", "measured", 0.00025, 20000);
        chart_add(chart, "EMSA", "measured", 0.00025, apart ? 25000 : 20500);
        json_t *claims = claims_judge("emsa-8b", charts, "");
        assert_string_equal(json_text(json_array_get(claims, 2), "verdict"), apart ? "differs" : "trend");
        json_decref(claims);
        json_decref(charts);
    }
}
