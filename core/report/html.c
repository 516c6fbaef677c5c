#include "core/report/report.h"

#include "core/base/assets.h"
#include "core/report/chart.h"
#include "core/report/claims.h"

static void element(struct buf *out, const char *open, const char *text, const char *close)
{
    buf_str(out, open);
    buf_xml(out, text);
    buf_str(out, close);
}

static void cell(struct buf *out, const json_t *value)
{
    if (json_is_number(value))
        buf_printf(out, "<td>%.10g</td>", json_number_value(value));
    else
        element(out, "<td>", json_is_string(value) ? json_string_value(value) : "–", "</td>");
}

static void claims_table(const json_t *result, struct buf *out)
{
    static const char *const columns[] = {"id",       "series", "x",   "published", "equation",
                                          "measured", "unit",   "run", "ratio"};
    const char *why = json_text(result, "why");
    size_t i;
    json_t *claim;
    if (!json_array_size(json_at(result, "claims")))
        return;
    buf_str(out, "<div "
                 "class=scroll><table><tr><th>Claim<th>Series<th>x<th>Published<th>Equation<th>Measured<th>"
                 "Unit<th>Run<th>Ratio<th>Verdict<th>Reason</tr>\n");
    json_array_foreach (json_at(result, "claims"), i, claim) {
        char *reason = xstrdup(json_text(claim, "reason")), *shared = *why ? strstr(reason, why) : NULL;
        if (shared)
            *shared = 0; /* it stands above the table */
        buf_str(out, "<tr>");
        for (int k = 0; k < ARRAY_LEN(columns); k++)
            cell(out, json_at(claim, columns[k]));
        buf_printf(out, "<td class=%s>%s</td>", json_text(claim, "verdict"), json_text(claim, "verdict"));
        buf_str(out, "<td>");
        if (*json_text(claim, "against"))
            element(out, "The saving against ", json_text(claim, "against"), ". ");
        if (!str_eq(json_text(claim, "basis"), "measured"))
            buf_str(out, "By construction. ");
        element(out, "", reason, " ");
        element(out, "<i>", json_text(claim, "note"), "</i></td></tr>\n");
        free(reason);
    }
    buf_str(out, "</table></div>\n");
}

static void method(const json_t *r, struct buf *out)
{
    element(out,
            "<h2>Method</h2><p>Measured values come from captured packets. Predicted is the critical path of "
            "each flow at the configured delays. "
            "The equation is the paper's, as printed, on this network's delays. Nothing is tuned toward a "
            "published value.</p><p>Verdicts. ",
            claims_rule, "</p>\n");
    element(out, "<p>A virtual run keeps no capture. <code>imslab flow RUN --db ", json_text(r, "database"),
            "</code> makes it again from its seed, and <code>imslab show</code> then says how to open it. "
            "Each claim names its first run.</p>\n");
    element(out, "<table><tr><th>Version<td>imslab ", json_text(r, "version"),
            json_is_true(json_at(r, "quick")) ? ", quick: one run a point, so no intervals</tr>" : "</tr>");
    element(out, "<tr><th>Engine<td>", json_text(r, "engine"), "</tr>");
    element(out, "<tr><th>Host<td>", json_text(r, "host"), "</tr>");
    buf_printf(out,
               "<tr><th>Link back end<td>%s</tr>\n<tr><th>Runs<td>%d, of which %d failed and %d came from "
               "the database</tr>\n",
               json_text(r, "link_backend"), (int)json_int(r, "runs"), (int)json_int(r, "failed"),
               (int)json_int(r, "reused"));
    if (strstr(json_text(r, "engine"), "real"))
        buf_printf(
            out,
            "<tr><th>Seeds<td>%g to %g</tr>\n<tr><th>Timing error<td>In the median run, frames left a median "
            "of %g ms late, and %g ms at the 99th percentile. The worst in any handover was %g ms.</tr>\n"
            "<tr><th>Disturbed by the host<td>%d attempts were flagged and repeated; %d runs are still "
            "flagged. Only lateness decides this, never a result.</tr>",
            json_number_value(json_array_get(json_at(r, "seeds"), 0)),
            json_number_value(json_array_get(json_at(r, "seeds"), 1)), json_num(r, "timing_median_ms"),
            json_num(r, "timing_p99_ms"), json_num(r, "timing_worst_ms"), (int)json_int(r, "repeated"),
            (int)json_int(r, "disturbed"));
    buf_str(out, "</table>\n");
}

