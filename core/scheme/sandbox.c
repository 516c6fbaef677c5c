#include "core/scheme/sandbox.h"

#include <fcntl.h>
#include <grp.h>
#include <poll.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include "core/base/clock.h"
#include "core/base/file.h"
#include "core/base/text.h"
#include "core/scheme/compile.h"

#define REFUSAL "a scheme that does not come from your own command line runs only in a sandbox, and "

enum { PROGRAM_FD = SANDBOX_RETURN_FD + 1, LIBRARY_FD, DESCRIPTORS };
enum {
    NOBODY = 65534,
    OUTPUT_MB = 32,
    ERRORS_KEPT = 600,
    MEMORY_MB = 1024,
    PROCESSES = 12,
    REAL_PROCESSES = 600
};

struct words {
    char *list[128];
    int count;
};

static void add(struct words *w, const char *word)
{
    if (w->count < ARRAY_LEN(w->list) - 1)
        w->list[w->count++] = xstrdup(word);
}

static void add_all(struct words *w, const char *text)
{
    for (char *rest = xstrdup(text), *word; (word = strsep(&rest, " "));)
        add(w, word);
}

static void add_limits(struct words *w, const struct sandboxed *job)
{
    add_all(w, xprintf("prlimit --core=0 --nproc=%d --nofile=%d --fsize=%d --cpu=%d",
                       job->real ? REAL_PROCESSES : PROCESSES, job->real ? 1024 : 64, SANDBOX_FILES_MB << 20,
                       job->seconds));
#ifdef __SANITIZE_ADDRESS__ /* which reserves terabytes of addresses */
    add_all(w, xprintf("env ASAN_OPTIONS=detect_leaks=0:hard_rss_limit_mb=%d", MEMORY_MB));
#else
    add(w, xprintf("--as=%lld", (long long)(job->real ? 4 * MEMORY_MB : MEMORY_MB) << 20));
#endif
}

static void add_arguments(struct words *w, const struct sandboxed *job, const char *library)
{
    add_all(
        w,
        "bwrap --unshare-all --unshare-user --die-with-parent --new-session --cap-drop ALL "
        "--clearenv --setenv PATH /usr/bin:/bin --setenv XDG_CACHE_HOME /tmp/cache "
        "--ro-bind /usr /usr --ro-bind-try /bin /bin --ro-bind-try /lib /lib --ro-bind-try /lib64 /lib64 "
        "--ro-bind-try /etc/alternatives /etc/alternatives --ro-bind-try /etc/ld.so.cache /etc/ld.so.cache "
        "--proc /proc --dev /dev --remount-ro /dev");
    add_all(w, xprintf("--size %d --tmpfs /tmp --dir /tmp/run --chdir /tmp/run", SANDBOX_FILES_MB << 20));
    if (library)
        add_all(
            w,
            xprintf(
                "--perms 0700 --dir /tmp/cache/imslab-schemes --file %d /tmp/cache/imslab-schemes/%.32s.so",
                LIBRARY_FD, strrchr(library, '/') + 1));
    add_all(w, job->real ? "--remount-ro /" : "--remount-ro / --disable-userns");
    add_limits(w, job);
    add(w, xprintf("/proc/self/fd/%d", PROGRAM_FD));
    add(w, "lab");
    add(w, "sandboxed");
}

static int holding(const char *text, size_t len)
{
    int fd = memfd_create("sandbox", 0);
    return fd >= 0 && fd_write(fd, text, len) && !lseek(fd, 0, SEEK_SET) ? fd : -1;
}

/* The kernel sets root no limit of processes, so root becomes nobody. The first process in the sandbox shows
 * its environment there, so that is emptied. */
static _Noreturn void become_bubblewrap(const struct sandboxed *job, const char *library, int out, int errors)
{
    struct words w = {0};
    struct buf input = {0};
    char *path = xprintf("PATH=%s", getenv("PATH") ? getenv("PATH") : "/usr/bin:/bin"),
         program[PATH_MAX] = "";
    int cached = open(library, O_RDONLY);
    buf_json(&input, job->order);
    int fds[DESCRIPTORS] = {
        holding(input.data, input.len),      out, errors, job->returned, open("/proc/self/exe", O_RDONLY),
        cached < 0 ? holding("", 0) : cached};
    for (int i = 0; i < DESCRIPTORS; i++)
        fds[i] = fcntl(fds[i], F_DUPFD_CLOEXEC, DESCRIPTORS);
    for (int i = 0; i < DESCRIPTORS; i++)
        if (dup2(fds[i], i) < 0)
            _exit(126);
    closefrom(DESCRIPTORS);
    add_arguments(&w, job, cached < 0 ? NULL : library);
    for (char *rest = path + strlen("PATH="), *dir; access(program, X_OK) && (dir = strsep(&rest, ":"));)
        format(program, sizeof program, "%s/bwrap", *dir == '/' ? dir : "/usr/bin");
    if (!geteuid() && !setgroups(0, NULL) && !setgid(NOBODY) && setuid(NOBODY))
        _exit(126);
    if (!chdir("/"))
        execve(program, w.list, (char *[]){NULL});
    _exit(127);
}

