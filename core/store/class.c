#include "core/store/class.h"

#include "core/store/private.h"

int student_add(struct store *s, const char *name, const char *key, struct error *err)
{
    if (sql_number(sql_prepare(s, "SELECT count(*) FROM students", "")) >= STUDENTS_MAX)
        return fail(err, "the class is at its limit of %d names.", STUDENTS_MAX);
    if (sql_change(s, sql_prepare(s, "INSERT OR IGNORE INTO students VALUES (?, ?)", "ss", name, key), err))
        return -1;
    return !sql_number(sql_prepare(s, "SELECT 1 FROM students WHERE key = ?", "s", key));
}

char *student_name(struct store *s, const char *key, char out[NAME_MAX_BYTES + 1])
{
    sqlite3_stmt *row = sql_prepare(s, "SELECT name FROM students WHERE key = ?", "s", key);
    format(out, NAME_MAX_BYTES + 1, "%s", row && sqlite3_step(row) == SQLITE_ROW ? sql_text(row, 0) : "");
    sqlite3_finalize(row);
    return out;
}

/* Each row is one JSON value. */
static json_t *collect(sqlite3_stmt *row)
{
    json_t *list = json_array();
    while (row && sqlite3_step(row) == SQLITE_ROW)
        json_array_append_new(list, json_loads(sql_text(row, 0), 0, NULL));
    sqlite3_finalize(row);
    return list;
}

json_t *student_list(struct store *s)
{
    return collect(
        sql_prepare(s, "SELECT json_object('name', name, 'key', key) FROM students ORDER BY name", ""));
}

#define NO_WORK(name) "json_object('student', " name ", 'answers', json_array(), 'marks', json_object())"

json_t *work_get(struct store *s, const char *sheet, const char *student)
{
    json_t *list = collect(sql_prepare(
               s,
               "SELECT coalesce((SELECT work FROM work WHERE sheet = ?1 AND student = ?2), " NO_WORK(
                   "?2") ")",
               "ss", sheet, student)),
           *work = json_incref(json_array_get(list, 0));
    json_decref(list);
    return work;
}

int work_save(struct store *s, const char *sheet, const json_t *work, struct error *err)
{
    return sql_change(
        s,
        sql_prepare(s, "REPLACE INTO work VALUES (?, ?, ?)", "ssj", sheet, json_text(work, "student"), work),
        err);
}

json_t *work_list(struct store *s, const char *sheet)
{
    return collect(
        sql_prepare(s,
                    "SELECT coalesce(work, " NO_WORK(
                        "name") ") FROM (SELECT name FROM students UNION SELECT student FROM work) "
                                "LEFT JOIN work ON student = name AND sheet = ? ORDER BY name COLLATE NOCASE",
                    "s", sheet));
}

bool sheet_is_withheld(struct store *s, const char *sheet)
{
    return sql_number(sql_prepare(s, "SELECT 1 FROM withheld WHERE sheet = ?", "s", sheet));
}

int sheet_withhold(struct store *s, const char *sheet, bool withheld, struct error *err)
{
    return sql_change(
        s,
        sql_prepare(s, withheld ? "REPLACE INTO withheld VALUES (?)" : "DELETE FROM withheld WHERE sheet = ?",
                    "s", sheet),
        err);
}

int job_add(struct store *s, struct error *err)
{
    if (sql_begin(s, err))
        return -1;
    int rc = sql_exec(s, "INSERT INTO jobs (job) VALUES ('')", err);
    int64_t id = sqlite3_last_insert_rowid(s->db);
    rc = rc || sql_run(s, sql_prepare(s, "DELETE FROM jobs WHERE id <= ?", "i", id - JOBS_STORED), err);
    return sql_end(s, rc, err) ? -1 : (int)id;
}

int job_save(struct store *s, const json_t *job, struct error *err)
{
    return sql_change(
        s, sql_prepare(s, "UPDATE jobs SET job = ? WHERE id = ?", "ji", job, (int64_t)json_int(job, "id")),
        err);
}

json_t *job_list(struct store *s, int newest, int count)
{
    return collect(sql_prepare(s, "SELECT job FROM jobs WHERE id <= ? AND job != '' ORDER BY id DESC LIMIT ?",
                               "ii", (int64_t)newest, (int64_t)count));
}
