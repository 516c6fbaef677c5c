/* Opening the store, and its schema. */
#include "core/store/private.h"

#include <fcntl.h>
#include <libgen.h>
#include <pwd.h>
#include <sys/stat.h>
#include <sys/vfs.h>

#include "core/base/file.h"

enum { APPLICATION_ID = 0x494d534c /* "IMSL" */, BUSY_MS = 30000 };

/* The step from each format to the next; the first makes format 1. A released step never changes. */
static const struct {
    const char *sql;
    int (*then)(struct store *s, struct error *err);
} migrations[STORE_FORMAT] = {
    {"CREATE TABLE runs (id INTEGER PRIMARY KEY AUTOINCREMENT, uid TEXT NOT NULL UNIQUE, status TEXT NOT "
     "NULL,"
     " label TEXT NOT NULL DEFAULT '', dir TEXT NOT NULL DEFAULT '', owns_dir INTEGER NOT NULL DEFAULT 1,"
     " point TEXT, words TEXT NOT NULL DEFAULT '', summary TEXT NOT NULL DEFAULT '{}');"
     "CREATE TABLE results (id INTEGER PRIMARY KEY REFERENCES runs ON DELETE CASCADE, result TEXT NOT NULL);"
     "CREATE INDEX runs_point ON runs (point) WHERE point IS NOT NULL;"
     "CREATE INDEX runs_running ON runs (status) WHERE status = 'running';"},
    {"ALTER TABLE runs ADD COLUMN origin TEXT NOT NULL DEFAULT '';"
     "CREATE TABLE students (name TEXT PRIMARY KEY COLLATE NOCASE, key TEXT NOT NULL UNIQUE);"
     "CREATE TABLE withheld (sheet TEXT PRIMARY KEY);"
     "CREATE TABLE jobs (id INTEGER PRIMARY KEY AUTOINCREMENT, job TEXT NOT NULL);",
     folders_migrate},
    {"CREATE INDEX runs_old_path ON runs (id) WHERE " HAS_OLD_PATH ";"
     "CREATE TABLE work (sheet TEXT, student TEXT COLLATE NOCASE, work TEXT NOT NULL,"
     " PRIMARY KEY (sheet, student));"},
};

/* Returns the format, 0 for an empty file, or -1. */
static int schema_check(struct store *s, struct error *err)
{
    int64_t tables = sql_number(sql_prepare(s, "SELECT count(*) + 1 FROM sqlite_master", "")) - 1;
    if (tables < 0)
        return sql_failure(s, err);
    int64_t format = sql_number(sql_prepare(s, "PRAGMA user_version", ""));
    if (tables && sql_number(sql_prepare(s, "PRAGMA application_id", "")) != APPLICATION_ID)
        return fail(err, "%s is a database, but not one of imslab's.", s->path);
    if (format > STORE_FORMAT)
        return fail(err, "%s has format %lld, from a newer imslab; this one reads up to %d.", s->path,
                    (long long)format, STORE_FORMAT);
    return (int)format;
}

/* Goes on with a copy in memory. */
static int take_snapshot(struct store *s, struct error *err)
{
    sqlite3 *file = s->db;
    sqlite3_open(":memory:", &s->db);
    sqlite3_backup *backup = sqlite3_backup_init(s->db, "main", file, "main");
    bool whole = backup && sqlite3_backup_step(backup, -1) == SQLITE_DONE;
    sqlite3_backup_finish(backup);
    sqlite3_close(file);
    return whole ? 0 : sql_failure(s, err);
}

/* NFS, SMB in three versions, Lustre, GPFS, BeeGFS, Ceph, AFS in two, GFS2, OCFS2, PanFS, 9P, VirtualBox's
 * shared folders, and FUSE for sshfs and the like. */
static bool is_on_network(const char *dir)
{
    static const uint32_t kinds[] = {0x6969,     0x517b,     0xff534d42, 0xfe534d42, 0x0bd00bd0, 0x47504653,
                                     0x19830326, 0x00c36400, 0x5346414f, 0x6b414653, 0x01161970, 0x7461636f,
                                     0xaad7aaea, 0x01021997, 0x786f4256, 0x65735546};
    struct statfs info = {0};
    for (int i = statfs(dir, &info) ? ARRAY_LEN(kinds) : 0; i < ARRAY_LEN(kinds); i++)
        if ((uint32_t)info.f_type == kinds[i])
            return true;
    return false;
}

static bool has_journal(struct store *s, const char *mode)
{
    sqlite3_stmt *row = sql_prepare(s, "PRAGMA journal_mode", "");
    bool has = row && sqlite3_step(row) == SQLITE_ROW && str_eq(sql_text(row, 0), mode);
    sqlite3_finalize(row);
    return has;
}

/* The users of a write-ahead log share its index in memory, so SQLite requires them all to be on one host. A
 * rollback journal needs only the file system's locks. A file that has one keeps it, as the host that serves
 * the folder cannot know who else uses it. */
