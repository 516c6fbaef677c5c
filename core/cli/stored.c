/* The commands about stored runs: list, show, label, rm and merge. */
#include <time.h>

#include "core/base/assets.h"
#include "core/cli/cli.h"
#include "core/cli/table.h"

struct store *args_store(const struct args *args, struct error *err)
{
    return store_open_existing(arg(args, "db"), arg(args, "db"), err);
}

json_t *args_stored_run(const struct args *args)
{
    struct error err;
    struct store *store = args_store(args, &err);
    json_t *run = store ? store_lookup(store, arg_operand(args, 0), &err) : NULL;
    store_close(store);
    if (!run)
        complain(&err, EXIT_INPUT);
    return run;
}

static void print_list(const json_t *list, const char *db)
{
    struct table t;
    size_t i;
    json_t *run;
    bool marked = false;
    table_start(&t, ">Run|When|Scheme|Engine|Status|>Handovers|>Measured ms|>Predicted ms|");
    json_array_foreach (json_at(list, "runs"), i, run) {
        struct buf about = {0};
        char when[32];
        strftime(when, sizeof when, "%Y-%m-%d %H:%M",
                 localtime_r(&(time_t){json_int(run, "created_at")}, &(struct tm){0}));
        buf_str(&about, json_text(run, *json_text(run, "label") ? "label" : "name"));
        params_words(json_at(run, "changed"), &about);
        table_number(&t, json_num(run, "id"), 0);
        table_text(&t, "%s", when);
        table_text(&t, "%s", json_text(run, "scheme"));
        bool other = !str_eq(json_text(run, "build"), build_id);
        marked |= other;
        table_text(&t, "%s", json_text(run, "engine"));
        table_text(&t, "%s%s",
                   json_is_true(json_at(run, "dropped"))     ? "dropped"
                   : json_is_true(json_at(run, "disturbed")) ? "disturbed"
                                                             : json_text(run, "status"),
                   other ? "*" : "");
        table_number(&t, json_num(run, "handover_count"), 0);
        table_number(&t, json_num(run, "signalling_ms"), 1);
        table_number(&t, json_num(run, "predicted_ms"), -1);
        table_text(&t, "%s", buf_text(&about));
        buf_free(&about);
    }
    table_print(&t);
    if (marked)
        puts("* From another build of imslab, whose schemes may differ from this one's.");
    size_t shown = json_array_size(json_at(list, "runs"));
    if (!shown && db && access(db, F_OK))
        fprintf(stderr, "There is no database %s.\n", db);
    else if (!shown)
        fputs("No runs match. 'imslab run' makes some.\n", stderr);
    else if ((int64_t)shown < json_int(list, "total"))
        fprintf(stderr, "%zu of %lld runs; --limit 0 shows all.\n", shown,
                (long long)json_int(list, "total"));
}

int cmd_list(const struct args *args)
{
    struct error err;
    struct buf words = {0};
    struct store_query query = {.limit = arg(args, "json") ? 0 : 50};
    for (size_t i = 0; arg_operand(args, i); i++)
        buf_printf(&words, "%s ", arg_operand(args, i));
    query.search = words.data;
    struct store *store = arg_int(args, "limit", 0, INT_MAX, &query.limit, &err)
                              ? NULL
                              : store_open_existing(arg(args, "db"), false, &err);
    json_t *list = store ? store_list(store, &query, &err) : NULL;
    store_close(store);
    buf_free(&words);
    if (!list)
        return complain(&err, EXIT_INPUT);
    if (arg(args, "json"))
        print_json(json_incref(list));
    else
        print_list(list, arg(args, "db"));
    json_decref(list);
    return EXIT_DONE;
}

int cmd_show(const struct args *args)
{
    json_t *run = args_stored_run(args);
    if (!run)
        return EXIT_INPUT;
    int status = EXIT_DONE;
    if (arg(args, "source") && !json_at(run, "scheme_file")) {
        fprintf(stderr, "imslab: that run's scheme is built in, so it keeps no source. 'imslab example' "
                        "lists the schemes' files.\n");
        status = EXIT_INPUT;
    } else if (arg(args, "source")) {
        fputs(json_text(run, "scheme_file.source"), stdout);
    } else if (arg(args, "json")) {
        print_json(json_incref(run));
    } else {
        print_run(run);
    }
    json_decref(run);
    return status;
}

