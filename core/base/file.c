#include "core/base/file.h"

#include <fcntl.h>
#include <fnmatch.h>
#include <fts.h>
#include <poll.h>
#include <sys/sendfile.h>
#include <sys/socket.h>
#include <sys/stat.h>

int file_read(const char *path, size_t limit, struct buf *out, struct error *err)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return fail(err, "cannot read %s: %s", path, strerror(errno));
    char block[16384];
    size_t total = 0;
    ssize_t got = 0;
    while (total <= limit && (got = read(fd, block, sizeof block)) > 0) {
        buf_add(out, block, got);
        total += got;
    }
    int rc = got < 0 ? fail(err, "cannot read %s: %s", path, strerror(errno)) : 0;
    close(fd);
    return total > limit ? fail(err, "%s is larger than the limit of %zu KiB", path, limit / 1024) : rc;
}

bool fd_write(int fd, const void *data, size_t len)
{
    for (size_t done = 0; done < len;) {
        ssize_t wrote = write(fd, (const char *)data + done, len - done);
        if (wrote >= 0)
            done += wrote;
        else if (errno == EAGAIN)
            poll(&(struct pollfd){.fd = fd, .events = POLLOUT}, 1, -1);
        else if (errno != EINTR)
            return false;
    }
    return true;
}

union rights {
    struct cmsghdr header;
    char space[CMSG_SPACE(4 * sizeof(int))];
};

bool fd_send(int socket, const void *data, size_t len, const int *fds, int count)
{
    union rights control = {.header = {CMSG_LEN(count * sizeof(int)), SOL_SOCKET, SCM_RIGHTS}};
    struct msghdr m = {.msg_iov = &(struct iovec){(void *)data, len},
                       .msg_iovlen = 1,
                       .msg_control = &control,
                       .msg_controllen = count ? CMSG_SPACE(count * sizeof(int)) : 0};
    if (count)
        memcpy(CMSG_DATA(&control.header), fds, count * sizeof(int));
    return TEMP_FAILURE_RETRY(sendmsg(socket, &m, MSG_NOSIGNAL)) >= 0;
}

ssize_t fd_receive(int socket, void *data, size_t room, int *fds, int count)
{
    union rights control = {0};
    struct msghdr m = {.msg_iov = &(struct iovec){data, room},
                       .msg_iovlen = 1,
                       .msg_control = &control,
                       .msg_controllen = count ? sizeof control : 0};
    ssize_t len = TEMP_FAILURE_RETRY(recvmsg(socket, &m, MSG_CMSG_CLOEXEC));
    if (count)
        memcpy(fds, CMSG_DATA(&control.header), count * sizeof(int));
    return len;
}

