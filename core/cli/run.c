/* run and rerun, and the progress and the signals of every command that runs labs. */
#include <signal.h>

#include "core/cli/cli.h"
#include "core/report/compare.h"

enum { FEW_REPEATS = 3 /* have a row each */, FAILURES_TOLD = 10 };

static atomic_bool interrupted;
static volatile sig_atomic_t interrupting_signal;

static void on_signal(int number)
{
    interrupting_signal = number;
    interrupted = true;
}

struct progress {
    nsec began, shown;
    bool terminal;
    char doing[64];
    int at_once;
};

static void on_event(void *arg, const struct batch *b, int task, const json_t *event)
{
    struct progress *p = arg;
    nsec now = time_mono();
    bool done = str_eq(json_text(event, "event"), "done");
    int ran = b->finished - b->reused;
    char left[32] = "", text[160];
    p->at_once += !ran && str_eq(json_text(event, "event"), "started");
    if (*json_text(event, "text"))
        format(p->doing, sizeof p->doing, "%s: %s", b->tasks[task].scheme->title, json_text(event, "text"));
    /* A log gets a line every few seconds, and only from a long batch. */
    if (b->tasks[task].reused || (p->terminal ? now - p->shown < 50 * MS && !done
                                              : !done || b->total <= 10 || now - p->shown < 5 * SEC))
        return;
    p->shown = now;
    if (ran) /* the time up to the first result went to all that began beside it */
        format(left, sizeof left, ", %.0f s left",
               to_ms(now - p->began) / 1000 / MAX(ran, p->at_once) * (b->total - b->finished));
    if (p->terminal)
        print_bar((double)b->finished / b->total,
                  format(text, sizeof text, "%d/%d runs%s  %s", b->finished, b->total, left, p->doing));
    else
        fprintf(stderr, "%d/%d runs%s\n", b->finished, b->total, left);
}

static int read_shard(const char *text, struct batch *b, struct error *err)
{
    char *end = NULL;
    if (!text)
        return 0;
    long shard = strtol(text, &end, 10), shards = *end == '/' ? str_int(end + 1, 0) : 0;
    if (shard < 1 || shard > shards || shards > MAX_TASKS)
        return fail(err, "--shard: '%.30s' is no share. Allowed: K/N with K from 1 to N, as in 2/8.", text);
    b->shard = (int)shard - 1;
    b->shards = (int)shards;
    return 0;
}

static void report(const struct batch *b)
{
    int disturbed = 0, failed = 0;
    for (const struct task *t = b->tasks; t < b->tasks + b->count; t++) {
        disturbed += json_is_true(json_at(t->run, "disturbed"));
        if (*json_text(t->run, "error") && !interrupted && ++failed <= FAILURES_TOLD)
            fprintf(stderr, "imslab: run %lld (%s) failed: %s\n", (long long)json_int(t->run, "id"),
                    t->scheme->name, json_text(t->run, "error"));
    }
    if (failed > FAILURES_TOLD)
        fprintf(stderr, "imslab: %d more runs failed. 'imslab list failed' has them all.\n",
                failed - FAILURES_TOLD);
    if (b->reused)
        fprintf(stderr, "%d of %d runs were in the database already; --fresh runs them again.\n", b->reused,
                b->total);
    if (b->repeated)
        fprintf(stderr, "The host disturbed %d attempts, which were repeated.\n", b->repeated);
    if (disturbed)
        fprintf(stderr,
                "The host was late by more than timing.limit in %d of the runs. Try --retries, a lower "
                "--jobs or '--engine virtual'.\n",
                disturbed);
    if (interrupted)
        fprintf(stderr, "imslab: interrupted. Finished runs are stored%s.\n",
                b->resume ? "; the same command goes on from here" : "");
}

int args_run_batch(const struct args *args, struct batch *b)
{
    struct error err;
    struct progress progress = {time_mono(), time_mono(), isatty(STDERR_FILENO)};
    struct sigaction action = {.sa_handler = on_signal};
    if (arg_int(args, "jobs", 1, MAX_JOBS, &b->jobs, &err) ||
        arg_int(args, "retries", 0, 20, &b->retries, &err) || read_shard(arg(args, "shard"), b, &err) ||
        !(b->store = store_open(arg(args, "db"), &err)))
        return complain(&err, EXIT_INPUT);
    if (!b->no_files) /* a reproduction's --out has its report, and its runs belong to the database */
        b->out = arg(args, "out");
    if (!b->on_event) {
        b->on_event = on_event;
        b->arg = &progress;
    }
    b->fresh = arg(args, "fresh");
    b->cancel = &interrupted;
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    int status = batch_run(b, &err);
    b->arg = NULL;
    if (progress.terminal)
        fputs("\r\033[K", stderr);
    if (status >= EXIT_INPUT)
        return complain(&err, status);
    report(b);
    signal(SIGINT, SIG_DFL);
    signal(SIGTERM, SIG_DFL);
    if (interrupted) { /* so that a shell's loop stops too */
        store_close(b->store);
        raise(interrupting_signal);
    }
    return status;
}

