#include "core/run/process.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/socket.h>

#include "core/run/launcher.h"
#include "topo/kernel/sandbox.h"

int process_start(struct lab_process *p, const char *dir, json_t *order, int spare, struct error *err)
{
    enum launch_kind kind = str_eq(json_text(order, "params.engine"), "virtual") || json_at(order, "errand")
                                ? LAUNCH_FORK
                                : LAUNCH_PROGRAM;
    int rc = launcher_start(err), events[2] = {-1, -1}, input = memfd_create("order", MFD_CLOEXEC),
        folder = open(dir ? dir : "/", O_PATH | O_CLOEXEC);
    bool prepared = json_send(input, order) && !rc && folder >= 0 && !lseek(input, 0, SEEK_SET) &&
                    !socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, events);
    *p = (struct lab_process){
        prepared ? launcher_launch(kind, (int[]){input, events[1], spare ? spare : input, folder}) : -1,
        events[0]};
    if (!rc && p->pid < 0)
        rc = sandbox_refusal("starting a lab's process", err);
    close(input);
    close(folder);
    close(events[1]);
    if (rc)
        close(events[0]);
    return rc;
}

bool process_read(struct lab_process *p, void (*fn)(void *arg, json_t *event), void *arg)
{
    char block[65536];
    ssize_t got = read(p->events, block, sizeof block);
    if (got <= 0)
        return got < 0 && errno == EINTR;
    buf_add(&p->partial, block, got);
    char *line = p->partial.data;
    for (char *end; (end = strchr(line, '\n')); line = end + 1) {
        json_t *event = json_loadb(line, end - line, 0, NULL);
        if (event)
            fn(arg, event);
        json_decref(event);
    }
    buf_drop(&p->partial, line - p->partial.data);
    return true;
}

void process_dismiss(struct lab_process *p)
{
    kill(p->pid, SIGTERM);
    kill(p->pid, SIGCONT);
}

void process_wait(struct lab_process *p)
{
    launcher_reap(p->pid);
    close(p->events);
    buf_free(&p->partial);
}
