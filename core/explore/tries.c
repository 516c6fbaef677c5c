#include "core/explore/tries.h"

#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "core/analysis/record.h"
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

/* The messages from the first warning or move until the last move's call ends. */
static void find_targets(struct tries *t, const struct files *files)
{
    struct record *r = record_read(files, t->scheme, t->sc, &(struct record_options){.user = 1});
    nsec from = INT64_MAX, until = INT64_MAX;
    for (const struct event *e = r->events.list; e && e < r->events.list + r->events.count; e++) {
        if (e->kind == EVENT_WARNING || e->kind == EVENT_LINK_DOWN) {
            from = MIN(from, e->at);
            until = INT64_MAX;
        } else if (e->kind == EVENT_HANGUP || e->kind == EVENT_SETTLE) {
            until = MIN(until, e->at);
        }
    }
    for (const struct rung *m = r->ladder.rungs; m && m < r->ladder.rungs + r->ladder.count; m++) {
        if (m->sent < from || m->sent >= until || t->target_count == MAX_TARGETS)
            continue;
        struct target *target = &t->targets[t->target_count++];
        target->number = m->number;
        COPY(target->from, r->topo->nodes[m->from].name);
        COPY(target->to, r->topo->nodes[m->to].name);
        COPY(target->label, m->label);
    }
    qsort(t->targets, t->target_count, sizeof *t->targets, by_number);
    record_free(r);
}

/* Every try is the plain run up to its first fault. So one process, the trunk, plays that run, and forks each
 * try as the message of its first fault is sent. */
static struct {
    struct tries *tries;
    struct try *branch; /* in a fork of the trunk, its own */
    pid_t pids[TRIES_AT_ONCE];
    int running, left;
} trunk;

static void blame_process(struct verdict *v, int status)
{
    if (status)
        VERDICT_BREAK(v, RULE_CRASH, "the lab's process ended with %s %d.",
                      WIFSIGNALED(status) ? "signal" : "status",
                      WIFSIGNALED(status) ? WTERMSIG(status) : WEXITSTATUS(status));
}

static void reap_down_to(int most)
{
    for (int status; trunk.running > most; trunk.running--) {
        pid_t pid = TEMP_FAILURE_RETRY(wait(&status));
        for (int i = 0; i < trunk.tries->count; i++)
            if (trunk.pids[i] == pid)
                blame_process(&trunk.tries->list[i].verdict, status);
    }
}

static void branch_off(struct lab *lab, uint32_t number)
{
    struct tries *t = trunk.tries;
    for (int i = 0; i < t->count; i++) {
        if (!t->list[i].count || t->list[i].faults[0].number != number)
            continue;
        reap_down_to(t->jobs - 1);
        t->list[i].begun = true;
        if (!(trunk.pids[i] = fork())) {
            prctl(PR_SET_PDEATHSIG, SIGKILL);
            lab->before_message = NULL;
            trunk.branch = &t->list[i];
            virtual_branch(trunk.branch->faults, trunk.branch->count);
            return;
        }
        t->fork_error = trunk.pids[i] < 0 ? errno : t->fork_error;
        trunk.running += trunk.pids[i] > 0;
        trunk.left--;
    }
    if (trunk.left)
        return;
    reap_down_to(0);
    _exit(0);
}

/* A try without faults, or whose first is never reached, comes out as the trunk itself does. */
static _Noreturn void run_trunk(struct tries *t)
{
    static struct lab lab;
    static struct files files;
    struct verdict plain = {.signalling_ms = NAN};
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    signal(SIGINT, SIG_IGN); /* the search ends itself, and reports what it has */
    trunk.tries = t;
    trunk.left = t->count;
    lab.scheme = t->scheme;
    lab.sc = scenario_copy(t->sc);
    lab.topo = scheme_topo(t->scheme, t->sc);
    lab.files = &files;
    lab.any_number = true;
    lab.before_message = branch_off;
    virtual_run(&lab);
    judge(&lab, t->sc, trunk.branch ? &trunk.branch->verdict : &plain);
    if (trunk.branch)
        _exit(0);
    reap_down_to(0);
    for (int i = 0; i < t->count; i++)
        if (!t->list[i].begun)
            t->list[i].verdict = plain;
    if (!t->list[0].count && !t->target_count)
        find_targets(t, &files);
    _exit(0);
}

int tries_run(struct tries *t, struct error *err)
{
    int status = 0;
    for (int i = 0; i < t->count; i++) {
        t->list[i].verdict = (struct verdict){.signalling_ms = NAN};
        t->list[i].begun = false;
    }
    pid_t pid = t->count ? fork() : 0;
    if (!pid && t->count)
        run_trunk(t);
    if (pid > 0)
        TEMP_FAILURE_RETRY(waitpid(pid, &status, 0));
    for (int i = 0; i < t->count; i++)
        blame_process(&t->list[i].verdict, t->list[i].begun ? 0 : status);
    return pid < 0 || t->fork_error
               ? fail(err, "cannot start a process: %s", strerror(pid < 0 ? errno : t->fork_error))
               : 0;
}
