#include "core/run/process.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include "core/base/proc.h"
#include "core/lab/real/real.h"
#include "core/run/worker.h"
#include "topo/kernel/sandbox.h"

/* The parent may have threads, so only plain system calls are safe here. */
static void prepare_child(pid_t parent, int dir_fd, int order, int events, int live_fd)
{
    sigset_t none;
    sigemptyset(&none);
    signal(SIGTERM, SIG_DFL);
    sigprocmask(SIG_SETMASK, &none, NULL);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    setpgid(0, 0); /* Ctrl-C goes to the parent alone, which then ends its labs and records why */
    if (getppid() != parent || fchdir(dir_fd) || dup2(order, STDIN_FILENO) < 0 ||
        dup2(events, STDOUT_FILENO) < 0)
        _exit(127);
    if (live_fd && (dup2(live_fd, LAB_LIVE_FD) < 0 || fcntl(LAB_LIVE_FD, F_SETFD, 0)))
        _exit(127);
    proc_close_others(live_fd ? LAB_LIVE_FD : -1);
}

int process_start(struct lab_process *p, int dir_fd, json_t *order, int live_fd, bool exec, struct error *err)
{
    int events[2] = {-1, -1}, input = memfd_create("order", MFD_CLOEXEC);
    pid_t parent = getpid();
    bool prepared = (!exec || json_send(input, json_incref(order))) && !lseek(input, 0, SEEK_SET) &&
                    !socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, events);
    sigset_t all, before; /* or a signal for the child could meet the parent's handler there, and be lost */
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    *p = (struct lab_process){prepared ? fork() : -1, events[0]};
    if (!p->pid) {
        prepare_child(parent, dir_fd, input, events[1], live_fd);
        if (!exec)
            worker_run(order);
        /* The last argument is room for the titles of the roles. */
        execl("/proc/self/exe", "imslab", "lab", "                        ", (char *)NULL);
        _exit(127);
    }
    json_decref(order);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    int rc = p->pid < 0 ? sandbox_refusal("starting a lab's process", err) : 0;
    close(input);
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
    while (waitpid(p->pid, NULL, 0) < 0 && errno == EINTR)
        continue;
    close(p->events);
    buf_free(&p->partial);
}
