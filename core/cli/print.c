/* Runs as text. */
#include "core/cli/cli.h"
#include "core/cli/table.h"

static const char *title_of(const char *name)
{
    const struct scheme *scheme = scheme_find(name, &(struct error){0});
    return scheme ? scheme->title : name;
}

static void add_row(struct table *t, const json_t *run, const json_t *h, size_t index, bool numbered)
{
    struct buf note = {0};
    if (json_at(run, "id"))
        table_number(t, json_num(run, "id"), 0);
    else
        table_text(t, "live");
    table_text(t, "%s", title_of(json_text(run, "scheme")));
    if (numbered && h)
        table_text(t, "%zu: %d>%d", index + 1, (int)json_int(h, "from"), (int)json_int(h, "to"));
    else if (numbered)
        table_text(t, "-");
    table_number(t, json_num(h, "signalling_ms"), 1);
    table_number(t, json_num(h, "predicted_ms"), -1);
    table_number(t, json_num(h, "equation_ms"), -1);
    table_number(t, json_num(h, "media_gap_ms"), 1);
    table_number(t, json_num(h, "lost_packets"), 0);
    if (h)
        table_text(t, "%d/%d/%d", (int)json_int(h, "messages.gm"), (int)json_int(h, "messages.mw"),
                   (int)json_int(h, "messages.cx"));
    else
        table_text(t, "-");
    if (!h)
        buf_printf(&note, ", %s",
                   str_eq(json_text(run, "status"), "ok") ? "no handover" : json_text(run, "status"));
    if (h && !str_eq(json_text(h, "completed_by"), json_text(run, "scheme")))
        buf_printf(&note, ", fell back to %s", title_of(json_text(h, "completed_by")));
    if (json_int(h, "retransmissions"))
        buf_printf(&note, ", %d retransmitted", (int)json_int(h, "retransmissions"));
    if (json_at(h, "crowd"))
        buf_printf(&note, ", median of %d users, p99 %.1f", (int)json_int(h, "crowd.completed"),
                   json_num(h, "crowd.p99_ms"));
    if (json_is_true(json_at(run, "disturbed")))
        buf_printf(&note, ", host was up to %.1f ms late",
                   fmax(json_num(run, "timing.stall_ms"), json_num(run, "timing.handover_max_ms")));
    table_text(t, "%s", note.len ? note.data + 2 : "");
    buf_free(&note);
}

void print_runs(const json_t *runs)
{
    struct table t;
    char headings[160];
    size_t i, most = 0;
    json_t *run;
    json_array_foreach (runs, i, run)
        most = MAX(most, json_array_size(json_at(run, "handovers")));
    table_start(&t,
                format(headings, sizeof headings,
                       ">Run|Scheme|%s>Measured ms|>Predicted ms|>Equation ms|>Voice gap ms|>Lost|Gm/Mw/Cx|",
                       most > 1 ? "Handover|" : ""));
    json_array_foreach (runs, i, run) {
        const json_t *handovers = json_at(run, "handovers");
        for (size_t k = 0; k < MAX(json_array_size(handovers), 1); k++)
            add_row(&t, run, json_array_get(handovers, k), k, most > 1);
    }
    table_print(&t);
}

static void print_pairs(const char *heading, const json_t *object)
{
    struct buf words = {0};
    params_words(object, &words);
    if (words.len)
        printf("%-16s%s\n", heading, words.data);
    buf_free(&words);
}

static void print_details(const json_t *h, size_t number)
{
    const char *name;
    json_t *node;
    struct table t;
    printf("\nHandover %zu, link down at %.6f\n", number, json_num(h, "link_down_at"));
    print_pairs("Phases", json_at(h, "phases"));
    print_pairs("Other messages", json_at(h, "other_messages"));
    print_pairs("Crowd", json_at(h, "crowd"));
    if (!isnan(json_num(h, "access_auth_ms")))
        printf("%-16saccess_auth_ms=%.3f\n", "Access", json_num(h, "access_auth_ms"));
    if (!isnan(json_num(h, "access_proof_ms")))
        printf("%-16saccess_proof_ms=%.3f\n", "Key proof", json_num(h, "access_proof_ms"));
    printf("%-16s%d round trips\n", "Home network", (int)json_int(h, "home_round_trips"));
    print_pairs("Location", json_at(h, "location"));
    if (!isnan(json_num(h, "uplink_gap_ms")))
        printf("%-16suplink_gap_ms=%.3f lost_bytes=%lld\n", "Voice", json_num(h, "uplink_gap_ms"),
               (long long)json_int(h, "lost_bytes"));
    printf("%-16s%lld bytes, %lld retransmitted messages\n\n", "Signalling",
           (long long)json_int(h, "signalling_bytes"), (long long)json_int(h, "retransmissions"));
    table_start(&t, "Node|>Received|>Of registration|>Per second|>Service ms");
    json_object_foreach (json_at(h, "nodes"), name, node) {
        table_text(&t, "%s", name);
        table_number(&t, json_num(node, "messages"), 0);
        table_number(&t, json_num(node, "registration"), 0);
        table_number(&t, json_num(node, "per_second"), 1);
        table_number(&t, json_num(node, "service_ms"), -1);
    }
    table_print(&t);
}

void print_run(const json_t *run)
{
    enum { DETAILED = 4 };
    const json_t *handovers = json_at(run, "handovers");
    const char *name;
    char heading[32];
    json_t *queue, *list = json_pack("[O]", run);
    struct buf dir = {0};
    print_runs(list);
    json_decref(list);
    printf("\n%-16s%s, seed %lld, %s\n", "Status", json_text(run, "status"), (long long)json_int(run, "seed"),
           json_text(run, "link_backend"));
    if (*json_text(run, "error"))
        printf("%-16s%s\n", "Error", json_text(run, "error"));
    if (*json_text(run, "name"))
        printf("%-16s%s\n", "Name", json_text(run, "name"));
    if (*json_text(run, "label"))
        printf("%-16s%s\n", "Label", json_text(run, "label"));
    print_pairs("Changed", json_at(run, "changed"));
    print_pairs("Timing error", json_at(run, "timing"));
    print_pairs("Call quality", json_at(run, "quality"));
    if (!isnan(json_num(run, "first_attach.access_auth_ms")))
        printf("%-16saccess_auth_ms=%.3f\n", "First attach", json_num(run, "first_attach.access_auth_ms"));
    print_pairs("Searches", json_at(run, "searches"));
    json_object_foreach (json_at(run, "queues"), name, queue)
        print_pairs(format(heading, sizeof heading, "Queue %s", name), queue);
    for (size_t i = 0; i < MIN(json_array_size(handovers), DETAILED); i++)
        print_details(json_array_get(handovers, i), i + 1);
    if (json_array_size(handovers) > DETAILED)
        puts("\n--json has the details of every handover.");
    buf_shell(&dir, json_text(run, "dir"));
    printf("\nThe packets:\n  WIRESHARK_CONFIG_DIR=%s/wireshark wireshark %s/capture.pcapng\n", dir.data,
           dir.data);
    buf_free(&dir);
}
