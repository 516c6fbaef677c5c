/* check: a verdict on a scheme, as one page. */
#include "core/explore/check.h"

#include "core/base/proc.h"
#include "core/cli/cli.h"
#include "core/cli/table.h"

static volatile sig_atomic_t interrupted;

static void on_signal(int number)
{
    interrupted = true;
}

static void show_progress(void *scheme, long tried, long thousandths)
{
    char text[96];
    if (isatty(STDERR_FILENO))
        print_bar((double)thousandths / 1000,
                  format(text, sizeof text, "%ld tries  %s", tried, ((const struct scheme *)scheme)->title));
}

static void print_violation(const char *heading, const json_t *v)
{
    size_t i;
    const json_t *m;
    printf("\n%s '%s'", heading, json_text(v, "rule"));
    if (json_at(v, "situation"))
        printf(", in the situation '%s', %s%s", json_text(v, "situation"),
               *json_text(v, "faults") ? "with " : "without any fault", json_text(v, "faults"));
    printf(":\n  %s\n", json_text(v, "text"));
    json_array_foreach (json_at(v, "messages"), i, m)
        printf("  %5d %9.1f ms  %-7s %s %-7s %s\n", (int)json_int(m, "number"), json_num(m, "at_ms"),
               json_text(m, "from"),
               json_is_true(json_at(m, "lost"))     ? "--x"
               : json_is_true(json_at(m, "secure")) ? "==>"
                                                    : "-->",
               json_text(m, "to"), json_text(m, "label"));
    printf("  To repeat it: %s\n", json_text(v, "command"));
}

static void print_page(const json_t *page)
{
    struct table t;
    size_t i, broken = json_array_size(json_at(page, "violations"));
    const json_t *item;
    printf("%s %s: %lld tries in %zu situations, on the virtual engine.\n\n", json_text(page, "title"),
           broken ? "fails" : "passes", (long long)json_int(page, "tried"),
           json_array_size(json_at(page, "situations")));
    table_start(&t, "Rule||>Tries|");
    json_array_foreach (json_at(page, "rules"), i, item) {
        table_text(&t, "%s", json_text(item, "rule"));
        table_text(&t, "%s", json_is_true(json_at(item, "held")) ? "held" : "BROKEN");
        table_number(&t, json_num(item, "tried"), 0);
        table_text(&t, "%s", json_text(item, "meaning"));
    }
    table_print(&t);
    json_array_foreach (json_at(page, "violations"), i, item)
        print_violation("It breaks the rule", item);
    json_array_foreach (json_at(page, "known"), i, item)
        print_violation("A known weakness, and no violation:", item);
    json_array_foreach (json_at(page, "warnings"), i, item)
        printf("\nWarning: %s\n", json_string_value(item));
    putchar('\n');
    table_start(
        &t, "Scheme|>Voice gap ms|>Messages|>Gap with the worst single loss|P-CSCFs that have held the keys");
    json_array_foreach (json_at(page, "comparison"), i, item) {
        table_text(&t, "%s", json_text(item, "title"));
        table_number(&t, json_num(item, "voice_gap_ms"), 0);
        table_number(&t, json_num(item, "messages"), 0);
        table_number(&t, json_num(item, "worst_loss_gap_ms"), 0);
        table_text(&t, "%s", json_text(item, "key_holders"));
    }
    table_print(&t);
    printf("\n%s\n", json_text(page, "bounds"));
}

/* With several schemes the report has the sums, and each page under schemes. */
static int check_each(const struct args *args, struct check *c, const struct plan *plan, json_t *report,
                      struct error *err)
{
    for (int i = 0; plan->schemes[i] && !interrupted; i++) {
        c->search.scheme = c->search.arg = (void *)plan->schemes[i];
        json_t *page = check_run(c, err);
        if (isatty(STDERR_FILENO))
            fputs("\r\033[K", stderr);
        if (!page)
            return -1;
        if (!arg(args, "json")) {
            fputs(i ? "\n\n" : "", stdout);
            print_page(page);
        }
        json_count(report, "tried", json_int(page, "tried"));
        json_array_extend(json_at(report, "violations"), json_at(page, "violations"));
        if (!plan->schemes[1])
            json_object_update(report, page);
        json_array_append_new(json_at(report, "schemes"), page);
    }
    if (!plan->schemes[1])
        json_object_del(report, "schemes");
    return 0;
}

int cmd_check(const struct args *args)
{
    struct error err;
    struct plan plan;
    struct check c = {{.jobs = proc_cpu_count(), .cancel = &interrupted, .progress = show_progress},
                      arg(args, "quick")};
    json_t *report = json_pack("{si s[] s[]}", "tried", 0, "violations", "schemes");
    int count = 0;
    plan_init(&plan);
    signal(SIGINT, on_signal);
    int rc =
        (!arg(args, "scheme") && fail(&err, "check needs --scheme, as in: %s", args->command->example)) ||
        arg_int(args, "jobs", 1, MAX_JOBS, &c.search.jobs, &err) || arg_search_time(args, &c.ms, &err) ||
        args_plan(args, NULL, &plan, &err);
    while (plan.schemes[count])
        count++;
    c.ms /= MAX(count, 1);
    c.search.sc = plan.sc;
    rc = rc || check_each(args, &c, &plan, report, &err);
    if (!rc && arg(args, "json"))
        print_json(json_incref(report));
    int status = rc                                                              ? complain(&err, EXIT_INPUT)
                 : json_array_size(json_at(report, "violations")) || interrupted ? EXIT_FAILED
                                                                                 : EXIT_DONE;
    json_decref(report);
    plan_free(&plan);
    return status;
}