int file_write(const char *dir, const char *name, const void *data, size_t len, struct error *err)
{
    char path[PATH_MAX], draft[PATH_MAX];
    format(path, sizeof path, "%s/%s", dir, name);
    int fd = open(format(draft, sizeof draft, "%s.%d.tmp", path, getpid()),
                  O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    bool ok = fd >= 0 && fd_write(fd, data, len);
    if (fd >= 0 && close(fd))
        ok = false;
    if (ok && !rename(draft, path))
        return 0;
    fail(err, "cannot write %s: %s", path, strerror(errno));
    unlink(draft);
    return -1;
}

int file_poke(const char *path, const char *value)
{
    int fd = open(path, O_WRONLY | O_CLOEXEC);
    if (fd < 0)
        return -1;
    bool ok = fd_write(fd, value, strlen(value));
    int cause = errno;
    close(fd);
    errno = cause;
    return ok ? 0 : -1;
}

void file_tail(const char *path, int lines, struct buf *out)
{
    char block[1200];
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return;
    off_t size = lseek(fd, 0, SEEK_END);
    ssize_t len = pread(fd, block, sizeof block - 1, MAX(size - (off_t)sizeof block + 1, 0));
    close(fd);
    if (len <= 0)
        return;
    block[len] = 0;
    char *start = block + len - 1, *rest;
    while (start > block && (start[-1] != '\n' || --lines > 0))
        start--;
    for (char *line = strtok_r(start, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest))
        buf_printf(out, "\n    %s", line);
}

int dir_make(const char *path, struct error *err)
{
    char part[PATH_MAX];
    struct stat info;
    for (size_t i = 1; i <= strlen(path); i++)
        if ((!path[i] || path[i] == '/') && mkdir(format(part, sizeof part, "%.*s", (int)i, path), 0777) &&
            stat(part, &info))
            return fail(err, "cannot make the folder %s: %s", part,
                        strerror(errno == ENOENT ? EACCES : errno));
    if (stat(path, &info) || !S_ISDIR(info.st_mode))
        return fail(err, "'%s' is not a folder", path);
    return 0;
}

static uint64_t walk(const char *path, bool erase)
{
    uint64_t bytes = 0;
    FTS *tree = fts_open((char *[]){(char *)path, NULL}, FTS_PHYSICAL | FTS_NOCHDIR | FTS_XDEV, NULL);
    if (!tree)
        return 0;
    for (FTSENT *entry; (entry = fts_read(tree));) {
        if (entry->fts_info == FTS_F)
            bytes += entry->fts_statp->st_size;
        if (erase && entry->fts_info != FTS_D)
            remove(entry->fts_path);
    }
    fts_close(tree);
    return bytes;
}

void dir_remove(const char *path)
{
    walk(path, true);
}

uint64_t dir_size(const char *path)
{
    return walk(path, false);
}

bool file_same(const char *a, const char *b)
{
    struct stat x, y;
    return !stat(a, &x) && !stat(b, &y) && x.st_dev == y.st_dev && x.st_ino == y.st_ino;
}

char *path_relative(const char *from, const char *to)
{
    struct buf out = {0};
    for (;;) {
        from += strspn(from, "/");
        to += strspn(to, "/");
        size_t len = strcspn(from, "/");
        if (!len || len != strcspn(to, "/") || strncmp(from, to, len) != 0)
            break;
        from += len;
        to += len;
    }
    for (; *(from += strspn(from, "/")); from += strcspn(from, "/"))
        buf_str(&out, "../");
    buf_str(&out, to);
    return buf_take(&out);
}

bool file_is_draft(const char *name)
{
    return !fnmatch("*.+([0-9]).tmp", name, FNM_EXTMATCH);
}

static int copy_file(const char *from, const char *to, struct error *err)
{
    char draft[PATH_MAX];
    format(draft, sizeof draft, "%s.%d.tmp", to, getpid());
    int in = open(from, O_RDONLY | O_CLOEXEC),
        out = in < 0 ? -1 : open(draft, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    ssize_t sent = out < 0 ? -1 : 1;
    while (sent > 0)
        sent = sendfile(out, in, NULL, 1 << 30);
    int rc = out >= 0 && !close(out) && !sent && !rename(draft, to)
                 ? 0
                 : fail(err, "cannot copy %s: %s", from, strerror(errno));
    if (in >= 0)
        close(in);
    if (rc)
        unlink(draft);
    return rc;
}

int dir_complete(const char *from, const char *to, bool replace, const char *but, struct error *err)
{
    char path[PATH_MAX];
    struct stat present;
    int copied = 0;
    *err->text = 0;
    FTS *tree = fts_open((char *[]){(char *)from, NULL}, FTS_PHYSICAL | FTS_COMFOLLOW | FTS_NOCHDIR, NULL);
    for (FTSENT *entry; tree && (entry = fts_read(tree));) {
        format(path, sizeof path, "%s%s", to, entry->fts_path + strlen(from));
        if (entry->fts_info == FTS_DNR || entry->fts_info == FTS_NS || entry->fts_info == FTS_ERR)
            fail(err, "cannot read %s: %s", entry->fts_path, strerror(entry->fts_errno));
        else if (entry->fts_info == FTS_D && dir_make(path, err))
            fts_set(tree, entry, FTS_SKIP);
        else if (entry->fts_info == FTS_F && !file_is_draft(entry->fts_name) &&
                 !str_eq(entry->fts_name, but) &&
                 (replace || stat(path, &present) || present.st_size < entry->fts_statp->st_size))
            copied += !copy_file(entry->fts_path, path, err);
    }
    if (tree)
        fts_close(tree);
    return copied;
}
