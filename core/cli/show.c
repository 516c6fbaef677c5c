/* One run as a page for a person. */
#include <math.h>
#include <stdio.h>
#include <time.h>

#include "core/base/assets.h"
#include "core/cli/cli.h"
#include "core/cli/table.h"

enum { DETAILED = 4 }; /* handovers */

#define ITEM(label, fmt, ...) printf("  %-21s " fmt "\n", label, __VA_ARGS__)

static int count(const json_t *object, const char *path)
{
    return (int)json_int(object, path);
}

static void print_heading(const json_t *run)
{
    char when[32];
    strftime(when, sizeof when, "%Y-%m-%d %H:%M",
             localtime_r(&(time_t){json_int(run, "created_at")}, &(struct tm){0}));
    printf("Run %d: %s, %s\n", count(run, "id"), run_title(run), json_text(run, "status"));
    if (*json_text(run, "name"))
        ITEM("Name", "%s", json_text(run, "name"));
    if (*json_text(run, "label"))
        ITEM("Label", "%s", json_text(run, "label"));
    if (json_at(run, "scheme_file"))
        ITEM("Scheme file", "%s, version %.6s; 'imslab show %d --source' prints it",
             json_text(run, "scheme_file.path"), json_text(run, "scheme_file.sha256"), count(run, "id"));
    ITEM("Started", "%s, with seed %lld", when, (long long)json_int(run, "seed"));
    ITEM("Engine", "%s%s", json_text(run, "engine"),
         str_eq(json_text(run, "link_backend"), "netem")       ? ", on netem"
         : str_eq(json_text(run, "link_backend"), "delayline") ? ", on the delay line"
                                                               : "");
}

static void value_text(const struct param *p, const json_t *value, struct buf *out)
{
    if (json_is_string(value))
        buf_printf(out, "%.60s%s", json_string_value(value), json_string_length(value) > 60 ? "..." : "");
    else if (json_is_boolean(value))
        buf_str(out, json_is_true(value) ? "on" : "off");
    else
        buf_printf(out, "%.10g%s%s", json_number_value(value), p && *param_unit(p) ? " " : "",
                   p ? param_unit(p) : "");
    for (size_t i = 0; i < out->len; i++)
        out->data[i] = (char)((unsigned char)out->data[i] < ' ' ? ' ' : out->data[i]);
}

static void print_changes(const json_t *run)
{
    const char *key;
    json_t *value;
    int shown = 0;
    puts("\nDifferent from the defaults");
    struct scenario *plain = scenario_new();
    json_t *defaults = scenario_json(plain, false);
    json_object_foreach (json_at(run, "changed"), key, value) {
        int index = params_index(key, NULL);
        const struct param *p = index < 0 ? NULL : params_at(index);
        struct buf text = {0};
        if (json_equal(value, json_object_get(defaults, key)) || str_eq(key, "engine"))
            continue;
        value_text(p, value, &text);
        if (p && p->type != PARAM_TEXT) {
            buf_str(&text, ", in place of ");
            value_text(p, json_object_get(defaults, key), &text);
        }
        ITEM(key, "%s", text.data);
        buf_free(&text);
        shown++;
    }
    if (!shown)
        puts("  Nothing");
    json_decref(defaults);
    scenario_free(plain);
}

static void print_warnings(const json_t *run)
{
    size_t i;
    json_t *step;
    if (*json_text(run, "error"))
        printf("\nThe run failed: %s\n", json_text(run, "error"));
    if (json_at(run, "no_move"))
        printf("\nThe trace makes no move: %s\n", json_text(run, "no_move"));
    json_array_foreach (json_at(run, "failed_steps"), i, step)
        printf("\nWarning: %s\n", json_string_value(step));
    if (json_is_true(json_at(run, "disturbed")))
        printf("\nWarning: the host was up to %.1f ms late, so the times may be too long. '--engine virtual' "
               "is exact.\n",
               fmax(json_num(run, "timing.stall_ms"), json_num(run, "timing.handover_max_ms")));
    if (!str_eq(json_text(run, "build"), build_id))
        printf("\nWarning: another build of imslab made this run. 'imslab rerun %d' runs it with this one.\n",
               count(run, "id"));
}

static void print_times(const json_t *h)
{
    static const char *const phases[][2] = {{"attach_ms", "  attachment"},
                                            {"access_ms", "  authentication"},
                                            {"binding_ms", "  bindings"},
                                            {"registration_ms", "  registration"},
                                            {"call_ms", "  call"}};
    printf("  %-22s%.1f ms; the delays predict %g ms", "Disruption", json_num(h, "signalling_ms"),
           json_num(h, "predicted_ms"));
    printf(isnan(json_num(h, "equation_ms")) ? "\n" : ", and the paper's equation %g ms\n",
           json_num(h, "equation_ms"));
    for (int i = 0; i < ARRAY_LEN(phases); i++)
        if (json_num(json_at(h, "phases"), phases[i][0]) > 0)
            ITEM(phases[i][1], "%.1f ms", json_num(json_at(h, "phases"), phases[i][0]));
    if (json_at(h, "crowd"))
        ITEM("Crowd", "%d users, of whom %d fell back; from %.1f to %.1f ms, and 95%% within %.1f",
             count(h, "crowd.completed"), count(h, "crowd.fell_back"), json_num(h, "crowd.min_ms"),
             json_num(h, "crowd.max_ms"), json_num(h, "crowd.p95_ms"));
    if (!isnan(json_num(h, "media_gap_ms")))
        ITEM("Voice", "silent for %.1f ms at the phone and %.1f ms at the far end; %d packets lost",
             json_num(h, "media_gap_ms"), json_num(h, "uplink_gap_ms"), count(h, "lost_packets"));
    if (!isnan(json_num(h, "access_auth_ms")))
        ITEM("Access authentication", "%.1f ms", json_num(h, "access_auth_ms"));
    if (!isnan(json_num(h, "access_proof_ms")))
        ITEM("Proof of the key", "%.1f ms more", json_num(h, "access_proof_ms"));
    if (json_at(h, "location"))
        ITEM("Location update", "%.1f ms, over %d hops", json_num(h, "location.update_ms"),
             count(h, "location.hops"));
}

