#include "core/lab/virtual/virtual.h"

#include <setjmp.h>
#include <signal.h>
#include <sys/time.h>

#include "core/base/crypto.h"
#include "core/base/heap.h"
#include "core/lab/crash.h"
#include "core/lab/supervisor.h"
#include "core/lab/virtual/diameter.h"
#include "core/lab/virtual/egress.h"
#include "core/lab/virtual/kernel.h"
#include "core/lab/virtual/tcp.h"
#include "roles/schemes/assign.h"

#define FIRST_DATE (1735689600 * SEC) /* 2025-01-01 00:00 UTC */

enum {
    FLUSH_EVERY = 4096,
    MOST_AT_ONE_TIME = 1000 /* events, for each subscriber and a thousand more */,
    HANG_CPU_S = 1, /* and as much again for each so many subscribers: */
    HANG_USERS = 5000,
};

/* A process has one lab. */
static struct {
    struct lab *lab;
    struct clock clock;
    struct network network;
    struct egress *egress;
    struct vhost *hosts;
    sigjmp_buf end;
    volatile sig_atomic_t progressed;
} virtual;

static void tell(struct lab *lab, int node, const struct control *command)
{
    kernel_tell(&virtual.hosts[node], command);
}

static void stop(struct lab *lab, int node)
{
    tcp_reset_all(&virtual.hosts[node]);
    virtual.hosts[node].scope.stopped = true;
}

static void end(struct lab *lab)
{
    siglongjmp(virtual.end, 1);
}

static void on_frame(void *arg, int port, const uint8_t *frame, size_t len)
{
    kernel_receive(&virtual.hosts[virtual.lab->topo->ports[port].node], port, frame, len);
}

/* The node whose code is running, or -1. */
static int culprit(void)
{
    for (int i = 0; i < virtual.lab->topo->node_count; i++)
        if (scope_now == &virtual.hosts[i].scope)
            return i;
    return -1;
}

/* A role's fault fails the run by its name, as when it has a process of its own. That is not safe in a
 * handler, but the worst that it can do is to end a process that was ending. */
static void on_signal(int number)
{
    if (number == SIGVTALRM && (virtual.progressed || culprit() < 0)) {
        virtual.progressed = false;
        return;
    }
    char site[CRASH_SITE_TEXT];
    signal(number, SIG_DFL);
    if (culprit() < 0)
        raise(number);
    else
        supervisor_blame_signal(virtual.lab, culprit(), number, crash_site(site));
}

static void watch_roles(bool on)
{
    struct timeval every = {on ? HANG_CPU_S + sc_int(virtual.lab->sc, "users") / HANG_USERS : 0};
    setitimer(ITIMER_VIRTUAL, &(struct itimerval){every, every}, NULL);
    crash_catch(on ? on_signal : NULL);
}

static _Noreturn void play(struct lab *lab)
{
    uint64_t at_one_time = 0, most = (uint64_t)MOST_AT_ONE_TIME * (sc_int(lab->sc, "users") + 1000);
    supervisor_start(lab);
    for (uint64_t events = 1;; events++) {
        if (!virtual.clock.count)
            lab_fail(lab, "a role never became ready.");
        at_one_time = clock_next(&virtual.clock) > virtual.clock.virtual_now ? 0 : at_one_time + 1;
        if (at_one_time > most)
            lab_fail(lab, "time stands still: the roles keep answering each other without any delay.");
        clock_step(&virtual.clock);
        virtual.progressed = true;
        if (events % FLUSH_EVERY == 0)
            lab_flush(lab);
    }
}

void virtual_preload(void)
{
    roles_preload();
    vdiameter_preload();
}

static void build(struct lab *lab)
{
    static const struct engine engine = {tell, stop, NULL, end};
    static struct buf log;
    static struct scope maker;
    if (sc_time(lab->sc, "settle")) /* as in a search, whose commands must crash where it did */
        heap_poison_freed();
    virtual.lab = lab;
    virtual.clock.virtual_now = FIRST_DATE;
    virtual.network = (struct network){&lab->links, on_frame};
    virtual.hosts = xalloc(lab->topo->node_count * sizeof *virtual.hosts);
    lab->engine = &engine;
    lab->clock = &virtual.clock;
    lab->outcome = json_pack("{ss si s{si si si si si si}}", "link_backend", "virtual", "ready_ms", 0,
                             "timing", "samples", 0, "median_ms", 0, "p99_ms", 0, "max_ms", 0,
                             "handover_max_ms", 0, "stall_ms", 0);
    lab_prepare_links(lab);
    network_start(&virtual.network);
    virtual.egress = egress_new(lab, virtual.hosts);
    for (int i = 0; i < lab->topo->node_count; i++) {
        virtual.hosts[i] = (struct vhost){.lab = lab, .network = &virtual.network, .egress = virtual.egress};
        kernel_start(&virtual.hosts[i], i);
    }
    maker = (struct scope){lab->clock, &log, rng_new(lab->sc->seed, "provision")};
    scope_now = &maker;
    crypto_follow_scopes();
    roles_provision(lab->scheme, lab->sc, FIRST_DATE);
    scope_now = NULL;
}

void virtual_branch(const struct fault *faults, int count)
{
    egress_set_faults(virtual.egress, faults, count);
    watch_roles(true); /* a fork does not inherit the timer */
}

json_t *virtual_run(struct lab *lab)
{
    struct error err;
    virtual_preload();
    build(lab);
    watch_roles(true);
    if (!sigsetjmp(virtual.end, 1))
        play(lab);
    watch_roles(false);
    scope_now = NULL;
    if ((files_flush(lab->files, &err) || (!lab->any_number && egress_check(virtual.egress, &err))) &&
        !json_object_get(lab->outcome, "error"))
        json_object_set_new(lab->outcome, "error", json_lossy(err.text));
    return lab->outcome;
}
