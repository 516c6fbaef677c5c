/* The program that --phone puts in the UE's place. It is in the lab's PID namespace, so it ends with the lab.
 */
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <sys/mount.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/base/assets.h"
#include "core/base/file.h"
#include "core/base/proc.h"
#include "core/lab/real/private.h"
#include "core/lab/supervisor.h"

#define CALLEE "sip:cn@" HOME_DOMAIN

enum { NOT_FOUND = 127 }; /* the shell's status */

static const struct known_phone {
    const char *name, *script, *package;
    const char *typed; /* what its user would type to place the call */
} known_phones[] = {
    {"linphone", "topo/scenarios/linphone.sh", "linphone-cli",
     "soundcard use files\nplay linphone-user1/silence.wav\ncall " CALLEE "\n"},
    {"baresip", "topo/scenarios/baresip.sh", "baresip-core", "/dial " CALLEE "\n"},
};

static struct {
    struct lab *lab;
    const struct known_phone *known;
    pid_t pid;
    struct watch *watch;
    int input;
    bool bound;
    struct timer typing;
} phone;

static _Noreturn void become_phone(const struct net *net, int input)
{
    const struct lab *lab = phone.lab;
    const char *password = provision_password(lab->sc, 1);
    char proxy[64];
    int log = open("logs/ue.log", O_WRONLY | O_CREAT | O_APPEND, 0666);
    if (log < 0 || dup2(input, STDIN_FILENO) < 0 || dup2(log, STDOUT_FILENO) < 0 ||
        dup2(log, STDERR_FILENO) < 0 || net_enter(net, topo_node(lab->topo, NODE_UE, 1)))
        _exit(1);
    proc_close_others(STDERR_FILENO);
    signal(SIGPIPE, SIG_DFL);
    setenv("IMSLAB_USER", "user1", 1);
    setenv("IMSLAB_PASSWORD", password, 1);
    setenv("IMSLAB_DOMAIN", HOME_DOMAIN, 1);
    setenv("IMSLAB_PROXY",
           format(proxy, sizeof proxy, "[%s]:%d", ADDR(&lab->topo->nodes[topo_pcscf(lab->topo, 1)].addr),
                  SIP_PORT),
           1);
    setenv("IMSLAB_CALLEE", CALLEE, 1);
    /* The scripts write their configuration, which is to leave no trace. */
    if (phone.known && (unshare(CLONE_NEWNS) || mount("tmpfs", "/tmp", "tmpfs", 0, "size=256m")))
        perror("imslab: no /tmp of its own for the phone");
    if (chdir(phone.known ? "/tmp" : lab->phone_dir))
        _exit(1);
    execl("/bin/sh", "sh", "-c", phone.known ? asset_text(phone.known->script) : sc_text(lab->sc, "phone"),
          "sh", "user1", password, NULL);
    _exit(1);
}

static void on_exit_of_phone(void *arg)
{
    char what[160];
    int status = 0;
    loop_unwatch(phone.watch);
    waitpid(phone.pid, &status, 0);
    if (phone.lab->finishing)
        return;
    if (WIFSIGNALED(status))
        format(what, sizeof what, "ran the phone, which died of signal %d.", WTERMSIG(status));
    else if (WEXITSTATUS(status) != NOT_FOUND)
        format(what, sizeof what, "ran the phone, which exited with status %d.", WEXITSTATUS(status));
    else if (phone.known)
        format(what, sizeof what, "cannot find %s. On Debian it is the package %s.", phone.known->name,
               phone.known->package);
    else
        COPY(what, "cannot find the program that --phone names.");
    supervisor_blame(phone.lab, topo_node(phone.lab->topo, NODE_UE, 1), what);
}

/* A user dials once the phone shows that it is registered, which is a moment after the S-CSCF has bound it.
 */
static void dial_when_registered(void *arg)
{
    struct buf log = {0};
    struct error err;
    if (phone.bound) {
        fd_write(phone.input, phone.known->typed, strlen(phone.known->typed));
        return;
    }
    phone.bound =
        !file_read("logs/scscf.log", 1 << 20, &log, &err) && strstr(buf_text(&log), "user1 is bound");
    buf_free(&log);
    timer_start(phone.lab->clock, &phone.typing, phone.bound ? sc_time(phone.lab->sc, "sip.t1") : 20 * MS,
                dial_when_registered, NULL);
}

/* Its input stays open, as a phone may quit at the end of that. */
void phone_start(struct lab *lab, struct net *net, struct loop *loop)
{
    int input[2], ended = -1;
    phone.lab = lab;
    for (int i = 0; i < ARRAY_LEN(known_phones); i++)
        if (str_eq(sc_text(lab->sc, "phone"), known_phones[i].name))
            phone.known = &known_phones[i];
    if (pipe2(input, O_CLOEXEC) || (phone.pid = fork()) < 0 ||
        (phone.pid && (ended = (int)syscall(SYS_pidfd_open, phone.pid, 0)) < 0))
        lab_fail(lab, "cannot start the phone: %s", strerror(errno));
    if (!phone.pid)
        become_phone(net, input[0]);
    phone.input = input[1];
    if (phone.known)
        dial_when_registered(NULL);
    phone.watch = loop_watch(loop, ended, on_exit_of_phone, NULL);
}
