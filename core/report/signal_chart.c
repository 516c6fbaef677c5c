/* A scenario's signal trace, with the moves that it causes. */
#include "core/params/signal.h"
#include "core/report/export.h"

enum { MOST_POINTS = 500 };

json_t *signal_chart(const struct scenario *sc, struct error *err)
{
    struct trace t = {0};
    struct timeline plan = {0};
    char names[MAX_ACCESS][32], key[16];
    int rc = *sc_text(sc, "signal.trace") ? signal_read(&t, sc, err) || signal_plan(&plan, sc, err)
                                          : fail(err, "there is no signal.trace to draw.");
    json_t *chart =
        rc ? NULL : chart_new("The signal, and where the phone moves", "Time (s)", "Signal strength (dBm)");
    json_object_set_new(chart, "floating", json_true());
    for (int k = 0; chart && k < t.networks; k++) {
        format(names[k], sizeof names[k], "Network %d, %s", k + 1,
               sc_is(sc, format(key, sizeof key, "radio.access%d", k + 1), "lte") ? "LTE" : "Wi-Fi");
        for (int i = 0; i < t.count; i += 1 + t.count / MOST_POINTS)
            chart_add(chart, names[k], "signal", t.rows[i].ms / 1000, t.rows[i].dbm[k]);
    }
    for (int i = 1, row = 0; chart && i < MIN(plan.count, 4 * MOST_POINTS); i++) {
        int to = (int)plan.steps[i].number - 1;
        if (plan.steps[i].verb != STEP_BREAK)
            continue;
        while (row + 1 < t.count && t.rows[row].ms < plan.steps[i - 1].number)
            row++;
        chart_add(chart, names[to], "move", t.rows[row].ms / 1000, t.rows[row].dbm[to]);
    }
    timeline_free(&plan);
    free(t.rows);
    return chart;
}
