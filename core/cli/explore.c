/* explore: the search for faults that break a scheme, its progress and its report. */
#include "core/base/proc.h"
#include "core/cli/cli.h"
#include "core/cli/table.h"
#include "core/explore/search.h"

enum { DEFAULT_DEPTH = 3, FEW_COMBINATIONS = 64, MANY_COMBINATIONS = 1000, SANDBOX_SECONDS = 600 };

static volatile sig_atomic_t interrupted;

static void on_signal(int number)
{
    interrupted = true;
}

struct progress {
    const struct search *search;
    nsec began, shown;
    long before; /* tries of the earlier schemes */
    int scheme, schemes;
};

static void show_progress(void *arg, long tried, long planned)
{
    struct progress *p = arg;
    nsec now = time_mono();
    double share = MAX((double)tried / (double)planned,
                       (double)(now - p->began) / (double)(p->search->deadline - p->began));
    char text[96];
    format(text, sizeof text, "%ld tries  %s", p->before + tried, p->search->scheme->title);
    if (isatty(STDERR_FILENO))
        print_bar((p->scheme + MIN(share, 1)) / p->schemes, text);
    else if (now - p->shown > 5 * SEC)
        fprintf(stderr, "%s\n", text);
    else
        return;
    p->shown = now;
}

static void print_losses(const json_t *result)
{
    struct table t;
    size_t i;
    const json_t *loss;
    printf("%s, on the virtual engine: ", json_text(result, "title"));
    if (isnan(json_num(result, "signalling_ms")))
        puts("it fails without any fault.");
    else
        printf("%g ms of signalling without faults.\n", json_num(result, "signalling_ms"));
    if (!json_array_size(json_at(result, "losses")))
        return;
    table_start(&t, ">#|Lost message|From|To|>Costs (ms)|");
    json_array_foreach (json_at(result, "losses"), i, loss) {
        table_number(&t, json_num(loss, "number"), 0);
        table_text(&t, "%s", json_text(loss, "label"));
        table_text(&t, "%s", json_text(loss, "from"));
        table_text(&t, "%s", json_text(loss, "to"));
        table_number(&t, json_num(loss, "cost_ms"), -1);
        table_text(&t, "%s",
                   isnan(json_num(loss, "cost_ms"))           ? "fails"
                   : json_is_true(json_at(loss, "fell_back")) ? "falls back"
                                                              : "");
    }
    table_print(&t);
    if (!isnan(json_num(result, "worst_cost_ms")))
        printf("The worst loss costs %g ms, and %.0f%% of the losses end in a fall-back.\n",
               json_num(result, "worst_cost_ms"), 100 * json_num(result, "fall_back_share"));
}

static void print_report(const json_t *report)
{
    size_t i;
    const json_t *item;
    json_array_foreach (json_at(report, "schemes"), i, item) {
        print_losses(item);
        printf("%lld of %lld tries broke a rule.%s\n\n", (long long)json_int(item, "violating"),
               (long long)json_int(item, "tried"),
               json_is_true(json_at(item, "complete"))
                   ? ""
                   : " The search ended before it had tried every single fault.");
    }
    json_array_foreach (json_at(report, "violations"), i, item)
        printf("%s breaks the rule '%s', %s%s: %s\n  %s\n\n", title_of(json_text(item, "scheme")),
               json_text(item, "rule"), *json_text(item, "faults") ? "with " : "without any fault",
               json_text(item, "faults"), json_text(item, "text"), json_text(item, "command"));
    printf("%lld tries, %zu violation%s.\n", (long long)json_int(report, "tried"), i, i == 1 ? "" : "s");
}

int arg_search_time(const struct args *args, double *ms, struct error *err)
{
    const char *time = arg(args, "time");
    char seconds[64];
    if (time && !time[strspn(time, "0123456789.")]) /* nobody means milliseconds here */
        time = format(seconds, sizeof seconds, "%.40ss", time);
    return time ? param_parse(&(struct param){"--time", PARAM_TIME, 100, 168 * 3600e3}, time, ms, err) : 0;
}

