/* Runs' folders. A row names its folder relative to the database, and the folder's file "owner" names the run
 * and the database in turn. A copy of a database has the rows, but no folder names it. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/file.h"
#include "core/base/files.h"
#include "core/base/text.h"
#include "core/store/private.h"

enum { LONGEST_START_S = 120 };

static json_int_t inode_of(const char *path)
{
    struct stat info;
    return stat(path, &info) ? 0 : (json_int_t)info.st_ino;
}

static json_t *read_json(const char *dir, const char *name)
{
    char path[PATH_MAX];
    return json_load_file(format(path, sizeof path, "%s/%s", dir, name), JSON_DISABLE_EOF_CHECK, NULL);
}

int folder_claim(const struct store *s, const char *uid, const char *path, struct error *err)
{
    if (dir_make(path, err))
        return -1;
    struct buf text = {0};
    char *database = path_relative(path, s->path);
    json_t *owner =
        json_pack("{ss so sI}", "run", uid, "database", json_lossy(database), "inode", inode_of(s->path));
    buf_json(&text, owner);
    buf_str(&text, "\n");
    int rc = file_write(path, OWNER_FILE, text.data, text.len, err);
    json_decref(owner);
    buf_free(&text);
    free(database);
    return rc;
}

static bool is_inside(const struct store *s, const char *path)
{
    char *relative = path_relative(s->home, path);
    bool inside = !str_starts(relative, "../");
    free(relative);
    return inside;
}

/* One outside the database's folder may stay behind when that moves, so its absolute path is kept too. */
static int locate(struct store *s, int64_t id, const char *path, struct error *err)
{
    char *relative = path_relative(s->home, path);
    int rc = sql_run(s,
                     sql_prepare(s, "UPDATE runs SET dir = ?, origin = ? WHERE id = ?", "ssi", relative,
                                 is_inside(s, path) ? "" : path, id),
                     err);
    free(relative);
    return rc;
}

/* A folder that exists belongs to another database, so it is left alone. With make, the new one is made. */
static int choose_folder(struct store *s, json_t *run, const char *out, bool make, struct error *err)
{
    char base[PATH_MAX], dir[PATH_MAX], name[48];
    int64_t id = json_int(run, "id");
    if (!realpath(out, base) && dir_make(out, err))
        return -1;
    if (!realpath(out, base) || !text_is_utf8(base))
        return fail(err, "cannot use the folder %s: its path must be UTF-8", out);
    const char *scheme = json_text(run, "scheme"); /* which a merged database may have made up */
    format(name, sizeof name, "%.*s", (int)strcspn(scheme, "/."), scheme);
    for (int copy = 1;; copy++) {
        format(dir, sizeof dir, "%s/%s-%lld%s%.0d", base, name, (long long)id, copy > 1 ? "." : "",
               copy > 1 ? copy : 0);
        if (make ? !mkdir(dir, 0777) : access(dir, F_OK))
            break;
        if (make && errno != EEXIST)
            return fail(err, "cannot make the folder %s: %s", dir, strerror(errno));
    }
    json_object_set_new(run, "dir", json_lossy(dir));
    return 0;
}

int folder_reserve(struct store *s, json_t *run, struct error *err)
{
    return choose_folder(s, run, s->runs_dir, false, err)
               ? -1
               : locate(s, json_int(run, "id"), json_text(run, "dir"), err);
}

int folder_make(struct store *s, json_t *run, const char *uid, const char *out, struct error *err)
{
    if (choose_folder(s, run, out, true, err))
        return -1;
    const char *dir = json_text(run, "dir");
    if (!folder_claim(s, uid, dir, err) && !locate(s, json_int(run, "id"), dir, err))
        return 0;
    folder_remove(dir);
    return -1;
}

/* NFS passes a lock on a file to its server, but keeps one on a folder to the host. */
int folder_hold(const char *path, struct error *err)
{
    char owner[PATH_MAX];
    int fd = open(format(owner, sizeof owner, "%s/" OWNER_FILE, path), O_RDWR | O_CLOEXEC);
    if (fd >= 0 && !flock(fd, LOCK_EX))
        return fd;
    fail(err, "cannot lock %s: %s", owner, strerror(errno));
    if (fd >= 0)
        close(fd);
    return -1;
}

static bool is_locked(const char *path)
{
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    bool locked = fd >= 0 && flock(fd, LOCK_SH | LOCK_NB);
    if (fd >= 0)
        close(fd);
    return locked;
}

/* The releases of formats 1 and 2 lock the folder itself. */
bool folder_is_held(const char *path)
{
    char owner[PATH_MAX];
    return is_locked(format(owner, sizeof owner, "%s/" OWNER_FILE, path)) || is_locked(path);
}

static bool names_run(const char *path, const char *uid)
{
    json_t *owner = read_json(path, OWNER_FILE);
    bool same = str_eq(json_text(owner, "run"), uid);
    json_decref(owner);
    return same;
}

char *folder_path(const struct store *s, const char *uid, const char *dir, const char *origin,
                  char out[PATH_MAX])
{
    char real[PATH_MAX];
    if (*dir == '/') /* the release of format 1 has written the row since the migration */
        return format(out, PATH_MAX, "%s", dir);
    format(out, PATH_MAX, "%s/%s", s->home, dir);
    if (!*origin)
        return out;
    bool followed = realpath(out, real) && (names_run(real, uid) || access(origin, F_OK));
    return format(out, PATH_MAX, "%s", followed ? real : origin);
}

