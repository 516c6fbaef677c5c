#include "core/run/launcher.h"

#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include "core/base/file.h"
#include "core/base/proc.h"
#include "core/lab/real/real.h"
#include "core/lab/virtual/virtual.h"
#include "core/run/worker.h"
#include "topo/kernel/sandbox.h"

struct wish {
    pid_t reap; /* 0 to launch */
    enum launch_kind kind;
};

static int channel = -1;
static pid_t launcher;
static pthread_mutex_t talking = PTHREAD_MUTEX_INITIALIZER;

/* Ctrl-C goes to the command alone, which then ends its labs and records why. */
static void follow(pid_t parent)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    setpgid(0, 0);
    if (getppid() != parent)
        _exit(127);
}

static _Noreturn void become_lab(enum launch_kind kind, const int fds[LAB_DESCRIPTORS])
{
    if (fchdir(fds[LAB_FOLDER]) || dup2(fds[LAB_ORDER], STDIN_FILENO) < 0 ||
        dup2(fds[LAB_EVENTS], STDOUT_FILENO) < 0 || dup2(fds[LAB_SPARE], LAB_LIVE_FD) < 0 ||
        fcntl(LAB_LIVE_FD, F_SETFD, 0))
        _exit(127);
    proc_close_others(LAB_LIVE_FD);
    if (kind == LAUNCH_FORK)
        worker_run(json_loadf(stdin, 0, NULL));
    /* The last argument is room for the titles of the roles. */
    execl("/proc/self/exe", "imslab", "lab", "                        ", (char *)NULL);
    _exit(127);
}

/* It answers with the process, or with the negated errno. */
static void launch(int fd, enum launch_kind kind, const int fds[LAB_DESCRIPTORS])
{
    pid_t self = getpid();
    if (kind == LAUNCH_FORK)
        virtual_preload();
    pid_t pid = fork(), answer = pid < 0 ? -errno : pid;
    if (!pid) {
        follow(self);
        become_lab(kind, fds);
    }
    for (int i = 0; i < LAB_DESCRIPTORS; i++)
        close(fds[i]);
    if (!fd_send(fd, &answer, sizeof answer, NULL, 0))
        _exit(0);
}

static _Noreturn void serve(int fd)
{
    struct wish wish;
    int fds[LAB_DESCRIPTORS], null = open("/dev/null", O_RDWR);
    sigset_t none;
    sigemptyset(&none);
    signal(SIGINT, SIG_DFL);
    signal(SIGTERM, SIG_DFL);
    sigprocmask(SIG_SETMASK, &none, NULL);
    dup2(null, STDIN_FILENO);
    dup2(null, STDOUT_FILENO);
    proc_close_others(fd);
    proc_title("launcher");
    while (fd_receive(fd, &wish, sizeof wish, fds, LAB_DESCRIPTORS) == sizeof wish)
        if (wish.reap)
            waitpid(wish.reap, NULL, 0);
        else
            launch(fd, wish.kind, fds);
    _exit(0);
}

/* The wait adds the labs' use of the CPU to this process's own. */
static void stop_launcher(void)
{
    close(channel);
    waitpid(launcher, NULL, 0);
}

int launcher_start(struct error *err)
{
    int pair[2];
    pid_t self = getpid();
    if (channel >= 0)
        return 0;
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair))
        return sandbox_refusal("making a socket", err);
    if (!(launcher = fork())) {
        follow(self);
        serve(pair[1]);
    }
    int rc = launcher < 0 ? sandbox_refusal("starting a lab's process", err) : 0;
    close(pair[1]);
    if (rc)
        close(pair[0]);
    channel = rc ? -1 : pair[0];
    return rc || atexit(stop_launcher) ? -1 : 0;
}

pid_t launcher_launch(enum launch_kind kind, const int fds[LAB_DESCRIPTORS])
{
    pid_t answer = -EPIPE;
    pthread_mutex_lock(&talking);
    if (fd_send(channel, &(struct wish){0, kind}, sizeof(struct wish), fds, LAB_DESCRIPTORS))
        fd_receive(channel, &answer, sizeof answer, NULL, 0);
    pthread_mutex_unlock(&talking);
    errno = answer < 0 ? -answer : 0;
    return MAX(answer, -1);
}

void launcher_reap(pid_t pid)
{
    fd_send(channel, &(struct wish){pid}, sizeof(struct wish), NULL, 0);
}
