/* sweep, export and model. */
#include <libgen.h>

#include "core/base/file.h"
#include "core/cli/cli.h"
#include "core/cli/table.h"
#include "core/model/model.h"
#include "core/report/export.h"
#include "core/run/launcher.h"
#include "core/run/worker.h"

static const char *metric_of(const struct args *args)
{
    return arg(args, "metric") ? arg(args, "metric") : "signalling_ms";
}

static void print_chart(const json_t *chart)
{
    struct table t;
    char headings[300], text[32];
    size_t i;
    json_t *rows = chart_rows(chart), *row;
    table_start(&t, format(headings, sizeof headings,
                           "Scheme|Engine|>%s|>Runs|>%s|>95%% CI|>Predicted|>Equation|",
                           json_text(chart, "x_label"), json_text(chart, "y_label")));
    json_array_foreach (rows, i, row) {
        const char *name = json_text(row, "series");
        double x = json_num(row, "x");
        if (!str_eq(json_text(row, "kind"), "measured"))
            continue;
        table_text(&t, "%s", name);
        table_text(&t, "%s", json_text(row, "engine"));
        table_text(&t, "%s", chart_x_text(chart, x, text));
        table_number(&t, (double)(json_int(row, "n") + json_int(row, "dropped")), 0);
        table_number(&t, json_num(row, "y"), 1);
        table_number(&t, json_num(row, "ci"), 1);
        table_number(&t, json_num(chart_point(chart, name, "predicted", x), "y"), -1);
        table_number(&t, json_num(chart_point(chart, name, "equation", x), "y"), -1);
        table_text(&t, "%.0d%s", (int)json_int(row, "dropped"),
                   json_int(row, "dropped") ? " dropped, and not in the mean" : "");
    }
    table_print(&t);
    json_decref(rows);
}

static int write_svg(const json_t *chart, const char *path, struct error *err)
{
    char dir[PATH_MAX], name[PATH_MAX];
    struct buf svg = {0};
    chart_svg(chart, &svg);
    int rc = file_write(dirname(COPY(dir, path)), basename(COPY(name, path)), svg.data, svg.len, err);
    buf_free(&svg);
    return rc;
}

int cmd_sweep(const struct args *args)
{
    struct error err;
    struct plan plan;
    struct batch batch = {.resume = true, .retries = DEFAULT_RETRIES};
    plan_init(&plan);
    int rc = launcher_start(&err) || args_plan(args, arg_operand(args, 0), &plan, &err) ||
             !metric_label(metric_of(args), &err) ||
             (!plan.axis_count && fail(&err, "sweep needs --vary, as in: %s", args->command->example)) ||
             plan_expand(&plan, &batch, MAX_TASKS, &err);
    int status = rc ? complain(&err, EXIT_INPUT) : args_run_batch(args, &batch);
    if (status < EXIT_INPUT) {
        json_t *runs = batch_runs(&batch),
               *chart = export_chart(runs, plan.axes[0].param->name, metric_of(args));
        if (arg(args, "json"))
            print_json(json_pack("{sO}", "runs", runs));
        else
            print_chart(chart);
        if (arg(args, "svg") && write_svg(chart, arg(args, "svg"), &err))
            status = complain(&err, EXIT_INPUT);
        json_decref(chart);
        json_decref(runs);
    }
    store_close(batch.store);
    batch_free(&batch);
    plan_free(&plan);
    return status;
}

/* The runs named, or else those that match, oldest first. */
static json_t *chosen_runs(const struct args *args, struct error *err)
{
    struct store *store = args_store(args, err);
    json_t *list = store && !arg_operand(args, 0)
                       ? store_list(store, &(struct store_query){arg(args, "search")}, err)
                       : NULL,
           *runs = json_array();
    int rc = !store;
    for (size_t i = 0; !rc && arg_operand(args, i); i++)
        rc = json_array_append_new(runs, store_lookup(store, arg_operand(args, i), err));
    for (size_t i = json_array_size(json_at(list, "runs")); i-- > 0;) {
        const json_t *entry = json_array_get(json_at(list, "runs"), i);
        if (!json_is_true(json_at(entry, "superseded")))
            json_array_append_new(runs, store_get(store, json_int(entry, "id"), err));
    }
    json_decref(list);
    store_close(store);
    if (rc)
        json_decref(runs);
    return rc ? NULL : runs;
}