static int choose_journal(struct store *s, bool is_new, struct error *err)
{
    enum { TRIES = 500 };
    const char *change = s->on_network ? "PRAGMA journal_mode = DELETE"
                         : is_new      ? "PRAGMA journal_mode = WAL"
                                       : "";
    /* Changing the journal does not wait for a lock as other statements do. */
    for (int tries = 0; sqlite3_exec(s->db, change, NULL, NULL, NULL) == SQLITE_BUSY && tries < TRIES;
         tries++)
        usleep(10000);
    bool logged = has_journal(s, "wal");
    if (logged && s->on_network)
        return fail(
            err,
            "%s is on a network file system, and another program is using it with a write-ahead log, which "
            "is not safe there. Wait until that ends. " NETWORK_REMEDY,
            s->path);
    return sql_exec(s, logged ? "PRAGMA synchronous = NORMAL" : "PRAGMA synchronous = FULL", err);
}

static int migrate(struct store *s, struct error *err)
{
    char stamp[96];
    int version = schema_check(s, err);
    if (version < 0 || (!s->unwritable && choose_journal(s, !version, err)))
        return -1;
    if (version == STORE_FORMAT)
        return 0;
    if (s->unwritable && take_snapshot(s, err))
        return -1;
    if (sql_exec(s, "BEGIN IMMEDIATE", err))
        return -1;
    version = schema_check(s, err); /* another process may have been first */
    int rc = MIN(version, 0);
    for (; !rc && version < STORE_FORMAT; version++)
        rc = sql_exec(s, migrations[version].sql, err) ||
             (migrations[version].then && migrations[version].then(s, err));
    format(stamp, sizeof stamp, "PRAGMA user_version = %d; PRAGMA application_id = %d", STORE_FORMAT,
           APPLICATION_ID);
    return sql_end(s, rc || sql_exec(s, stamp, err), err);
}

static bool has_companion(const struct store *s, const char *ending)
{
    char path[PATH_MAX];
    return !access(format(path, sizeof path, "%s%s", s->path, ending), F_OK);
}

static bool uses_log(const struct store *s)
{
    enum { WRITE_VERSION_AT = 18, WAL = 2 }; /* in the file's header */
    uint8_t version = 0;
    sqlite3 *db;
    sqlite3_file *file = NULL;
    /* Through SQLite, because closing a descriptor of our own would drop this process's locks on the file. */
    if (!sqlite3_open_v2(s->path, &db, SQLITE_OPEN_READONLY, NULL) &&
        !sqlite3_file_control(db, "main", SQLITE_FCNTL_FILE_POINTER, &file))
        file->pMethods->xRead(file, &version, 1, WRITE_VERSION_AT);
    sqlite3_close(db);
    return version == WAL;
}

/* Even a reader of a write-ahead log would make files beside the database. With no log the file is whole,
 * and a log with no index has no writer, so that the index can be in memory. */
