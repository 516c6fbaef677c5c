#include "core/base/proc.h"

#include <sched.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

static char *title;
static size_t title_size;
static char **arguments;

char **proc_init(int argc, char **argv)
{
    arguments = xalloc((argc + 1) * sizeof(char *));
    for (int i = 0; i < argc; i++)
        arguments[i] = xstrdup(argv[i]);
    title = argv[0];
    title_size = argv[argc - 1] + strlen(argv[argc - 1]) + 1 - title;
    return arguments;
}

void proc_title(const char *words)
{
    if (!title)
        return;
    memset(title, 0, title_size);
    format(title, title_size, "imslab %s", words);
    for (char *c = title; (c = strchr(c, ' '));)
        *c++ = 0;
    prctl(PR_SET_NAME, "imslab");
}

void proc_pace(enum proc_pace pace)
{
    /* struct sched_attr, which the C library does not declare. Since Linux 6.12 runtime sets the length of
     * a turn, and a task with shorter turns goes first when it wakes. */
    struct {
        uint32_t size, policy;
        uint64_t flags;
        int32_t nice;
        uint32_t priority;
        uint64_t runtime, deadline, period;
    } attr = {.size = sizeof attr, .nice = nice(0)};
    attr.policy = pace < PACE_BATCH ? SCHED_OTHER : pace == PACE_BATCH ? SCHED_BATCH : SCHED_IDLE;
    attr.runtime = pace == PACE_PROMPT ? 100 * US : pace == PACE_STEADY ? 400 * US : 20 * MS;
    syscall(SYS_sched_setattr, 0, &attr, 0);
    prctl(PR_SET_TIMERSLACK, 1);
}

int proc_cpu_count(void)
{
    cpu_set_t set;
    return sched_getaffinity(0, sizeof set, &set) ? 1 : CPU_COUNT(&set);
}

void proc_pin(int index)
{
    cpu_set_t set;
    if (sched_getaffinity(0, sizeof set, &set))
        return;
    index %= CPU_COUNT(&set);
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
        if (CPU_ISSET(cpu, &set) && index-- != 0)
            CPU_CLR(cpu, &set);
    sched_setaffinity(0, sizeof set, &set);
}

void proc_close_others(int keep)
{
    if ((keep <= 3 || !close_range(3, keep - 1, 0)) && !close_range(MAX(keep + 1, 3), ~0U, 0))
        return;
    for (int fd = 3; fd < 4096; fd++) /* before Linux 5.9 */
        if (fd != keep)
            close(fd);
}
