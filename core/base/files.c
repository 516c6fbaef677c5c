#include "core/base/files.h"

#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <fts.h>
#include <libgen.h>
#include <limits.h>
#include <unistd.h>

#include "core/base/crypto.h"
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

int files_load(const struct files *f, const char *name, size_t limit, struct buf *out, struct error *err)
{
    char path[PATH_MAX];
    const struct file *file = map_find(&f->by_name, name);
    if (f->dir)
        return file_read(format(path, sizeof path, "%s/%s", f->dir, name), limit, out, err);
    if (!file || file->pending.len > limit)
        return fail(err, "%s is missing, or larger than the limit of %zu KiB", name, limit >> 10);
    buf_add(out, file->pending.data, file->pending.len);
    return 0;
}

char *files_sha256(struct files *f, const char *name, char out[65])
{
    const struct buf *data = files_get(f, name);
    uint8_t hash[32];
    crypto_hash(HASH_SHA256, data->data, data->len, hash, sizeof hash);
    return hex_encode(hash, sizeof hash, out);
}

bool files_is_own(const char *name)
{
    static const char *const own[] = {CAPTURE_FILE,    "lost.pcapng", "links.pcapng", "events.jsonl",
                                      "scenario.yaml", "hss.db",      "hosts",        "scheme.c",
                                      "logs",          "wireshark"};
    for (int i = 0; i < ARRAY_LEN(own); i++)
        if (str_eq(name, own[i]))
            return true;
    return false;
}

/* What stands before each file's bytes. */
struct packed {
    char name[56];
    uint64_t len;
};

static bool pack_one(int fd, const char *name, const struct buf *data)
{
    struct packed head = {.len = data->len};
    COPY(head.name, name);
    return fd_write(fd, &head, sizeof head) && fd_write(fd, data->data, data->len);
}

static bool is_plain_name(const char *name)
{
    char top[sizeof(struct packed)];
    const char *inner = strchr(name, '/');
    bool folder = str_starts(name, "logs") || str_starts(name, "wireshark");
    return files_is_own(format(top, sizeof top, "%.*s", (int)strcspn(name, "/"), name)) &&
           folder == !!inner && (!inner || !fnmatch("/+([a-z0-9_])?(.log|.lua)", inner, FNM_EXTMATCH));
}

bool files_pack(const struct files *f, int fd)
{
    bool ok = true;
    MAP_FOREACH (e, f->dir ? &(struct map){0} : &f->by_name)
        ok = ok && pack_one(fd, e->key, &((struct file *)e->value)->pending);
    FTS *tree = f->dir ? fts_open((char *[]){(char *)f->dir, NULL}, FTS_PHYSICAL | FTS_NOCHDIR, NULL) : NULL;
    for (FTSENT *entry; tree && ok && (entry = fts_read(tree));) {
        struct buf data = {0};
        const char *name = entry->fts_path + strlen(f->dir) + 1;
        if (entry->fts_info == FTS_F && is_plain_name(name))
            ok = !file_read(entry->fts_path, SIZE_MAX - 1, &data, NULL) && pack_one(fd, name, &data);
        buf_free(&data);
    }
    if (tree)
        fts_close(tree);
    return ok;
}

int files_unpack(struct files *f, int fd, size_t limit, struct error *err)
{
    enum { MOST_FILES = 256 };
    struct packed head;
    for (off_t at = 0; pread(fd, &head, sizeof head, at) == sizeof head;) {
        head.name[sizeof head.name - 1] = 0;
        at += sizeof head;
        if (!is_plain_name(head.name) || map_find(&f->by_name, head.name) || f->by_name.count >= MOST_FILES)
            return fail(err, "the lab returned a file that is not a run's");
        if (head.len > limit - f->bytes)
            return fail(err, "the run's files are past their limit of %zu MiB", limit >> 20);
        f->bytes += head.len;
        uint8_t *data = buf_grow(files_get(f, head.name), head.len);
        for (ssize_t got; head.len; head.len -= got, data += got, at += got)
            if ((got = pread(fd, data, head.len, at)) <= 0)
                return fail(err, "the lab returned only a part of %s", head.name);
    }
    return 0;
}

int files_save(const struct files *f, const char *dir, struct error *err)
{
    char path[PATH_MAX];
    int rc = 0;
    for (int last = 0; last < 2; last++)
        MAP_FOREACH (e, &f->by_name) {
            const struct buf *data = &((struct file *)e->value)->pending;
            if (str_eq(e->key, CAPTURE_FILE) == last)
                rc = rc || dir_make(dirname(format(path, sizeof path, "%s/%s", dir, e->key)), err) ||
                     file_write(dir, e->key, data->data, data->len, err);
        }
    return -rc;
}
