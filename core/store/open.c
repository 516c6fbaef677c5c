/* Opening the store, its schema, and merging another. */
#include "core/store/private.h"

#include <libgen.h>
#include <pwd.h>

#include "core/base/file.h"

enum { APPLICATION_ID = 0x494d534c /* "IMSL" */, BUSY_MS = 30000 };

/* The step from each format to the next; the first makes format 1. A released step never changes. */
static const char *const migrations[STORE_FORMAT] = {
    "CREATE TABLE runs (id INTEGER PRIMARY KEY AUTOINCREMENT, uid TEXT NOT NULL UNIQUE, status TEXT NOT NULL,"
    " label TEXT NOT NULL DEFAULT '', dir TEXT NOT NULL DEFAULT '', owns_dir INTEGER NOT NULL DEFAULT 1,"
    " point TEXT, words TEXT NOT NULL DEFAULT '', summary TEXT NOT NULL DEFAULT '{}');"
    "CREATE TABLE results (id INTEGER PRIMARY KEY REFERENCES runs ON DELETE CASCADE, result TEXT NOT NULL);"
    "CREATE INDEX runs_point ON runs (point) WHERE point IS NOT NULL;"
    "CREATE INDEX runs_running ON runs (status) WHERE status = 'running';",
};

int sql_failure(struct store *s, struct error *err)
{
    return fail(err, "%s: %s", s->path, sqlite3_errmsg(s->db));
}

sqlite3_stmt *sql_prepare(struct store *s, const char *sql, const char *types, ...)
{
    sqlite3_stmt *statement = NULL;
    va_list args;
    sqlite3_prepare_v2(s->db, sql, -1, &statement, NULL);
    va_start(args, types);
    for (int i = 0; statement && types[i]; i++) {
        struct buf text = {0};
        if (types[i] == 'i')
            sqlite3_bind_int64(statement, i + 1, va_arg(args, int64_t));
        if (types[i] == 's')
            sqlite3_bind_text(statement, i + 1, va_arg(args, const char *), -1, SQLITE_TRANSIENT);
        if (types[i] != 'j')
            continue;
        buf_json(&text, va_arg(args, const json_t *));
        sqlite3_bind_text(statement, i + 1, buf_take(&text), -1, free);
    }
    va_end(args);
    return statement;
}

int sql_run(struct store *s, sqlite3_stmt *statement, struct error *err)
{
    int rc = statement && sqlite3_step(statement) == SQLITE_DONE ? 0 : sql_failure(s, err);
    sqlite3_finalize(statement);
    return rc;
}

int sql_exec(struct store *s, const char *sql, struct error *err)
{
    return sqlite3_exec(s->db, sql, NULL, NULL, NULL) ? sql_failure(s, err) : 0;
}

int64_t sql_number(sqlite3_stmt *statement)
{
    int64_t value =
        statement && sqlite3_step(statement) == SQLITE_ROW ? sqlite3_column_int64(statement, 0) : 0;
    sqlite3_finalize(statement);
    return value;
}

int sql_end(struct store *s, int rc, struct error *err)
{
    if (!rc && !sql_exec(s, "COMMIT", err))
        return 0;
    sqlite3_exec(s->db, "ROLLBACK", NULL, NULL, NULL);
    return -1;
}

static int64_t ask(struct store *s, const char *fmt, const char *schema)
{
    char *sql = sqlite3_mprintf(fmt, schema);
    int64_t value = sql_number(sql_prepare(s, sql, ""));
    sqlite3_free(sql);
    return value;
}

/* Returns the format, 0 for an empty file, or -1. */
int schema_check(struct store *s, const char *schema, const char *path, struct error *err)
{
    int64_t tables = ask(s, "SELECT count(*) + 1 FROM %s.sqlite_master", schema) - 1;
    if (tables < 0)
        return fail(err, "%s: %s", path, sqlite3_errmsg(s->db));
    int64_t format = ask(s, "PRAGMA %s.user_version", schema);
    if (tables && ask(s, "PRAGMA %s.application_id", schema) != APPLICATION_ID)
        return fail(err, "%s is a database, but not one of imslab's.", path);
    if (format > STORE_FORMAT)
        return fail(err, "%s has format %lld, from a newer imslab; this one reads up to %d.", path,
                    (long long)format, STORE_FORMAT);
    return (int)format;
}