int cmd_label(const struct args *args)
{
    struct error err;
    struct store *store = args_store(args, &err);
    json_t *run = store ? store_lookup(store, arg_operand(args, 0), &err) : NULL;
    int rc = !run || store_label(store, json_int(run, "id"), arg_operand(args, 1), &err);
    if (!rc && arg(args, "json"))
        print_json(store_get(store, json_int(run, "id"), &err));
    json_decref(run);
    store_close(store);
    return rc ? complain(&err, EXIT_INPUT) : EXIT_DONE;
}

/* Every name is looked up first, so that a typing error removes nothing. */
int cmd_rm(const struct args *args)
{
    struct error err;
    struct store *store = args_store(args, &err);
    json_t *ids = json_array(), *id;
    size_t i;
    int rc = !store;
    for (size_t n = 0; !rc && arg_operand(args, n); n++) {
        json_t *run = store_lookup(store, arg_operand(args, n), &err);
        bool listed = false;
        json_array_foreach (ids, i, id)
            listed |= json_equal(id, json_at(run, "id"));
        rc = !run || (!listed && json_array_append(ids, json_at(run, "id")));
        json_decref(run);
    }
    json_array_foreach (ids, i, id) {
        int left = rc ? -1 : store_remove(store, json_integer_value(id), &err);
        if (left > 0)
            fprintf(stderr, "The folder of run %lld stays, as another database made it.\n",
                    (long long)json_integer_value(id));
        rc = left < 0;
    }
    if (!rc && arg(args, "json"))
        print_json(json_pack("{sO}", "removed", ids));
    else if (!rc)
        printf("Removed %zu run%s.\n", json_array_size(ids), json_array_size(ids) == 1 ? "" : "s");
    json_decref(ids);
    store_close(store);
    return rc ? complain(&err, EXIT_INPUT) : EXIT_DONE;
}

static void print_merge(const json_t *report)
{
    enum { LISTED = 20 };
    const json_t *missing = json_at(report, "missing");
    long long added = json_int(report, "added"), completed = json_int(report, "completed");
    printf("Added %lld run%s", added, added == 1 ? "" : "s");
    printf(completed ? ", and completed %lld that had come in part.\n" : ".\n", completed);
    fflush(stdout);
    for (size_t i = 0; i < MIN(json_array_size(missing), LISTED); i++)
        fprintf(stderr, "Warning: %s.\n", json_string_value(json_array_get(missing, i)));
    if (json_array_size(missing) > LISTED)
        fprintf(stderr, "And %zu more, which --json lists.\n", json_array_size(missing) - LISTED);
    if (json_array_size(missing))
        fputs("Keep the source. Merging again brings what is missing, once it is there.\n", stderr);
}

int cmd_merge(const struct args *args)
{
    struct error err;
    int rc = 0;
    for (size_t i = 0; !rc && arg_operand(args, i); i++)
        if (access(arg_operand(args, i), R_OK))
            rc = fail(&err, "cannot read %s: %s", arg_operand(args, i), strerror(errno));
    struct store *store = rc ? NULL : store_open(arg(args, "db"), &err);
    json_t *report = json_pack("{si si s[]}", "added", 0, "completed", 0, "missing");
    rc = !store;
    for (size_t i = 0; !rc && arg_operand(args, i); i++)
        rc = store_merge(store, arg_operand(args, i), report, &err);
    store_close(store);
    if (!json_int(report, "completed") && !json_array_size(json_at(report, "missing"))) {
        json_object_del(report, "completed");
        json_object_del(report, "missing");
    }
    if (!rc && arg(args, "json"))
        print_json(json_incref(report));
    else if (!rc || json_int(report, "added"))
        print_merge(report);
    json_decref(report);
    return rc ? complain(&err, EXIT_INPUT) : EXIT_DONE;
}