static int open_unchanged(struct store *s)
{
    struct buf uri = {0};
    bool logged = has_companion(s, "-wal"), alone = logged && !has_companion(s, "-shm");
    buf_str(&uri, "file:");
    for (const char *c = s->path; *c; c++)
        buf_printf(&uri, strchr("%?#", *c) ? "%%%02x" : "%c", *c);
    buf_str(&uri, !logged && !uses_log(s) ? ""
                  : !logged               ? "?immutable=1"
                  : alone                 ? "?vfs=unix-none"
                                          : "?readonly_shm=1");
    int rc = sqlite3_open_v2(uri.data, &s->db, SQLITE_OPEN_READONLY | SQLITE_OPEN_URI, NULL);
    buf_free(&uri);
    sqlite3_db_config(s->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    return rc || (alone && sqlite3_exec(s->db, "PRAGMA locking_mode = EXCLUSIVE", NULL, NULL, NULL));
}

/* A command of the release of format 1 goes on writing its kind of row after the file has been migrated. */
static int adopt_old_rows(struct store *s, struct error *err)
{
    if (s->unwritable || !sql_number(sql_prepare(s, "SELECT 1 FROM runs WHERE " HAS_OLD_PATH, "")))
        return 0;
    return sql_begin(s, err) ? -1 : sql_end(s, folders_migrate(s, err), err);
}

/* Readers use the view "shown", in which a run whose process has gone is failed even if that cannot be
 * stored. The process may have finished it just before it let go of the folder, so each step asks again. */
static int mark_if_dead(struct store *s, int64_t id, struct error *err)
{
    json_t *run = store_get(s, id, NULL);
    bool held = !run || folder_is_held(json_text(run, "dir"));
    json_decref(run);
    if (held)
        return 0;
    if (sql_run(s,
                sql_prepare(s, "INSERT INTO dead SELECT id FROM runs WHERE id = ? AND status = 'running'",
                            "i", id),
                err))
        return -1;
    run = sqlite3_changes(s->db) && !s->unwritable ? store_get(s, id, NULL) : NULL;
    int rc = run ? store_finish(s, run, err) : 0;
    json_decref(run);
    return rc;
}

static void find_dead_runs(struct store *s)
{
    struct error err;
    for (int64_t id = 0; (id = sql_number(sql_prepare(
                              s, "SELECT min(id) FROM runs WHERE status = 'running' AND id > ?", "i", id)));)
        if (mark_if_dead(s, id, &err))
            warn_of(&err);
}

static bool is_missing(const char *path)
{
    struct stat info;
    return stat(path, &info) ? errno == ENOENT : S_ISREG(info.st_mode) && !info.st_size;
}

int store_connect(struct store *s, bool may_write, struct error *err)
{
    sqlite3_close(s->db);
    str_set(&s->unwritable, may_write ? NULL : err->text);
    if (may_write             ? sqlite3_open(s->path, &s->db)
        : is_missing(s->path) ? sqlite3_open(":memory:", &s->db)
                              : open_unchanged(s))
        return sql_failure(s, err);
    sqlite3_busy_timeout(s->db, BUSY_MS);
    if (migrate(s, err) || adopt_old_rows(s, err) ||
        sql_exec(s,
                 "PRAGMA foreign_keys = ON; PRAGMA temp_store = MEMORY;"
                 "CREATE TEMP TABLE dead (id INTEGER PRIMARY KEY);"
                 "CREATE TEMP VIEW shown AS SELECT id, uid, label, dir, origin, point, words, summary, "
                 "iif(status = 'running' AND id IN dead, 'failed', status) AS status FROM runs",
                 err))
        return -1;
    find_dead_runs(s);
    return 0;
}

static char *default_path(void)
{
    const char *data = getenv("XDG_DATA_HOME"), *home = getenv("HOME");
    const struct passwd *user = home && *home ? NULL : getpwuid(getuid());
    return data && *data == '/' ? xprintf("%s/imslab/results.db", data)
                                : xprintf("%s/.local/share/imslab/results.db", user   ? user->pw_dir
                                                                               : home ? home
                                                                                      : ".");
}

/* A file that is not there yet is found through its folder. */
static struct store *store_at(const char *path, struct error *err)
{
    char real[PATH_MAX], folder[PATH_MAX], name[PATH_MAX];
    bool exists = realpath(path, real);
    if (!exists && !realpath(dirname(COPY(folder, path)), real)) {
        fail(err, "cannot read %s: %s", path, strerror(errno));
        return NULL;
    }
    struct store *s = xalloc(sizeof *s);
    s->path = exists ? xstrdup(real) : xprintf("%s/%s", real, basename(COPY(name, path)));
    s->home = xstrdup(dirname(COPY(folder, s->path)));
    s->on_network = is_on_network(s->home);
    size_t len = strlen(s->path);
    s->runs_dir =
        xprintf("%.*s-runs", (int)(len > 3 && str_eq(s->path + len - 3, ".db") ? len - 3 : len), s->path);
    return s;
}

static struct store *connected(struct store *s, int rc)
{
    if (rc)
        store_close(s);
    return rc ? NULL : s;
}

struct store *store_open(const char *path, struct error *err)
{
    char *chosen = path ? xstrdup(path) : default_path(), folder[PATH_MAX];
    struct store *s = dir_make(dirname(COPY(folder, chosen)), err) ? NULL : store_at(chosen, err);
    free(chosen);
    if (!s)
        return NULL;
    bool exists = !access(s->path, F_OK);
    int rc = exists && (access(s->path, W_OK) || access(s->home, W_OK))
                 ? fail(err, "%s: %s", s->path, strerror(errno))
                 : store_connect(s, true, err);
    return connected(s, rc && (!exists || store_connect(s, false, err)));
}

struct store *store_open_existing(const char *path, bool must_exist, struct error *err)
{
    char *chosen = path ? xstrdup(path) : default_path();
    if (!is_missing(chosen)) {
        free(chosen);
        return store_open(path, err);
    }
    struct store *s =
        xmemdup(&(struct store){.path = chosen, .home = xstrdup(""), .runs_dir = xstrdup("")}, sizeof *s);
    fail(err, "%s: there is no such database.", chosen);
    return connected(s, must_exist || store_connect(s, false, err));
}

struct store *store_open_source(const char *path, struct error *err)
{
    if (access(path, R_OK)) {
        fail(err, "cannot read %s: %s", path, strerror(errno));
        return NULL;
    }
    struct store *s = store_at(path, err);
    if (s)
        fail(err, "%s: it is only being read", path);
    return connected(s, !s || store_connect(s, false, err));
}

void store_close(struct store *s)
{
    if (!s)
        return;
    sqlite3_close(s->db);
    free(s->path);
    free(s->runs_dir);
    free(s->home);
    free(s->unwritable);
    if (s->reserve > 0)
        close(s->reserve);
    free(s);
}

const char *store_path(const struct store *s)
{
    return s->path;
}

const char *store_runs_dir(const struct store *s)
{
    return s->runs_dir;
}
