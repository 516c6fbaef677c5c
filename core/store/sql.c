/* Short forms for SQLite. */
#include <errno.h>
#include <stdarg.h>

#include "core/store/private.h"

int sql_failure(struct store *s, struct error *err)
{
    int cause = sqlite3_system_errno(s->db), code = sqlite3_errcode(s->db);
    bool full = code == SQLITE_FULL || sqlite3_extended_errcode(s->db) == SQLITE_IOERR_SHMSIZE;
    if (s->on_network &&
        (code == SQLITE_BUSY || code == SQLITE_PROTOCOL || cause == ENOLCK || cause == ENOSYS))
        return fail(err, "%s is on a network file system, where it cannot be locked now. " NETWORK_REMEDY,
                    s->path);
    return fail(err, "%s: %s", s->path,
                full                                                         ? DISK_FULL
                : cause && (code == SQLITE_CANTOPEN || code == SQLITE_IOERR) ? strerror(cause)
                                                                             : sqlite3_errmsg(s->db));
}

int sql_begin(struct store *s, struct error *err)
{
    return s->unwritable ? fail(err, "cannot change %s", s->unwritable) : sql_exec(s, "BEGIN IMMEDIATE", err);
}

const char *sql_text(sqlite3_stmt *row, int column)
{
    const char *text = (const char *)sqlite3_column_text(row, column);
    return text ? text : "";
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

int sql_change(struct store *s, sqlite3_stmt *statement, struct error *err)
{
    if (!sql_begin(s, err))
        return sql_end(s, sql_run(s, statement, err), err);
    sqlite3_finalize(statement);
    return -1;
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
