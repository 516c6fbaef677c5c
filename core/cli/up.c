/* up and down. A keeper process stays behind to run the lab like any other and to store its result. */
#include <fcntl.h>
#include <sys/file.h>

#include "core/base/file.h"
#include "core/base/proc.h"
#include "core/cli/session.h"
#include "roles/schemes/predict.h"

struct keeper {
    int report, lock; /* to the waiting command; the file that names the run for down */
    int64_t id;
};

static void on_event(void *arg, const struct batch *b, int task, const json_t *event)
{
    struct keeper *k = arg;
    if (json_at(event, "id"))
        k->id = json_int(event, "id");
    if (!str_eq(json_text(event, "event"), "idle"))
        return;
    json_send(k->lock, json_pack("{sI so}", "id", (json_int_t)k->id, "db", json_lossy(store_path(b->store))));
    json_send(k->report, json_pack("{sI sO}", "id", (json_int_t)k->id, "failure", json_at(event, "failure")));
    close(k->report);
    k->report = -1;
}

/* It holds none of the caller's descriptors, so that a pipeline around "imslab up" ends. Until the lab is up,
 * its standard error is a file that the caller then shows. */
static _Noreturn void keep(const struct args *args, const struct session *s, struct batch *b, struct keeper k,
                           int errors)
{
    int null = open("/dev/null", O_RDWR | O_CLOEXEC);
    setsid();
    proc_title("up");
    if (dup2(null, STDIN_FILENO) < 0 || dup2(null, STDOUT_FILENO) < 0 || dup2(errors, STDERR_FILENO) < 0)
        _exit(EXIT_FAILED);
    b->on_event = on_event;
    b->arg = &k;
    int status = args_run_batch(args, b);
    store_close(b->store);
    unlink(s->socket);
    if (k.report >= 0)
        json_send(k.report, json_pack("{si}", "status", status));
    _exit(status);
}

static void welcome(const struct args *args, const struct task *t, int64_t id)
{
    struct topo *topo = scheme_topo(t->scheme, t->sc);
    if (arg(args, "json")) {
        print_json(json_pack("{sI ss so}", "id", (json_int_t)id, "scheme", t->scheme->name, "topology",
                             topo_json(topo, t->sc)));
    } else {
        printf("Run %lld is up under %s.\n\n", (long long)id, t->scheme->title);
        for (const struct topo_node *n = topo->nodes; n < topo->nodes + topo->node_count; n++) {
            struct in6_addr addr = n->kind == NODE_UE ? addr_host(1) : n->addr;
            printf("  %-8s %s%s\n", n->name, ADDR(&addr),
                   n->kind == NODE_UE ? " (fd00:a:N::2 on network N)" : "");
        }
        puts("\nNext: 'imslab exec ue', 'imslab handover', 'imslab capture', and 'imslab down' to end it.");
    }
    free(topo);
}

static int launch(const struct args *args, const struct session *s, struct batch *b, struct error *err)
{
    int report[2], lock = open(s->lock, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (lock < 0 || flock(lock, LOCK_EX | LOCK_NB))
        return fail(err, "a lab is up already. 'imslab down' ends it, and --lab NAME starts another.");
    FILE *errors = tmpfile();
    if (!errors || ftruncate(lock, 0) || (b->live_fd = session_socket(s, true)) < 0 ||
        pipe2(report, O_CLOEXEC))
        return fail(err, "cannot make %s: %s", s->socket, strerror(errno));
    pid_t keeper = fork();
    if (!keeper)
        keep(args, s, b, (struct keeper){report[1], lock}, fileno(errors));
    close(report[1]);
    json_t *outcome = json_loadfd(report[0], JSON_DISABLE_EOF_CHECK, NULL);
    int status = json_at(outcome, "id") ? EXIT_DONE : MAX((int)json_int(outcome, "status"), EXIT_FAILED);
    if (!status)
        welcome(args, &b->tasks[0], json_int(outcome, "id"));
    if (*json_text(outcome, "failure")) {
        fail(err, "%s\n" STILL_UP, json_text(outcome, "failure"));
        status = complain(err, EXIT_FAILED);
    }
    rewind(errors);
    for (int c; (c = fgetc(errors)) != EOF;)
        fputc(c, stderr);
    fclose(errors);
    json_decref(outcome);
    return status;
}

int cmd_up(const struct args *args)
{
    struct error err;
    struct plan plan;
    struct batch batch = {0};
    struct session s;
    plan_init(&plan);
    plan.schemes[1] = NULL;
    int status = args_plan(args, arg_operand(args, 0), &plan, &err) || session_find(&s, args, &err) ? -1 : 0;
    if (!status && plan.schemes[1])
        status = fail(&err, "a live lab runs one scheme. Choose it with --scheme.");
    if (!status && sc_is(plan.sc, "engine", "virtual"))
        status = fail(&err, "a live lab needs the real engine: you and other programs act in real time, and "
                            "enter its namespaces. 'imslab run --engine virtual' plays a timeline.");
    plan.repeat = 1;
    if (!status)
        status = plan_expand(&plan, &batch, 1, &err) ? -1 : launch(args, &s, &batch, &err);
    batch_free(&batch);
    plan_free(&plan);
    return status < 0 ? complain(&err, EXIT_INPUT) : status;
}

int cmd_down(const struct args *args)
{
    struct session s;
    struct error err;
    int status = EXIT_DONE;
    json_t *answer = session_ask(args, "down", "", NULL, &status);
    if (!answer)
        return status;
    json_decref(answer);
    int lock = session_find(&s, args, &err) ? -1 : open(s.lock, O_RDONLY | O_CLOEXEC);
    json_t *kept = lock >= 0 && !flock(lock, LOCK_SH) ? json_loadfd(lock, 0, NULL)
                                                      : NULL; /* the keeper has stored the run */
    struct store *store = kept ? store_open(json_text(kept, "db"), &err) : args_store(args, &err);
    json_t *run = store ? store_get(store, json_int(kept, "id"), &err) : NULL, *runs = json_pack("[o*]", run);
    if (run && arg(args, "json"))
        print_json(json_pack("{sO}", "runs", runs));
    else if (run)
        print_runs(runs);
    if (run)
        fail(&err, "%s", json_text(run, "error"));
    for (size_t i = 0; i < json_array_size(json_at(run, "failed_steps")); i++)
        fprintf(stderr, "Earlier, %s\n", json_string_value(json_array_get(json_at(run, "failed_steps"), i)));
    status = *err.text ? complain(&err, EXIT_FAILED) : EXIT_DONE;
    json_decref(runs);
    json_decref(kept);
    store_close(store);
    return status;
}