int args_plan(const struct args *args, const char *file, struct plan *plan, struct error *err)
{
    static const char *const own[] = {"seed", "repeat", "name"};
    struct buf names = {0};
    size_t i;
    json_t *value;
    json_array_foreach (json_object_get(args->options, "scheme"), i, value)
        buf_printf(&names, "%s%s", i ? "," : "", json_string_value(value));
    /* The file may set the parameters of a scheme that the command line names, and name others itself. */
    const struct wording typed = {FROM_COMMAND_LINE};
    int rc = names.len && plan_schemes(plan, names.data, &typed, err);
    struct plan chosen = *plan;
    rc = rc || (file && plan_read_file(plan, file, err));
    if (names.len)
        memcpy(plan->schemes, chosen.schemes, sizeof chosen.schemes);
    buf_free(&names);
    for (int k = 0; k < ARRAY_LEN(own); k++)
        rc = rc || (arg(args, own[k]) && plan_set(plan, own[k], arg(args, own[k]), err));
    json_array_foreach (json_object_get(args->options, "set"), i, value)
        rc = rc || scenario_assign(plan->sc, json_string_value(value), err);
    rc = rc || (arg(args, "engine") && scenario_set(plan->sc, "engine", arg(args, "engine"), err));
    json_array_foreach (json_object_get(args->options, "vary"), i, value)
        rc = rc || plan_vary(plan, json_string_value(value), err);
    return rc || scenario_read_files(plan->sc, NULL, err) ? -1 : 0;
}

/* A softphone keeps the proxy that it was given, so unless the user says otherwise both networks have the
 * same one. */
static int take_phone(const struct args *args, struct plan *plan, struct error *err)
{
    if (!arg(args, "phone"))
        return 0;
    if (!*arg(args, "phone"))
        return fail(err, "--phone takes linphone, baresip or a command.");
    if (scenario_set(plan->sc, "phone", arg(args, "phone"), err) ||
        (!arg(args, "scheme") && plan_set(plan, "schemes", "ims-reinvite", err)) ||
        (!plan->sc->given[params_index("case", NULL)] && scenario_set(plan->sc, "case", "sp", err)))
        return -1;
    plan->sc->may_run_phone = true;
    return 0;
}

static int run_plan(const struct args *args, const char *file, struct plan *plan)
{
    struct error err;
    struct batch batch = {0};
    int status = args_plan(args, file, plan, &err) || take_phone(args, plan, &err)
                     ? complain(&err, EXIT_INPUT)
                     : EXIT_DONE;
    if (!status && plan_expand(plan, &batch, MAX_TASKS, &err)) {
        if (file)
            fail(&err, "%s: %s", file, err.text);
        status = complain(&err, EXIT_INPUT);
    }
    if (!status)
        status = args_run_batch(args, &batch);
    json_t *runs = batch_runs(&batch);
    json_t *summary = status < EXIT_INPUT && plan->repeat > 1 ? runs_compare(runs) : NULL;
    if (status < EXIT_INPUT && arg(args, "json")) {
        print_json(json_pack("{sO sO*}", "runs", runs, "summary", summary));
    } else if (status < EXIT_INPUT) {
        if (plan->repeat <= FEW_REPEATS)
            print_runs(runs);
        if (summary) {
            fputs(plan->repeat <= FEW_REPEATS ? "\n" : "", stdout);
            print_summary(summary);
        }
        if (json_at(json_array_get(runs, 0), "no_move"))
            printf("\nThe trace makes no move: %s\n", json_text(json_array_get(runs, 0), "no_move"));
        fflush(stdout);
        fprintf(stderr, "\nNext: 'imslab flow RUN' draws the messages, and 'imslab show RUN' has the details "
                        "and the capture.\n");
    }
    json_decref(summary);
    json_decref(runs);
    store_close(batch.store);
    batch_free(&batch);
    plan_free(plan);
    return status;
}

int cmd_run(const struct args *args)
{
    struct plan plan;
    plan_init(&plan);
    return run_plan(args, arg_operand(args, 0), &plan);
}

int cmd_rerun(const struct args *args)
{
    struct error err;
    struct plan plan;
    json_t *run = args_stored_run(args);
    if (!run)
        return EXIT_INPUT;
    plan_init(&plan);
    plan.takes_source = true;
    int rc = plan_from_run(&plan, run, &err);
    json_decref(run);
    if (!rc)
        return run_plan(args, NULL, &plan);
    plan_free(&plan);
    return complain(&err, EXIT_INPUT);
}
