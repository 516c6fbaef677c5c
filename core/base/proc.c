#include "core/base/proc.h"

#include <dirent.h>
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

int proc_cpu_count(void)
{
    cpu_set_t set;
    return sched_getaffinity(0, sizeof set, &set) ? 1 : CPU_COUNT(&set);
}

void proc_close_others(int keep)
{
    if ((keep <= 3 || !close_range(3, keep - 1, 0)) && !close_range(MAX(keep + 1, 3), ~0U, 0))
        return;
    for (int fd = 3; fd < 4096; fd++) /* before Linux 5.9 */
        if (fd != keep)
            close(fd);
}
