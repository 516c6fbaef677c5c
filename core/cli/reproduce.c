/* reproduce: the papers' experiments, and their report. */
#include "core/base/file.h"
#include "core/cli/cli.h"
#include "core/cli/table.h"
#include "core/report/claims.h"
#include "core/report/experiment.h"
#include "core/report/report.h"
#include "core/run/launcher.h"

static int list_experiments(const struct args *args, json_t *list)
{
    struct table t;
    size_t i;
    json_t *e;
    if (arg(args, "json")) {
        print_json(json_pack("{sO}", "experiments", list));
        return EXIT_DONE;
    }
    table_start(&t, "Experiment|Source|Title");
    json_array_foreach (list, i, e) {
        table_text(&t, "%s", json_text(e, "id"));
        table_text(&t, "%s", json_text(e, "source"));
        table_text(&t, "%s", json_text(e, "title"));
    }
    table_print(&t);
    return EXIT_DONE;
}

static int print_experiments(const json_t *names)
{
    struct error err;
    for (size_t i = 0; i < json_array_size(names); i++) {
        const char *text = experiment_text(json_string_value(json_array_get(names, i)), &err);
        if (!text)
            return complain(&err, EXIT_INPUT);
        printf("%s%s", i ? "---\n" : "", text);
    }
    return EXIT_DONE;
}

static int save(const char *dir, const char *name, void (*render)(const json_t *data, struct buf *out),
                const json_t *data, struct error *err)
{
    struct buf text = {0};
    render(data, &text);
    int rc = file_write(dir, name, text.data, text.len, err);
    buf_free(&text);
    return rc;
}

static int write_files(const char *dir, const json_t *report, struct error *err)
{
    char name[PATH_MAX];
    size_t i, k;
    json_t *result, *chart;
    int rc = save(dir, "report.html", report_html, report, err) ||
             save(dir, "claims.csv", claims_csv, json_at(report, "claims"), err);
    json_array_foreach (json_at(report, "experiments"), i, result)
        json_array_foreach (json_at(result, "charts"), k, chart)
            for (int svg = 0; svg < 2; svg++)
                rc = rc || save(dir,
                                format(name, sizeof name, "charts/%s%s%.0zu.%s", json_text(result, "id"),
                                       k ? "-" : "", k ? k + 1 : 0, svg ? "svg" : "csv"),
                                svg ? chart_svg : chart_csv, chart, err);
    return rc;
}

/* A host that has no real engine still gets its report. */
static json_t *run_sample(const struct args *args, const struct batch *b)
{
    struct batch sample = {
        .store = b->store, .jobs = b->jobs, .retries = b->retries, .resume = true, .fresh = b->fresh};
    struct error err;
    if (!arg(args, "quick"))
        report_plan_sample(b, &sample);
    if (batch_run(&sample, &err) >= EXIT_INPUT)
        fprintf(stderr, "The check on the real engine is left out: %.*s\n", (int)strcspn(err.text, "\n"),
                err.text);
    json_t *rows = report_sample(b, &sample);
    batch_free(&sample);
    return rows;
}

static void print_sample(const json_t *rows)
{
    struct table t;
    size_t i;
    const json_t *row;
    if (!json_array_size(rows))
        return;
    puts("\nA check on the real engine, which touches no verdict:");
    table_start(&t, "Scheme|From|>Virtual ms|>Real ms|");
    json_array_foreach (rows, i, row) {
        table_text(&t, "%s", json_text(row, "scheme"));
        table_text(&t, "%s", json_text(row, "experiment"));
        table_number(&t, json_num(row, "virtual_ms"), 1);
        table_number(&t, json_num(row, "real_ms"), 1);
        table_text(&t, "%s%s", json_text(row, "note"), json_text(row, "error"));
    }
    table_print(&t);
}

static int publish(const struct args *args, const char *dir, struct experiment **experiments,
                   const struct batch *b)
{
    struct error err;
    json_t *results = json_array(), *line;
    size_t i;
    for (; *experiments; experiments++)
        json_array_append_new(results, experiment_result(*experiments, b));
    json_t *claims = claims_all(results),
           *report = json_pack("{so so so so}", "summary", report_summary(claims, b), "record",
                               report_record(b), "experiments", results, "claims", claims);
    json_object_set_new(json_at(report, "record"), "quick", json_boolean(arg(args, "quick")));
    json_object_set_new(report, "fits", claims_fits(claims));
    json_object_set_new(report, "sample", run_sample(args, b));
    int status = write_files(dir, report, &err) ? complain(&err, EXIT_INPUT) : EXIT_DONE;
    if (!status && arg(args, "json")) {
        print_json(json_incref(report));
    } else if (!status) {
        json_array_foreach (json_at(report, "summary"), i, line)
            printf("%s%s\n", i ? "- " : "", json_string_value(line));
        print_sample(json_at(report, "sample"));
        printf("\nWrote %s/report.html, with claims.csv and charts/ beside it.\n", dir);
    }
    json_decref(report);
    return status;
}

static int run_experiments(const struct args *args, const json_t *names)
{
    struct experiment *experiments[MAX_EXPERIMENTS + 1] = {0};
    const char *dir = arg(args, "out") ? arg(args, "out") : "report";
    char charts[PATH_MAX];
    struct batch batch = {.resume = true,
                          .no_files = true,
                          .extend = experiments_extend,
                          .extend_arg = experiments,
                          .retries = arg(args, "quick") ? 1 : DEFAULT_RETRIES};
    struct error err;
    int rc = json_array_size(names) > MAX_EXPERIMENTS
                 ? fail(&err, "more than the limit of %d experiments.", MAX_EXPERIMENTS)
                 : launcher_start(&err);
    long runs = 0;
    for (size_t i = 0; !rc && i < json_array_size(names); i++) {
        experiments[i] = experiment_load(json_string_value(json_array_get(names, i)), true,
                                         arg(args, "quick"), arg(args, "engine"), &err);
        rc = !experiments[i];
        runs += rc ? 0 : experiment_runs(experiments[i]);
    }
    if (!rc && runs > MAX_TASKS)
        rc = fail(&err, "that is %ld runs, more than the limit of %d.", runs, MAX_TASKS);
    experiments_name_apart(experiments);
    for (int i = 0; !rc && experiments[i]; i++)
        experiment_plan(experiments[i], &batch);
    int status = rc || dir_make(format(charts, sizeof charts, "%s/charts", dir), &err)
                     ? complain(&err, EXIT_INPUT)
                     : args_run_batch(args, &batch);
    if (status < EXIT_INPUT && batch.shards)
        fputs("This share is stored. Merge the shares, and run reproduce on the merged database for the "
              "report.\n",
              stderr);
    else if (status < EXIT_INPUT && publish(args, dir, experiments, &batch))
        status = EXIT_INPUT;
    for (int i = 0; experiments[i]; i++)
        experiment_free(experiments[i]);
    store_close(batch.store);
    batch_free(&batch);
    return status;
}

int cmd_reproduce(const struct args *args)
{
    json_t *list = experiment_list(), *names = json_copy(args->operands);
    for (size_t i = 0; !json_array_size(args->operands) && i < json_array_size(list); i++)
        json_array_append(names, json_at(json_array_get(list, i), "id"));
    int status = arg(args, "list")    ? list_experiments(args, list)
                 : arg(args, "print") ? print_experiments(names)
                                      : run_experiments(args, names);
    json_decref(list);
    json_decref(names);
    return status;
}
