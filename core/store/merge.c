/* Adding the runs of another database. */
#include <unistd.h>

#include "core/base/file.h"
#include "core/store/private.h"

/* The copy of a folder names its own database, so the new owner is written last. */
static int copy_folder(struct store *s, json_t *run, struct error *err)
{
    char from[PATH_MAX], path[PATH_MAX];
    struct buf owner = {0};
    COPY(from, json_text(run, "dir"));
    if (folder_make(s, run, s->runs_dir, err))
        return -1;
    const char *to = json_text(run, "dir");
    int rc =
        file_read(format(path, sizeof path, "%s/owner", to), PATH_MAX, &owner, err) ||
        (!access(format(path, sizeof path, "%s/scenario.yaml", from), F_OK) && dir_copy(from, to, err)) ||
        file_write(to, "owner", owner.data, owner.len, err);
    buf_free(&owner);
    if (rc)
        folder_remove(to);
    return rc;
}

/* The columns are id, uid, point and label. Returns 1 if the run is new here. */
static int add_run(struct store *s, struct store *source, sqlite3_stmt *row, struct error *err)
{
    json_t *run = store_get(source, sqlite3_column_int64(row, 0), err);
    if (!run || sql_begin(s, err)) {
        json_decref(run);
        return -1;
    }
    int rc = sql_run(s,
                     sql_prepare(s,
                                 "INSERT INTO runs (uid, status, point, label) SELECT ?1, '', nullif(?2, "
                                 "''), ?3 WHERE NOT EXISTS (SELECT 1 FROM runs WHERE uid = ?1)",
                                 "sss", sql_text(row, 1), sql_text(row, 2), sql_text(row, 3)),
                     err);
    bool added = !rc && sqlite3_changes(s->db);
    json_object_set_new(run, "id", json_integer(sqlite3_last_insert_rowid(s->db)));
    rc = sql_end(s, rc || (added && (copy_folder(s, run, err) || run_save(s, run, err))), err);
    json_decref(run);
    return rc ? -1 : added;
}

int store_merge(struct store *s, const char *path, struct error *err)
{
    if (file_same(path, s->path))
        return 0;
    struct store *source = store_open_source(path, err);
    if (!source)
        return -1;
    sqlite3_stmt *row = sql_prepare(
        source, "SELECT id, uid, point, label FROM shown WHERE status != 'running' ORDER BY id", "");
    int total = 0, added = 0, step = SQLITE_ERROR;
    while (row && added >= 0 && (step = sqlite3_step(row)) == SQLITE_ROW)
        total += added = add_run(s, source, row, err);
    if (added >= 0 && step != SQLITE_DONE)
        added = sql_failure(source, err);
    sqlite3_finalize(row);
    store_close(source);
    return added < 0 ? -1 : total;
}
