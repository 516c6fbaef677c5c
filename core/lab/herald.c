/* Getting roles ready for their messages. Waking a process on another CPU is slow, but a lab tied to one CPU
 * would wait out whatever else runs there. So the kernel finds the delay line a free CPU, and each role is
 * brought to it for one message. */
#include "core/lab/supervisor.h"

#include <sched.h>

#include "core/base/proc.h"

#define STILL_WARM (700 * US)

void supervisor_herald(void *arg, int node, int neighbour, nsec due)
{
    struct supervisor *sup = arg;
    struct child *c = &sup->children[node];
    int cpu = sup->heralds && !c->stopped ? sched_getcpu() : ANY_CPU;
    nsec now = time_mono();
    if (cpu != c->cpu)
        proc_place(c->pid, cpu);
    else if (now - c->heralded_at < STILL_WARM)
        return;
    c->cpu = cpu;
    c->heralded_at = now;
    supervisor_tell(sup, node, (struct control){DO_WARM, cpu, due, neighbour});
}

void supervisor_watch(struct supervisor *sup, bool on)
{
    wire_watch(sup->wire, on);
    for (struct child *c = sup->children; !on && c < sup->children + sup->topo->node_count; c++) {
        if (c->cpu != ANY_CPU)
            proc_place(c->pid, ANY_CPU);
        c->cpu = ANY_CPU;
    }
}
