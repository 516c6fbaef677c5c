#include "core/explore/tries.h"

#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "core/analysis/flow.h"
#include "core/explore/judge.h"
#include "core/lab/virtual/virtual.h"
#include "roles/schemes/predict.h"

struct tries *tries_new(const struct scheme *scheme, const struct scenario *sc, int jobs)
{
    struct tries *t = mmap(NULL, sizeof *t, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (t == MAP_FAILED)
        fatal("out of memory");
    t->scheme = scheme;
    t->sc = sc;
    t->jobs = jobs;
    virtual_preload();
    return t;
}

void tries_free(struct tries *t)
{
    munmap(t, sizeof *t);
}

static int by_number(const void *a, const void *b)
{
    return (int)((const struct target *)a)->number - (int)((const struct target *)b)->number;
}

static void find_targets(struct tries *t, const struct files *files)
{
    json_t *flow = flow_build(files, t->scheme, t->sc, &(struct flow_filter){.user = 1}), *item;
    double from = INFINITY, until = INFINITY;
    size_t i;
    json_array_foreach (json_at(flow, "events"), i, item) {
        const char *what = json_text(item, "event");
        if (str_eq(what, "warning") || str_eq(what, "link_down")) {
            from = MIN(from, json_num(item, "at_ms"));
            until = INFINITY;
        } else if (str_eq(what, "hangup") || str_eq(what, "settle")) {
            until = MIN(until, json_num(item, "at_ms"));
        }
    }
    json_array_foreach (json_at(flow, "messages"), i, item) {
        if (json_num(item, "sent_ms") < from || json_num(item, "sent_ms") >= until ||
            t->target_count == MAX_TARGETS)
            continue;
        struct target *target = &t->targets[t->target_count++];
        target->number = (uint32_t)json_int(item, "number");
        COPY(target->from, json_text(item, "from"));
        COPY(target->to, json_text(item, "to"));
        COPY(target->label, json_text(item, "label"));
    }
    qsort(t->targets, t->target_count, sizeof *t->targets, by_number);
    json_decref(flow);
}

static _Noreturn void run_one(struct tries *t, struct try *try)
{
    static struct lab lab;
    static struct files files;
    struct buf faults = {0};
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    signal(SIGINT, SIG_IGN); /* the search ends itself, and reports what it has */
    lab.scheme = t->scheme;
    lab.sc = scenario_copy(t->sc);
    lab.topo = scheme_topo(t->scheme, t->sc);
    lab.files = &files;
    lab.any_number = true;
    faults_format(try->faults, try->count, &faults);
    scenario_set(lab.sc, "faults", buf_text(&faults), &(struct error){0});
    virtual_run(&lab);
    judge(&lab, t->sc, &try->verdict);
    if (!try->count && !t->target_count)
        find_targets(t, &files);
    _exit(0);
}

static void reap(struct tries *t, const pid_t *pids)
{
    int status, i = 0;
    pid_t pid;
    while ((pid = wait(&status)) < 0 && errno == EINTR)
        continue;
    while (i < t->count && pids[i] != pid)
        i++;
    if (i < t->count && status)
        VERDICT_BREAK(&t->list[i].verdict, RULE_CRASH, "the lab's process ended with %s %d.",
                      WIFSIGNALED(status) ? "signal" : "status",
                      WIFSIGNALED(status) ? WTERMSIG(status) : WEXITSTATUS(status));
}

int tries_run(struct tries *t, struct error *err)
{
    pid_t pids[TRIES_AT_ONCE] = {0};
    int rc = 0, running = 0;
    for (int i = 0; !rc && i < t->count; i++) {
        for (; running >= t->jobs; running--)
            reap(t, pids);
        t->list[i].verdict = (struct verdict){.signalling_ms = NAN};
        if (!(pids[i] = fork()))
            run_one(t, &t->list[i]);
        rc = pids[i] < 0 ? fail(err, "cannot start a process: %s", strerror(errno)) : 0;
        running += !rc;
    }
    while (running--)
        reap(t, pids);
    return rc;
}