static int read_limits(const struct args *args, struct search *s, double *ms, struct error *err)
{
    const char *time = arg(args, "time");
    int combinations = time ? INT_MAX : arg(args, "depth") ? MANY_COMBINATIONS : FEW_COMBINATIONS;
    int rc = arg_int(args, "depth", 1, MAX_DEPTH, &s->depth, err) ||
             arg_int(args, "jobs", 1, MAX_JOBS, &s->jobs, err) ||
             arg_int(args, "combinations", 0, INT_MAX, &combinations, err) || arg_search_time(args, ms, err);
    s->combinations = combinations;
    return rc;
}

/* The schemes share the time, and what one leaves goes to the rest. */
static int explore(struct search *s, const struct batch *b, double ms, json_t *report, struct error *err)
{
    struct progress progress = {s, .shown = time_mono(), .schemes = b->count};
    nsec end = time_mono() + from_ms(ms);
    s->arg = &progress;
    for (; progress.scheme < b->count && !interrupted; progress.scheme++) {
        progress.began = time_mono();
        s->deadline =
            ms > 0 ? progress.began + (end - progress.began) / (b->count - progress.scheme) : INT64_MAX;
        s->scheme = b->tasks[progress.scheme].scheme;
        s->sc = b->tasks[progress.scheme].sc;
        s->claim = search_claim(s->sc);
        double share = ms > 0 ? to_ms(s->deadline - progress.began) : 0;
        json_t *result =
            !scheme_is_sandboxed(s->scheme)
                ? search_run(s, NULL, err)
                : errand_in_worker("search", s->scheme, s->sc,
                                   json_pack("{si si sI sf si}", "kinds", s->kinds, "depth", s->depth,
                                             "combinations", (json_int_t)s->combinations, "ms", share,
                                             "seconds", SANDBOX_SECONDS + (int)(share / 1000)),
                                   err);
        if (!result)
            break;
        progress.before += json_int(result, "tried");
        json_count(report, "tried", json_int(result, "tried"));
        json_array_extend(json_at(report, "violations"), json_at(result, "violations"));
        json_object_del(result, "violations");
        json_array_append_new(json_at(report, "schemes"), result);
    }
    s->arg = NULL;
    if (isatty(STDERR_FILENO))
        fputs("\r\033[K", stderr);
    return progress.scheme < b->count && !interrupted;
}

int cmd_explore(const struct args *args)
{
    struct error err;
    struct plan plan;
    struct batch batch = {0};
    struct search search = {.kinds = arg(args, "wide") ? TRY_ALL : TRY_FAULTS,
                            .kept = MAX_VIOLATIONS,
                            .depth = DEFAULT_DEPTH,
                            .jobs = proc_cpu_count(),
                            .cancel = &interrupted,
                            .progress = show_progress};
    double ms = 0;
    json_t *report = json_pack("{ss si s[] s[]}", "engine", "virtual", "tried", 0, "violations", "schemes");
    plan_init(&plan);
    signal(SIGINT, on_signal);
    int rc = read_limits(args, &search, &ms, &err) || args_plan(args, arg_operand(args, 0), &plan, &err) ||
             search_prepare(plan.sc, &err);
    plan.repeat = 1;
    rc = rc || plan_expand(&plan, &batch, MAX_TASKS, &err) || explore(&search, &batch, ms, report, &err);
    if (!rc && arg(args, "json"))
        print_json(json_incref(report));
    else if (!rc)
        print_report(report);
    int status = rc                                               ? complain(&err, EXIT_INPUT)
                 : json_array_size(json_at(report, "violations")) ? EXIT_FAILED
                                                                  : EXIT_DONE;
    json_decref(report);
    batch_free(&batch);
    plan_free(&plan);
    return status;
}