/* If the database that a folder names is gone, this one may be it under another name or in another place. */
bool folder_owned(const struct store *s, const char *uid, const char *path)
{
    char real[PATH_MAX], database[PATH_MAX];
    json_t *owner = realpath(path, real) ? read_json(real, OWNER_FILE) : NULL;
    bool owned = owner && str_eq(json_text(owner, "run"), uid);
    if (owned &&
        !access(format(database, sizeof database, "%s/%s", real, json_text(owner, "database")), F_OK))
        owned = str_eq(realpath(database, real), s->path);
    else if (owned)
        owned = is_inside(s, real) || json_int(owner, "inode") == inode_of(s->path);
    json_decref(owner);
    return owned;
}

/* An interrupted command leaves drafts. In format 2 they were in a folder named new-XXXXXX. */
static void remove_entries(const char *path, bool only_drafts)
{
    char file[PATH_MAX];
    DIR *entries = opendir(path);
    for (const struct dirent *e; entries && (e = readdir(entries));)
        if (file_is_draft(e->d_name) ||
            (!only_drafts && (files_is_own(e->d_name) || !fnmatch("new-??????", e->d_name, 0))))
            dir_remove(format(file, sizeof file, "%s/%s", path, e->d_name));
    if (entries)
        closedir(entries);
}

void folder_remove(const char *path)
{
    char owner[PATH_MAX];
    remove_entries(path, false);
    unlink(format(owner, sizeof owner, "%s/" OWNER_FILE, path));
    rmdir(path);
}

bool folder_remove_unclaimed(const char *path)
{
    char owner[PATH_MAX];
    if (access(format(owner, sizeof owner, "%s/" OWNER_FILE, path), F_OK))
        remove_entries(path, true);
    return !rmdir(path) || errno == ENOENT;
}

/* A folder of format 1 does not name its run, but it has the times of the run's events. */
static bool holds_run(const char *path, const json_t *run)
{
    char name[PATH_MAX];
    double down = json_num(json_array_get(json_at(run, "handovers"), 0), "link_down_at"),
           created = json_num(run, "created_at");
    FILE *events = fopen(format(name, sizeof name, "%s/events.jsonl", path), "re");
    bool found = false;
    for (json_t *e; events && !found && (e = json_loadf(events, JSON_DISABLE_EOF_CHECK, NULL));
         json_decref(e)) {
        double at = json_num(e, "at_ns") / SEC;
        found = isnan(down) ? at >= created && at <= created + LONGEST_START_S : fabs(at - down) < 1e-5;
    }
    if (events)
        fclose(events);
    return found;
}

/* The database may have been moved or copied since. Then an end of the old path is beside it. */
static void find_moved(const struct store *s, const char *old, const json_t *run, char out[PATH_MAX])
{
    const char *name = strrchr(old, '/');
    for (const char *end = old; !is_inside(s, old) && end; end = strchr(end + 1, '/'))
        if (holds_run(format(out, PATH_MAX, "%s%s", s->home, end), run))
            return;
    /* A run that never began has no events. */
    bool unbegun =
        name && !str_eq(json_text(run, "status"), "ok") && !is_inside(s, old) && !holds_run(old, run);
    if (!unbegun || access(format(out, PATH_MAX, "%s%s", s->runs_dir, name), F_OK))
        format(out, PATH_MAX, "%s", old);
}

static nsec birth_of(const char *path)
{
    struct statx info;
    return statx(AT_FDCWD, path, 0, STATX_BTIME, &info) || !(info.stx_mask & STATX_BTIME)
               ? 0
               : info.stx_btime.tv_sec * SEC + info.stx_btime.tv_nsec;
}

/* Outside, only its age tells a database from its copy: the one that made a folder is the older of the two.
 */
static bool made_here(const struct store *s, const char *path)
{
    char other[PATH_MAX];
    const char *mark = strstr(path + MIN(strlen(s->home), strlen(path)), "-runs/");
    if (!is_inside(s, path))
        return birth_of(s->path) && birth_of(s->path) <= birth_of(path);
    return !mark || access(format(other, sizeof other, "%.*s.db", (int)(mark - path), path), F_OK) ||
           file_same(other, s->path);
}

int folders_migrate(struct store *s, struct error *err)
{
    sqlite3_stmt *row = sql_prepare(
        s, "SELECT id, uid, dir, owns_dir, result FROM runs JOIN results USING (id) WHERE " HAS_OLD_PATH, "");
    char path[PATH_MAX], owner[PATH_MAX];
    int rc = row ? 0 : sql_failure(s, err);
    while (!rc && sqlite3_step(row) == SQLITE_ROW) {
        json_t *run = json_loads(sql_text(row, 4), 0, NULL);
        find_moved(s, sql_text(row, 2), run, path);
        json_decref(run);
        /* A folder that cannot be claimed is only never removed. */
        if (!s->unwritable && sqlite3_column_int(row, 3) && made_here(s, path) &&
            access(format(owner, sizeof owner, "%s/" OWNER_FILE, path), F_OK) && !access(path, W_OK) &&
            folder_claim(s, sql_text(row, 1), path, err))
            warn_of(err);
        rc = locate(s, sqlite3_column_int64(row, 0), path, err);
    }
    sqlite3_finalize(row);
    return rc;
}