static json_t *without_controls(json_t *value)
{
    const char *key;
    json_t *inner;
    void *next;
    size_t i;
    json_array_foreach (value, i, inner)
        without_controls(inner);
    json_object_foreach_safe(value, next, key, inner)
    {
        if (text_has_controls(key))
            json_object_del(value, key);
        else
            without_controls(inner);
    }
    char *text = json_is_string(value) ? xstrdup(json_string_value(value)) : NULL;
    for (unsigned char *c = (unsigned char *)text; c && *c; c++)
        if ((*c < ' ' && !strchr("\n\t", *c) && !(*c == '\r' && c[1] == '\n')) || *c == 0x7f)
            *c = '?';
        else if (*c == 0xc2 && c[1] < 0xa0) /* the controls of Latin-1 */
            c[0] = c[1] = '?';
    if (text)
        json_string_set(value, text);
    free(text);
    return value;
}

static void take_values(struct buf *out, size_t from, void (*fn)(void *arg, json_t *value), void *arg)
{
    size_t start = 0;
    for (const char *end; (end = memchr(out->data + from, '\n', out->len - from));) {
        from = end + 1 - out->data;
        json_t *value = json_loadb(out->data + start, from - start, 0, NULL);
        if (json_is_object(value))
            fn(arg, without_controls(value));
        json_decref(value);
        start = from;
    }
    buf_drop(out, start);
}

static int read_output(const struct sandboxed *job, struct pollfd ends[2], struct buf *errors,
                       void (*fn)(void *arg, json_t *value), void *arg, struct error *err)
{
    nsec deadline = time_mono() + job->seconds * SEC;
    struct buf out = {0};
    char block[65536];
    size_t total = 0;
    while ((ends[0].fd >= 0 || ends[1].fd >= 0) && total >> 20 < OUTPUT_MB && time_mono() < deadline) {
        poll(ends, 2, (int)to_ms(MAX(deadline - time_mono(), 0)) + 1);
        for (int i = 0; i < 2; i++) {
            ssize_t got = ends[i].revents ? read(ends[i].fd, block, sizeof block) : -1;
            ends[i].fd = got ? ends[i].fd : -1;
            total += MAX(got, 0);
            if (got > 0 && (!i || errors->len < ERRORS_KEPT))
                buf_add(i ? errors : &out, block, got);
            if (got > 0 && !i)
                take_values(&out, out.len - got, fn, arg);
        }
    }
    buf_free(&out);
    return total >> 20 >= OUTPUT_MB
               ? fail(err, "the scheme printed more than the sandbox's limit of %d MB.", OUTPUT_MB)
           : time_mono() >= deadline
               ? fail(err, "the scheme took longer than the sandbox's limit of %d s.", job->seconds)
               : 0;
}

static int explain_status(int status, struct buf *errors, struct error *err)
{
    json_t *said = without_controls(json_lossy(errors->len ? text_trim(errors->data) : ""));
    const char *text = json_string_value(said);
    int rc = 0;
    if (status == 127 && !*text)
        rc = fail(err,
                  REFUSAL "bubblewrap is not installed. On Debian or Ubuntu: sudo apt install bubblewrap");
    else if (str_starts(text, "bwrap: "))
        rc = fail(err, REFUSAL "this host refuses to make one: %.*s", ERRORS_KEPT, text);
    else if (status > 1 || (status && strstr(text, "out of memory")))
        rc = fail(err, "the scheme ended in the sandbox with %s %d%s%.*s", status > 128 ? "signal" : "status",
                  status > 128 ? status - 128 : status, *text ? ": " : ".", ERRORS_KEPT, text);
    json_decref(said);
    return rc;
}

int sandboxed_run(const struct sandboxed *job, void (*fn)(void *arg, json_t *value), void *arg,
                  struct error *err)
{
    char library[PATH_MAX];
    struct buf said = {0};
    int out[2], errors[2], status = 0;
    if (compile_cache_path(job->path, job->source, true, library, err))
        return -1;
    pid_t pid = pipe2(out, O_CLOEXEC) || pipe2(errors, O_CLOEXEC) ? -1 : fork();
    if (pid < 0)
        return fail(err, "cannot start the sandbox: %s", strerror(errno));
    if (!pid)
        become_bubblewrap(job, library, out[1], errors[1]);
    close(out[1]);
    close(errors[1]);
    int rc = read_output(job, (struct pollfd[]){{out[0], POLLIN}, {errors[0], POLLIN}}, &said, fn, arg, err);
    if (rc)
        kill(pid, SIGKILL);
    waitpid(pid, &status, 0);
    close(out[0]);
    close(errors[0]);
    rc = rc ? rc
            : explain_status(WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status), &said, err);
    buf_free(&said);
    return rc;
}