int cmd_export(const struct args *args)
{
    enum { CSV, JSON, SVG };
    struct error err;
    struct buf out = {0};
    double kind = arg(args, "json") ? JSON : CSV;
    const char *x = arg(args, "x");
    bool bad = !metric_label(metric_of(args), &err) ||
               (arg(args, "format") &&
                param_parse(&(struct param){"--format", PARAM_CHOICE, .choices = "csv|json|svg"},
                            arg(args, "format"), &kind, &err));
    json_t *runs = bad ? NULL : chosen_runs(args, &err);
    if (!runs || export_check_x(runs, &x, &err)) {
        json_decref(runs);
        return complain(&err, EXIT_INPUT);
    }
    json_t *data = kind == SVG ? export_chart(runs, x, metric_of(args)) : export_rows(runs);
    if (kind == JSON)
        print_json(json_pack("{sO}", "rows", data));
    else
        (kind == SVG ? chart_svg : export_csv)(data, &out);
    fputs(buf_text(&out), stdout);
    buf_free(&out);
    json_decref(data);
    json_decref(runs);
    return EXIT_DONE;
}

static void print_model(const json_t *model)
{
    static const char *const keys[] = {"predicted_ms",  "equation_ms", "loss_packets",    "transmission_ms",
                                       "processing_ms", "queuing_ms",  "authorisation_ms"};
    struct table t;
    size_t i;
    json_t *row;
    table_start(&t, "Scheme|>Predicted ms|>FIM 12-15 ms|>FIM 7 packets|>EMSA 2 ms|>EMSA 3-5 ms|>EMSA 9-11 "
                    "ms|>EMSA 12 ms");
    json_array_foreach (json_at(model, "schemes"), i, row) {
        table_text(&t, "%s", json_text(row, "title"));
        for (int k = 0; k < ARRAY_LEN(keys); k++)
            table_number(&t, json_num(row, keys[k]), -1);
    }
    table_print(&t);
    putchar('\n');
    table_start(&t, "Equation|>ms|For");
    json_array_foreach (json_at(model, "equations"), i, row) {
        table_text(&t, "%s", json_text(row, "name"));
        table_number(&t, json_num(row, "value_ms"), -1);
        table_text(&t, "%s", json_text(row, "meaning"));
    }
    table_print(&t);
}

json_t *model_errand(const struct scheme *scheme, struct scenario *sc, const json_t *order, struct error *err)
{
    return json_array_get(json_at(model_json((const struct scheme *[]){scheme, NULL}, sc), "schemes"), 0);
}

int cmd_model(const struct args *args)
{
    struct error err;
    struct plan plan;
    plan_init(&plan);
    int rc = args_plan(args, arg_operand(args, 0), &plan, &err);
    scenario_resolve(plan.sc);
    json_t *model = rc ? NULL : model_json(plan.schemes, plan.sc);
    for (int i = 0; !rc && plan.schemes[i]; i++)
        if (scheme_is_sandboxed(plan.schemes[i]))
            rc = json_array_set_new(json_at(model, "schemes"), i,
                                    errand_in_worker("model", plan.schemes[i], plan.sc, NULL, &err));
    json_t *chart = !rc && arg(args, "svg") ? signal_chart(plan.sc, &err) : NULL;
    rc = rc || (arg(args, "svg") && (!chart || write_svg(chart, arg(args, "svg"), &err)));
    json_decref(chart);
    if (rc)
        json_decref(model);
    model = rc ? NULL : model;
    if (model && arg(args, "json"))
        print_json(json_incref(model));
    else if (model)
        print_model(model);
    json_decref(model);
    plan_free(&plan);
    return rc ? complain(&err, EXIT_INPUT) : EXIT_DONE;
}
