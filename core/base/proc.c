#include "core/base/proc.h"

#include <dirent.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

enum { MAX_THREADS = 64 };
enum { STAT_IDLE = 3, STAT_COLUMNS = 5 }; /* of /proc/stat: user, nice, system, idle, iowait */

static cpu_set_t allowed;
static char *title;
static size_t title_size;
static char **arguments;

char **proc_init(int argc, char **argv)
{
    arguments = xalloc((argc + 1) * sizeof(char *));
    for (int i = 0; i < argc; i++)
        arguments[i] = xstrdup(argv[i]);
    sched_getaffinity(0, sizeof allowed, &allowed);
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
    static const struct {
        int policy;
        nsec turn;
    } paces[] = {
        [PACE_PROMPT] = {SCHED_OTHER, 100 * US}, [PACE_STEADY] = {SCHED_OTHER, 400 * US},
        [PACE_RELAY] = {SCHED_BATCH, 100 * US},  [PACE_BATCH] = {SCHED_BATCH, 20 * MS},
        [PACE_IDLE] = {SCHED_IDLE, 20 * MS},
    };
    /* struct sched_attr, which the C library does not declare. Since Linux 6.12 runtime sets the length of
     * a turn, and a task with shorter turns goes first when it wakes. */
    struct {
        uint32_t size, policy;
        uint64_t flags;
        int32_t nice;
        uint32_t priority;
        uint64_t runtime, deadline, period;
    } attr = {.size = sizeof attr, .nice = nice(0)};
    attr.policy = paces[pace].policy;
    attr.runtime = paces[pace].turn;
    syscall(SYS_sched_setattr, 0, &attr, 0);
    prctl(PR_SET_TIMERSLACK, 1);
}

int proc_cpu_count(void)
{
    cpu_set_t set;
    return sched_getaffinity(0, sizeof set, &set) ? 1 : CPU_COUNT(&set);
}

nsec proc_idle_time(void)
{
    FILE *stat = fopen("/proc/stat", "re");
    char line[512];
    long long ticks = 0;
    while (stat && fgets(line, sizeof line, stat) && str_starts(line, "cpu")) {
        char *field = line + strlen("cpu");
        if (*field == ' ' || !CPU_ISSET(strtol(field, &field, 10), &allowed))
            continue;
        for (int column = 0; column < STAT_COLUMNS; column++) {
            long long value = strtoll(field, &field, 10);
            ticks += column >= STAT_IDLE ? value : 0;
        }
    }
    if (stat)
        fclose(stat);
    return ticks * (SEC / sysconf(_SC_CLK_TCK));
}

void proc_place(pid_t thread, int cpu)
{
    cpu_set_t one;
    CPU_ZERO(&one);
    if (cpu != ANY_CPU)
        CPU_SET(cpu, &one);
    sched_setaffinity(thread, sizeof one, cpu == ANY_CPU ? &allowed : &one);
}

/* A /proc of another PID namespace has other numbers, and does not list this thread first. */
static int list_threads(pid_t out[MAX_THREADS])
{
    int count = 0;
    DIR *tasks = opendir("/proc/self/task");
    for (struct dirent *e; tasks && count < MAX_THREADS && (e = readdir(tasks));)
        if (e->d_name[0] != '.')
            out[count++] = (pid_t)str_int(e->d_name, 0);
    if (tasks)
        closedir(tasks);
    return count && out[0] == gettid() ? count : 1;
}

void proc_place_threads(int cpu)
{
    static pid_t threads[MAX_THREADS];
    static int count, placed = ANY_CPU;
    if (!count)
        count = list_threads(threads);
    for (int i = 1; i < count && cpu != placed; i++)
        proc_place(threads[i], cpu);
    placed = cpu;
}

void proc_close_others(int keep)
{
    if ((keep <= 3 || !close_range(3, keep - 1, 0)) && !close_range(MAX(keep + 1, 3), ~0U, 0))
        return;
    for (int fd = 3; fd < 4096; fd++) /* before Linux 5.9 */
        if (fd != keep)
            close(fd);
}
