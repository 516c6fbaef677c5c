#include "core/explore/tries.h"

#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "core/analysis/record.h"
#include "core/base/heap.h"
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
    t->explained = RULES;
    virtual_preload();
    return t;
}

void tries_free(struct tries *t)
{
    munmap(t, sizeof *t);
}

enum { CAUSES_SHOWN = 4, MOST_SHOWN = 9 };

/* The messages that the faults name, the witness with its causes, and what follows directly from those
 * faults. Without any of them, the start of the first move. */
static void write_excerpt(struct tries *t, const struct files *files, const struct try *try)
{
    struct record *r = record_read(files, t->scheme, t->sc, &(struct record_options){.user = 1});
    const struct rung *first = r->ladder.rungs, *end = first + r->ladder.count;
    uint32_t wanted[MAX_DEPTH + CAUSES_SHOWN] = {0}, witness = try->verdict.witness[t->explained];
    nsec zero = r->handover_count ? r->handovers[0].down : 0;
    json_t *list = json_array();
    for (int i = 0; i < try->count; i++)
        wanted[i] = try->faults[i].number;
    for (int i = MAX_DEPTH; witness && i < ARRAY_LEN(wanted); i++) {
        const struct rung *m = first;
        while (m < end && m->number != witness)
            m++;
        wanted[i] = witness;
        witness = m < end ? m->cause : 0;
    }
    for (const struct rung *m = first; m < end && json_array_size(list) < MOST_SHOWN; m++) {
        bool shown = !try->count && !wanted[MAX_DEPTH] && r->handover_count &&
                     m->sent >= r->handovers[0].start && m->phase == PHASE_REGISTRATION;
        for (int i = 0; i < ARRAY_LEN(wanted); i++)
            shown |= wanted[i] && (m->number == wanted[i] || (i < try->count && m->cause == wanted[i]));
        if (shown)
            json_array_append_new(list, json_pack("{si so ss ss so sb sb}", "number", (int)m->number, "at_ms",
                                                  json_round(zero ? to_ms(m->at - zero) : NAN, 3), "from",
                                                  r->topo->nodes[m->from].name, "to",
                                                  r->topo->nodes[m->to].name, "label", json_lossy(m->label),
                                                  "secure", m->secure, "lost", m->lost));
    }
    t->excerpt[MIN(json_dumpb(list, t->excerpt, EXCERPT_BYTES - 1, JSON_COMPACT), EXCERPT_BYTES - 1)] = 0;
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
        verdict_break(v, RULE_CRASH, 0, "the lab's process ended with %s %d.",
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
    struct try plain = {.verdict = {.signalling_ms = NAN, .gap_ms = NAN}};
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
    sip_messages_in_use = 0;
    if (t->counts_blocks)
        heap_count_blocks();
    virtual_run(&lab);
    struct try *own = trunk.branch ? trunk.branch : &plain;
    judge(&lab, &(struct hearing){t->sc, own->faults, own->count, t->claim, &t->plain}, &own->verdict);
    if (t->explained < RULES)
        write_excerpt(t, &files, own);
    if (trunk.branch)
        _exit(0);
    reap_down_to(0);
    for (int i = 0; i < t->count; i++)
        if (!t->list[i].begun)
            t->list[i].verdict = plain.verdict;
    if (!t->list[0].count && !t->targets.count && lab.ending != ENDING_CRASH)
        targets_find(&t->targets, &files, t->scheme, t->sc);
    _exit(0);
}

int tries_run(struct tries *t, struct error *err)
{
    int status = 0;
    for (int i = 0; i < t->count; i++) {
        t->list[i].verdict = (struct verdict){.signalling_ms = NAN, .gap_ms = NAN};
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
