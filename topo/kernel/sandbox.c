#include "topo/kernel/sandbox.h"

#include <fcntl.h>
#include <linux/capability.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/utsname.h>

#include "core/base/file.h"

static bool file_starts(const char *path, const char *text)
{
    struct buf data = {0};
    bool match = !file_read(path, 4096, &data, NULL) && str_starts(data.data, text);
    buf_free(&data);
    return match;
}

static const char *remedy(int cause)
{
    struct utsname host;
    uname(&host);
    if (cause == EAFNOSUPPORT)
        return "IPv6 is disabled. Remove ipv6.disable=1 from the kernel's command line and restart, or run "
               "'sudo modprobe ipv6'.";
    if (cause == EMFILE || cause == ENFILE || cause == EAGAIN || cause == ENOMEM)
        return "The host is out of descriptors, processes or memory. Raise 'ulimit -n' and 'ulimit -u', or "
               "lower --jobs.";
    if (cause == ENOSPC || cause == EUSERS)
        return "The limit of namespaces is reached or is 0. Run 'sudo sysctl -w "
               "user.max_user_namespaces=10000 user.max_net_namespaces=10000'.";
    if (cause == EOPNOTSUPP)
        return "The kernel lacks veth. Run 'sudo modprobe veth'.";
    if (strstr(host.release, "Microsoft"))
        return "This is WSL 1, which has no namespaces. In PowerShell run 'wsl --set-version NAME 2'.";
    if (file_starts("/proc/sys/kernel/apparmor_restrict_unprivileged_userns", "1"))
        return "AppArmor keeps programs from using user namespaces, as on Ubuntu 24.04. Install imslab's "
               "package, which has a profile, or run "
               "'sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0'.";
    if (file_starts("/proc/sys/kernel/unprivileged_userns_clone", "0"))
        return "User namespaces are off. Run 'sudo sysctl -w kernel.unprivileged_userns_clone=1'.";
    return "A container, a chroot or a security policy forbids it. Give Docker '--security-opt "
           "seccomp=unconfined --security-opt apparmor=unconfined "
           "--security-opt systempaths=unconfined', or Podman '--security-opt unmask=ALL'.";
}

int sandbox_refusal(const char *step, struct error *err)
{
    int cause = errno;
    return fail(err, "this host cannot run a lab in real time: %s: %s.\nRemedy: %s\n" SANDBOX_ALTERNATIVE,
                step, strerror(cause), remedy(cause));
}

int sandbox_enter(struct error *err)
{
    char users[32], groups[32];
    pid_t parent = getppid();
    struct rlimit files;
    if (!getrlimit(RLIMIT_NOFILE, &files))
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){files.rlim_max, files.rlim_max});
    int probe = socket(AF_INET6, SOCK_DGRAM, 0);
    if (probe < 0)
        return sandbox_refusal("opening an IPv6 socket", err);
    close(probe);
    /* Never 0 inside: as root, tools such as tcpdump switch to users that the namespace does not have. */
    format(users, sizeof users, "%u %u 1", geteuid() ? geteuid() : 1000, geteuid());
    format(groups, sizeof groups, "%u %u 1", getegid() ? getegid() : 1000, getegid());
    if (unshare(CLONE_NEWUSER))
        return sandbox_refusal("making a user namespace", err);
    if (file_poke("/proc/self/setgroups", "deny") || file_poke("/proc/self/uid_map", users) ||
        file_poke("/proc/self/gid_map", groups))
        return sandbox_refusal("mapping the user into its namespace", err);
    if (unshare(CLONE_NEWNET))
        return sandbox_refusal("making a network namespace", err);
    prctl(PR_SET_PDEATHSIG, SIGKILL); /* a change of credentials clears it, so it comes after */
    if (getppid() != parent)
        _exit(1);
    return 0;
}

pid_t sandbox_fork(struct error *err)
{
    int alive[2];
    if (pipe2(alive, O_CLOEXEC))
        return sandbox_refusal("making a pipe", err);
    pid_t child = unshare(CLONE_NEWPID) ? -1 : fork();
    if (child < 0)
        return sandbox_refusal("making a PID namespace", err);
    if (child) {
        close(alive[0]);
        return child;
    }
    close(alive[1]);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (poll(&(struct pollfd){.fd = alive[0], .events = POLLIN}, 1, 0))
        _exit(1); /* the parent died first */
    close(alive[0]);
    /* For ps inside the lab. A container may refuse it, and the lab works without. */
    if (!unshare(CLONE_NEWNS) && !mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL))
        mount("proc", "/proc", "proc", MS_NOSUID | MS_NODEV | MS_NOEXEC, NULL);
    return 0;
}

void sandbox_pass_capabilities(void)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[2] = {0};
    syscall(SYS_capget, &header, sets);
    sets[0].inheritable = 1U << CAP_NET_ADMIN | 1U << CAP_NET_RAW | 1U << CAP_NET_BIND_SERVICE;
    syscall(SYS_capset, &header, sets);
    for (int cap = 0; cap < 32; cap++)
        if (sets[0].inheritable >> cap & 1)
            prctl(PR_CAP_AMBIENT, PR_CAP_AMBIENT_RAISE, cap, 0, 0);
}

void sandbox_use_hosts(const char *path)
{
    mount(path, "/etc/hosts", NULL, MS_BIND, NULL);
}