static int migrate(struct store *s, struct error *err)
{
    char stamp[96];
    int version = schema_check(s, "main", s->path, err);
    if (version < 0 || version == STORE_FORMAT)
        return MIN(version, 0);
    /* Changing the journal does not wait for a lock as other statements do. */
    for (int tries = 0;
         sqlite3_exec(s->db, "PRAGMA journal_mode = WAL", NULL, NULL, NULL) == SQLITE_BUSY && tries < 1000;
         tries++)
        usleep(10000);
    if (sql_exec(s, "BEGIN IMMEDIATE", err))
        return -1;
    version = schema_check(s, "main", s->path, err); /* another process may have been first */
    int rc = MIN(version, 0);
    for (; !rc && version < STORE_FORMAT; version++)
        rc = sql_exec(s, migrations[version], err);
    return sql_end(
        s,
        rc || sql_exec(s,
                       format(stamp, sizeof stamp, "PRAGMA user_version = %d; PRAGMA application_id = %d",
                              STORE_FORMAT, APPLICATION_ID),
                       err),
        err);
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

struct store *store_open(const char *path, struct error *err)
{
    struct store *s = xalloc(sizeof *s);
    char here[PATH_MAX] = ".", copy[PATH_MAX];
    s->path = !path                                        ? default_path()
              : *path == '/' || !getcwd(here, sizeof here) ? xstrdup(path)
                                                           : xprintf("%s/%s", here, path);
    size_t len = strlen(s->path);
    s->runs_dir =
        xprintf("%.*s-runs", (int)(len > 3 && str_eq(s->path + len - 3, ".db") ? len - 3 : len), s->path);
    int rc = dir_make(dirname(COPY(copy, s->path)), err);
    if (!rc && sqlite3_open(s->path, &s->db))
        rc = sql_failure(s, err);
    if (!rc)
        sqlite3_busy_timeout(s->db, BUSY_MS);
    if (rc || migrate(s, err) || sql_exec(s, "PRAGMA foreign_keys = ON; PRAGMA synchronous = NORMAL", err)) {
        store_close(s);
        return NULL;
    }
    sweep_dead_runs(s);
    return s;
}

void store_close(struct store *s)
{
    if (!s)
        return;
    sqlite3_close(s->db);
    free(s->path);
    free(s->runs_dir);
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

static int copy_runs(struct store *s, struct error *err)
{
    if (sql_exec(s, "BEGIN IMMEDIATE", err))
        return -1;
    int rc = sql_exec(
        s,
        "INSERT INTO main.runs (uid, status, label, dir, owns_dir, point, words, summary) SELECT uid, "
        "status, label, dir, 0, point, words, summary"
        " FROM other.runs WHERE status != 'running' AND uid NOT IN (SELECT uid FROM main.runs) ORDER BY id",
        err);
    int added = sqlite3_changes(s->db);
    rc = rc || sql_exec(s,
                        "INSERT OR IGNORE INTO main.results SELECT here.id, r.result FROM other.results r "
                        "JOIN other.runs there USING (id) JOIN main.runs here USING (uid)",
                        err);
    return sql_end(s, rc, err) ? -1 : added;
}

int store_merge(struct store *s, const char *path, struct error *err)
{
    char theirs[PATH_MAX], ours[PATH_MAX];
    if (!realpath(path, theirs))
        return fail(err, "cannot read %s: %s", path, strerror(errno));
    if (str_eq(theirs, realpath(s->path, ours)))
        return 0;
    if (sql_run(s, sql_prepare(s, "ATTACH ? AS other", "s", theirs), err))
        return fail(err, "%s is not a database of imslab's.", path);
    int version = schema_check(s, "other", path, err), added = version <= 0 ? version : copy_runs(s, err);
    sqlite3_exec(s->db, "DETACH other", NULL, NULL, NULL);
    return added;
}
