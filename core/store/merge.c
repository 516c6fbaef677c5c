/* Adding the runs of another database. A row is committed before its folder is made, so whatever an
 * interruption leaves belongs to a run: the next merge completes it, and rm removes it. */
#include <unistd.h>

#include "core/base/file.h"
#include "core/base/files.h"
#include "core/store/private.h"

/* One run of the other database. */
struct arrival {
    const char *source, *uid, *point;
    json_t *theirs;
    json_t *ours; /* NULL if it is new here */
    bool added;
    bool finished; /* ours was a copy made while the run was going, and theirs has its result */
};

static bool has_capture(const json_t *run)
{
    char path[PATH_MAX];
    return !access(format(path, sizeof path, "%s/" CAPTURE_FILE, json_text(run, "dir")), R_OK);
}

/* A folder of another database is never written to. */
static bool may_fill(const struct store *s, const struct arrival *a)
{
    const char *dir = json_text(a->ours, "dir");
    return folder_owned(s, a->uid, dir) || (str_starts(dir, s->runs_dir) && folder_remove_unclaimed(dir));
}

/* Within a transaction. It leaves ours as the row now is. */
static int write_row(struct store *s, struct arrival *a, struct error *err)
{
    if (sql_run(s,
                sql_prepare(s,
                            "INSERT INTO runs (uid, status, point) SELECT ?1, '', nullif(?2, '') "
                            "WHERE NOT EXISTS (SELECT 1 FROM runs WHERE uid = ?1)",
                            "ss", a->uid, a->point),
                err))
        return -1;
    a->added = sqlite3_changes(s->db);
    int64_t id = sql_number(sql_prepare(s, "SELECT id FROM runs WHERE uid = ?", "s", a->uid));
    if (!(a->ours = a->added ? json_copy(a->theirs) : store_get(s, id, err)))
        return -1;
    a->finished =
        str_eq(json_text(a->ours, "error"), CUT_SHORT) && !str_eq(json_text(a->theirs, "error"), CUT_SHORT);
    json_object_set_new(a->ours, "id", json_integer(id));
    bool needs_folder = a->added || (!may_fill(s, a) && (a->finished || !has_capture(a->ours)));
    return (needs_folder && folder_reserve(s, a->ours, err)) || (a->added && run_save(s, a->ours, err)) ||
           sql_run(s,
                   sql_prepare(s, "UPDATE runs SET label = ? WHERE id = ? AND label = ''", "si",
                               json_text(a->theirs, "label"), id),
                   err);
}

static void note_missing(json_t *report, const struct arrival *a, const char *why)
{
    char *text = xprintf("run %lld of %s: %s", (long long)json_int(a->theirs, "id"), a->source, why);
    json_array_append_new(json_at(report, "missing"), json_lossy(text));
    free(text);
}

/* Returns how many files it copied. */
static int bring_files(struct store *s, const struct arrival *a, json_t *report)
{
    const char *from = json_text(a->theirs, "dir"), *to = json_text(a->ours, "dir");
    bool needs_none = json_is_true(json_at(a->theirs, "capture_on_demand"));
    char marker[PATH_MAX];
    struct error why = {""};
    int copied = 0;
    if (!may_fill(s, a) || file_same(from, to))
        return 0;
    /* The row may be made up, so only a folder that looks like a run's is copied. */
    if (!folder_owned(s, a->uid, to) && folder_claim(s, a->uid, to, &why))
        needs_none = false;
    else if (access(format(marker, sizeof marker, "%s/scenario.yaml", from), F_OK))
        fail(&why, "cannot read its folder %s: %s", from, strerror(errno));
    else
        copied = dir_complete(from, to, a->finished, OWNER_FILE, &why);
    if (!*why.text && !has_capture(a->ours))
        fail(&why, "its folder %s has no capture", from);
    if (*why.text && !needs_none && (a->added || copied || !has_capture(a->ours) || !access(marker, F_OK)))
        note_missing(report, a, why.text);
    return copied;
}

/* The result is taken after the files, so that an interruption between them leaves both to be taken again. */
static int bring_run(struct store *s, struct arrival *a, json_t *report, struct error *err)
{
    if (str_eq(json_text(a->theirs, "status"), "running")) {
        note_missing(report, a, "it is still running");
        return 0;
    }
    if (sql_begin(s, err) || sql_end(s, write_row(s, a, err), err))
        return -1;
    int copied = bring_files(s, a, report);
    json_count(report, a->added ? "added" : "completed", a->added || a->finished || copied);
    if (a->added && str_eq(json_text(a->theirs, "error"), CUT_SHORT))
        note_missing(report, a, "it has no result, as it was interrupted or was copied before its end");
    if (!a->finished)
        return 0;
    json_object_set(a->theirs, "id", json_at(a->ours, "id"));
    return store_finish(s, a->theirs, err);
}

int store_merge(struct store *s, const char *path, json_t *report, struct error *err)
{
    if (file_same(path, s->path))
        return 0;
    struct store *source = store_open_source(path, err);
    if (!source)
        return -1;
    sqlite3_stmt *row = sql_prepare(source, "SELECT id, uid, point FROM runs ORDER BY id", "");
    int rc = 0, step = SQLITE_ERROR;
    while (row && !rc && (step = sqlite3_step(row)) == SQLITE_ROW) {
        struct arrival a = {path, sql_text(row, 1), sql_text(row, 2),
                            store_get(source, sqlite3_column_int64(row, 0), err)};
        rc = a.theirs ? bring_run(s, &a, report, err) : -1;
        json_decref(a.theirs);
        json_decref(a.ours);
    }
    if (!rc && step != SQLITE_DONE)
        rc = sql_failure(source, err);
    sqlite3_finalize(row);
    store_close(source);
    store_sync(s);
    return rc;
}
