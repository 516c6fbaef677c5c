#include "core/cli/session.h"

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

int session_find(struct session *s, const struct args *args, struct error *err)
{
    const char *name = arg(args, "lab") ? arg(args, "lab") : "default", *runtime = getenv("XDG_RUNTIME_DIR"),
               *inherited = getenv("IMSLAB_SESSIONS");
    char dir[PATH_MAX];
    struct stat info;
    if (strlen(name) > 40 ||
        name[strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_")])
        return fail(err, "--lab: allowed are up to 40 letters, digits, - and _.");
    if (inherited)
        COPY(dir, inherited); /* exec sets it, since the user's id may differ inside a lab */
    else
        format(dir, sizeof dir, "%s/imslab-%u", runtime && !access(runtime, W_OK) ? runtime : "/tmp",
               geteuid());
    mkdir(dir, 0700);
    if (lstat(dir, &info) || !S_ISDIR(info.st_mode) || info.st_uid != geteuid() || info.st_mode & 077)
        return fail(err, "%s must be a folder of yours that nobody else can enter.", dir);
    setenv("IMSLAB_SESSIONS", dir, 1);
    format(s->socket, sizeof s->socket, "%s/%s.sock", dir, name);
    format(s->lock, sizeof s->lock, "%s/%s.lock", dir, name);
    return 0;
}

int session_socket(const struct session *s, bool listening)
{
    /* A socket's path is short, so it goes through a descriptor of the folder. */
    struct sockaddr_un at = {AF_UNIX};
    char folder[PATH_MAX];
    const char *name = strrchr(s->socket, '/');
    int dir =
        open(format(folder, sizeof folder, "%.*s", (int)(name - s->socket), s->socket), O_PATH | O_CLOEXEC);
    int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    format(at.sun_path, sizeof at.sun_path, "/proc/self/fd/%d%s", dir, name);
    if (listening)
        unlink(s->socket);
    bool failed = listening ? bind(fd, (struct sockaddr *)&at, sizeof at) || listen(fd, 64)
                            : connect(fd, (struct sockaddr *)&at, sizeof at);
    int cause = errno;
    close(dir);
    if (failed)
        close(fd);
    errno = cause;
    return failed ? -1 : fd;
}

json_t *session_ask(const struct args *args, const char *what, const char *text,
                    int namespaces[LIVE_NAMESPACES], int *status)
{
    struct session s;
    struct error err;
    if (session_find(&s, args, &err)) {
        *status = complain(&err, EXIT_INPUT);
        return NULL;
    }
    int fd = session_socket(&s, false);
    json_t *answer =
        fd >= 0 && live_send(fd, json_pack("{ss so}", "do", what, "text", json_lossy(text)), NULL)
            ? live_receive(fd, namespaces)
            : NULL;
    if (fd >= 0)
        close(fd);
    if (answer && !json_at(answer, "error"))
        return answer;
    fail(&err, "%s",
         answer   ? json_text(answer, "error")
         : fd < 0 ? "no lab is up. 'imslab up' starts one."
                  : "the lab ended before it answered. 'imslab show last' has its run.");
    if (json_is_true(json_at(answer, "failed")))
        fail(&err, "%s\n" STILL_UP, err.text);
    *status = complain(&err, fd < 0 || json_is_false(json_at(answer, "failed")) ? EXIT_INPUT : EXIT_FAILED);
    json_decref(answer);
    return NULL;
}