static void print_keys(const json_t *keys)
{
    struct buf names = {0};
    json_words(json_at(keys, "readers"), &names);
    if (names.len)
        ITEM("Keys in use", "%.1f ms old, and held by %s", json_num(keys, "age_ms"), names.data);
    if (!isnan(json_num(keys, "old_in_use_ms")))
        ITEM("Old keys", "in use until %.1f ms after the link went down", json_num(keys, "old_in_use_ms"));
    buf_free(&names);
}

static void print_handover(const json_t *run, const json_t *h, size_t number)
{
    struct buf received = {0};
    const char *name;
    json_t *node;
    printf("\nHandover %zu, from network %d to %d; the link went down at %.6f\n", number, count(h, "from"),
           count(h, "to"), json_num(h, "link_down_at"));
    bool completed = *json_text(h, "completed_by");
    if (!completed)
        ITEM("Outcome", "%s", outcome_words(h));
    if (*json_text(h, "fallback_cause") ||
        (completed && !str_eq(json_text(h, "completed_by"), json_text(run, "scheme"))))
        ITEM("Fell back", "to the full registration%s%s", *json_text(h, "fallback_cause") ? ": " : "",
             json_text(h, "fallback_cause"));
    if (completed)
        print_times(h);
    ITEM("Re-registration", "%d messages on Gm, %d on Mw and %d on Cx; %d round trips to the home network",
         count(h, "messages.gm"), count(h, "messages.mw"), count(h, "messages.cx"),
         count(h, "home_round_trips"));
    ITEM("Other messages", "%d for the call, %d for bindings, %d to de-register, %d to subscribe",
         count(h, "other_messages.call"), count(h, "other_messages.binding"),
         count(h, "other_messages.deregistration"), count(h, "other_messages.subscription"));
    ITEM("All signalling", "%lld bytes, with %d messages sent again",
         (long long)json_int(h, "signalling_bytes"), count(h, "retransmissions"));
    json_object_foreach (json_at(h, "nodes"), name, node)
        buf_printf(&received, "%s%s %d", received.len ? ", " : "", name, count(node, "messages"));
    ITEM("Received by", "%s", buf_text(&received));
    buf_free(&received);
    print_keys(json_at(h, "keys"));
}

static void print_totals(const json_t *run)
{
    const char *name;
    char label[40];
    json_t *queue;
    if (str_eq(json_text(run, "status"), "ok"))
        puts("\nThe whole run");
    if (json_at(run, "quality.mos"))
        ITEM("Call quality", "%.2f of 4.5 (R %.1f), with %.1f%% of the voice lost and %.0f ms of delay",
             json_num(run, "quality.mos"), json_num(run, "quality.r"), json_num(run, "quality.loss_percent"),
             json_num(run, "quality.delay_ms"));
    if (!isnan(json_num(run, "first_attach.access_auth_ms")))
        ITEM("First authentication", "%.1f ms", json_num(run, "first_attach.access_auth_ms"));
    if (json_at(run, "attack.answer"))
        ITEM("Attack", "%s: %s", json_is_true(json_at(run, "attack.accepted")) ? "accepted" : "refused",
             json_text(run, "attack.answer"));
    if (json_at(run, "searches.asked"))
        ITEM("Searches", "%d of %d found, %d from the backup; %.2f hops and %.1f ms on average",
             count(run, "searches.found"), count(run, "searches.asked"), count(run, "searches.from_backup"),
             json_num(run, "searches.hops"), json_num(run, "searches.query_ms"));
    json_object_foreach (json_at(run, "queues"), name, queue)
        ITEM(format(label, sizeof label, "Queue at %s", name),
             "%.0f%% busy; %d requests stayed %.2f ms on average, against %.2f ms in theory",
             100 * json_num(queue, "utilisation"), count(queue, "requests"), json_num(queue, "sojourn_ms"),
             json_num(queue, "predicted_ms"));
    if (str_eq(json_text(run, "status"), "ok") && str_eq(json_text(run, "engine"), "virtual"))
        ITEM("Timing error", "%s", "none, in virtual time");
    else if (str_eq(json_text(run, "status"), "ok"))
        ITEM("Timing error", "%.3f ms in the median, and %.3f ms at worst", json_num(run, "timing.median_ms"),
             json_num(run, "timing.max_ms"));
}

void print_run(const json_t *run)
{
    const json_t *handovers = json_at(run, "handovers");
    struct buf dir = {0};
    print_heading(run);
    print_warnings(run);
    print_changes(run);
    for (size_t i = 0; i < MIN(json_array_size(handovers), DETAILED); i++)
        print_handover(run, json_array_get(handovers, i), i + 1);
    if (json_array_size(handovers) > DETAILED)
        printf("\n'imslab export %d' has all %zu handovers.\n", count(run, "id"), json_array_size(handovers));
    print_totals(run);
    buf_shell(&dir, json_text(run, "dir"));
    if (json_is_true(json_at(run, "capture_on_demand")))
        puts("\nThis run kept no capture. 'imslab flow' makes it again from the seed.");
    printf("\nTo see the messages, or the packets:\n  imslab flow %d\n  WIRESHARK_CONFIG_DIR=%s/wireshark "
           "wireshark %s/capture.pcapng\n",
           count(run, "id"), dir.data, dir.data);
    buf_free(&dir);
}