static void check_on_real(const json_t *sample, struct buf *out)
{
    static const char *const columns[] = {"scheme", "experiment", "virtual_ms", "real_ms", "note"};
    if (!json_array_size(sample))
        return;
    buf_str(out, "<h2>A check on the real engine</h2><p>The same runs on the kernel's network, in real time. "
                 "They touch no verdict.</p>\n<table><tr><th>Scheme<th>From<th>Disruption, virtual "
                 "(ms)<th>Disruption, real (ms)<th>Note</tr>\n");
    for (size_t i = 0; i < json_array_size(sample); i++) {
        buf_str(out, "<tr>");
        for (int k = 0; k < ARRAY_LEN(columns); k++)
            cell(out, json_at(json_array_get(sample, i), columns[k]));
        buf_str(out, "</tr>\n");
    }
    buf_str(out, "</table>\n");
}

void report_html(const json_t *report, struct buf *out)
{
    size_t i, k;
    json_t *entry, *chart;
    buf_printf(out,
               "<!doctype html>\n<html lang=en><meta charset=utf-8><meta name=viewport "
               "content=\"width=device-width\">\n<title>The papers, "
               "put to the test</title>\n<style>%s</style>\n<h1>The papers, put to the test</h1>\n",
               asset_text("core/report/report.css"));
    json_array_foreach (json_at(report, "summary"), i, entry)
        element(out, i ? "<li>" : "<p class=lead>", json_string_value(entry), i ? "</li>\n" : "</p>\n<ul>");
    buf_str(out, "</ul>\n");
    json_array_foreach (json_at(report, "fits"), i, entry)
        element(out, i ? "<li>" : "<h2>What the published disruptions follow</h2><p>",
                json_string_value(entry), i ? "</li>\n" : "</p>\n<ul>");
    buf_str(out, i ? "</ul>\n" : "");
    method(json_at(report, "record"), out);
    check_on_real(json_at(report, "sample"), out);
    buf_str(out, "<h2>Experiments</h2><nav>");
    json_array_foreach (json_at(report, "experiments"), i, entry) {
        buf_printf(out, "<a href=\"#%s\">%s", json_text(entry, "id"), json_text(entry, "id"));
        element(out, ": ", json_text(entry, "title"), "</a>\n");
    }
    buf_str(out, "</nav>\n");
    json_array_foreach (json_at(report, "experiments"), i, entry) {
        buf_printf(out, "<section id=\"%s\"><h2>%s", json_text(entry, "id"), json_text(entry, "id"));
        element(out, " <small>", json_text(entry, "source"), "</small></h2>\n");
        json_array_foreach (json_at(entry, "charts"), k, chart)
            chart_svg(chart, out);
        element(out, "<p>", json_text(entry, "why"), "</p>\n");
        claims_table(entry, out);
        buf_str(out, "</section>\n");
    }
    buf_str(
        out,
        "<h2>Sources</h2><ul>\n<li>FIM: Tahira, Sher, Ullah, Imran and Vasilakos, “Handover Based IMS "
        "Registration Scheme for Next Generation Mobile Networks”, 2017.\n"
        "<li>EMSA: Tahira, Ullah, Ashraf and Sher, “Efficient Security Associations Establishment Using "
        "IPSec in IMS after Handover in NGMN”.\n"
        "<li>Thesis: Tahira, “Secure and Fast Mobility Schemes for IP Multimedia Subsystem (IMS)”, 2017.\n"
        "<li>Bound: Díaz-Sánchez, Proserpio, Marín-López, Almenárez-Mendoza and Weik, “A general IMS "
        "registration protocol for wireless networks interworking”.\n"
        "<li>TALM: Munir, Zahoor, Rahim, Lagrange and Lee, “Secure and Fault-Tolerant Distributed Location "
        "Management for Intelligent 5G Wireless Networks”.\n</ul></html>\n");
}
