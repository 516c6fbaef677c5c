#include "core/base/files.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <unistd.h>

#include "core/base/file.h"

enum { LIMIT_GIB = 16, MEMORY_LIMIT_GIB = 4 };

struct file {
    struct buf pending;
    bool made;
};

struct buf *files_get(struct files *f, const char *name)
{
    struct file *file = map_find(&f->by_name, name);
    if (!file)
        map_set(&f->by_name, name, file = xalloc(sizeof *file));
    return &file->pending;
}

static int append(const char *dir, const char *name, const struct buf *data, struct error *err)
{
    char path[PATH_MAX];
    int fd =
        open(format(path, sizeof path, "%s/%s", dir, name), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
    bool ok = fd >= 0 && fd_write(fd, data->data, data->len);
    if (fd >= 0 && close(fd))
        ok = false;
    return ok ? 0 : fail(err, "cannot write %s: %s", name, strerror(errno));
}

int files_flush(struct files *f, struct error *err)
{
    uint64_t held = 0;
    int rc = 0, limit = f->dir ? LIMIT_GIB : MEMORY_LIMIT_GIB;
    MAP_FOREACH (e, &f->by_name) {
        struct file *file = e->value;
        held += file->pending.len;
        if (!f->dir || (file->made && !file->pending.len))
            continue;
        rc |= append(f->dir, e->key, &file->pending, err);
        file->made = true;
        file->pending.len = 0;
    }
    f->bytes = f->dir ? f->bytes + held : held;
    return f->bytes >> 30 >= (uint64_t)limit
               ? fail(err, "the run's files are past their limit of %d GiB", limit)
               : rc;
}

FILE *files_read(const struct files *f, const char *name)
{
    char path[PATH_MAX];
    const struct file *file = map_find(&f->by_name, name);
    if (f->dir)
        return fopen(format(path, sizeof path, "%s/%s", f->dir, name), "re");
    return file && file->pending.len ? fmemopen(file->pending.data, file->pending.len, "r") : NULL;
}

static void file_free(void *file)
{
    buf_free(&((struct file *)file)->pending);
    free(file);
}

void files_free(struct files *f)
{
    map_clear(&f->by_name, file_free);
}
