/* Adding, finding and removing runs. */
#include "core/store/private.h"

#include <fcntl.h>

#include "core/base/crypto.h"
#include "core/base/file.h"
#include "core/base/stats.h"
#include "core/base/text.h"

enum { RESERVE_BYTES = 192 << 10, SEARCHED_BYTES = 400 /* of a parameter's text */, SEARCH_WORDS = 8 };

static json_t *median_of(const json_t *handovers, const char *key)
{
    struct samples values = {0};
    for (size_t i = 0; i < json_array_size(handovers); i++)
        if (!isnan(json_num(json_array_get(handovers, i), key)))
            samples_add(&values, json_num(json_array_get(handovers, i), key));
    json_t *median = json_round(samples_quantile(&values, 0.5), 3);
    samples_free(&values);
    return median;
}

bool run_dropped(const json_t *run)
{
    size_t i;
    const json_t *handover;
    json_array_foreach (json_at(run, "handovers"), i, handover)
        if (str_eq(json_text(handover, "outcome"), "dropped"))
            return true;
    return false;
}

/* Lists read only this, which is why they stay quick. */
static json_t *summarise(const json_t *run, struct buf *words)
{
    static const char *const kept[] = {"scheme",       "name",      "created_at", "seed",
                                       "link_backend", "disturbed", "superseded", "error",
                                       "build",        "engine",    "owner"};
    const json_t *handovers = json_at(run, "handovers");
    json_t *changed = json_object(), *value;
    json_t *summary = json_pack("{si so so so}", "handover_count", (int)json_array_size(handovers),
                                "signalling_ms", median_of(handovers, "signalling_ms"), "predicted_ms",
                                median_of(handovers, "predicted_ms"), "changed", changed);
    const char *key;
    for (int i = 0; i < ARRAY_LEN(kept); i++)
        json_object_set(summary, kept[i], json_object_get(run, kept[i]));
    json_object_set(summary, "title", json_at(run, "scheme_file.title"));
    if (run_dropped(run)) {
        json_object_set_new(summary, "dropped", json_true());
        buf_str(words, "dropped ");
    }
    buf_printf(words, "%s %s %s %s", json_text(run, "scheme"), json_text(run, "name"),
               json_text(run, "engine"), json_text(run, "owner"));
    json_object_foreach (json_at(run, "changed"), key, value) {
        json_object_set_new(changed, key,
                            json_string_length(value) > 60 ? json_string("...") : json_incref(value));
        buf_printf(words, " %s=", key);
        if (json_is_string(value))
            buf_printf(words, "%.*s", SEARCHED_BYTES, json_string_value(value));
        else
            buf_json(words, value);
    }
    return summary;
}

int run_save(struct store *s, const json_t *run, struct error *err)
{
    struct buf words = {0};
    int64_t id = json_int(run, "id");
    json_t *summary = summarise(run, &words), *result = json_copy((json_t *)run);
    json_object_set_new(result, "dir", json_null()); /* the row has it */
    int rc = sql_run(s,
                     sql_prepare(s, "UPDATE runs SET status = ?, words = ?, summary = ? WHERE id = ?", "ssji",
                                 json_text(run, "status"), words.data, summary, id),
                     err) ||
             sql_run(s, sql_prepare(s, "REPLACE INTO results VALUES (?, ?)", "ij", id, result), err);
    json_decref(result);
    json_decref(summary);
    buf_free(&words);
    return rc;
}

int store_begin(struct store *s, json_t *run, const char *out, const char *point, struct error *err)
{
    uint8_t random[12];
    char uid[2 * sizeof random + 1];
    crypto_random(random, sizeof random);
    if (sql_begin(s, err))
        return -1;
    if (!s->reserve && (s->reserve = open(s->home, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0600)) > 0)
        fallocate(s->reserve, 0, 0, RESERVE_BYTES);
    int rc = sql_run(s,
                     sql_prepare(s, "INSERT INTO runs (uid, status, point) VALUES (?, 'running', ?)", "ss",
                                 hex_encode(random, sizeof random, uid), point),
                     err);
    json_object_set_new(run, "id", json_integer(sqlite3_last_insert_rowid(s->db)));
    rc = rc || folder_make(s, run, uid, out ? out : s->runs_dir, err);
    int fd = rc ? -1 : folder_hold(json_text(run, "dir"), err);
    if (!sql_end(s, fd < 0 || run_save(s, run, err), err))
        return fd;
    if (fd >= 0)
        close(fd);
    if (!rc)
        folder_remove(json_text(run, "dir"));
    return -1;
}

int store_finish(struct store *s, const json_t *run, struct error *err)
{
    int rc = sql_begin(s, err) ? -1 : sql_end(s, run_save(s, run, err), err);
    if (!rc || s->reserve <= 0)
        return rc;
    close(s->reserve);
    s->reserve = 0;
    return store_finish(s, run, err);
}

void store_sync(struct store *s)
{
    struct error err;
    if (sql_exec(s, "PRAGMA wal_checkpoint(FULL)", &err))
        warn_of(&err);
}

/* What read_row takes, before a JSON object. */
#define COLUMNS "shown.id, status, label, uid, dir, origin"

static json_t *read_row(const struct store *s, sqlite3_stmt *row)
{
    char dir[PATH_MAX];
    json_t *run = json_pack("{sI}", "id", (json_int_t)sqlite3_column_int64(row, 0));
    json_object_update_new(run, json_loads(sql_text(row, 6), 0, NULL));
    json_object_update_new(
        run,
        json_pack("{sI so so so}", "id", (json_int_t)sqlite3_column_int64(row, 0), "status",
                  json_lossy(sql_text(row, 1)), "label", json_lossy(sql_text(row, 2)), "dir",
                  json_lossy(folder_path(s, sql_text(row, 3), sql_text(row, 4), sql_text(row, 5), dir))));
    if (str_eq(sql_text(row, 1), "failed") && !json_at(run, "error"))
        json_object_set_new(run, "error", json_string(CUT_SHORT));
    if (!json_at(run, "engine"))
        json_object_set_new(run, "engine", json_string("real")); /* the only one in format 1 */
    return run;
}

json_t *store_get(struct store *s, int64_t id, struct error *err)
{
    sqlite3_stmt *row =
        sql_prepare(s, "SELECT " COLUMNS ", result FROM shown JOIN results USING (id) WHERE id = ?", "i", id);
    json_t *run = row && sqlite3_step(row) == SQLITE_ROW ? read_row(s, row) : NULL;
    sqlite3_finalize(row);
    if (!run)
        fail(err, "there is no run %lld. 'imslab list' shows the runs.", (long long)id);
    return run;
}

json_t *store_find_point(struct store *s, const char *point)
{
    /* The last attempt counts, as it did when the sweep ran. */
    return store_get(
        s,
        sql_number(sql_prepare(s, "SELECT max(id) FROM runs WHERE point = ? AND status = 'ok'", "s", point)),
        NULL);
}

json_t *store_lookup(struct store *s, const char *name, struct error *err)
{
    const char *dash = strrchr(name, '-');
    int64_t id = str_eq(name, "last") ? sql_number(sql_prepare(s, "SELECT max(id) FROM runs", ""))
                                      : str_int(dash && dash > name ? dash + 1 : name, -1);
    if (id > 0)
        return store_get(s, id, err);
    fail(err,
         id ? "'%.40s' names no run. Allowed: an id from 'imslab list', or last."
            : "there is no run '%s'. 'imslab run' makes some.",
         name);
    return NULL;
}

/* Adds a word to those that must occur or, if it is a valid KEY=VALUE, to the values that a run must have. */
static void add_term(char *word, json_t *words, json_t *values)
{
    char key[64];
    struct error not_a_value; /* the word is then sought as text */
    struct scenario *sc = scenario_new();
    size_t len = strcspn(word, "=");
    format(key, sizeof key, "%.*s", (int)len, word);
    int index = word[len] ? params_index(key, NULL) : -1;
    if (index < 0 || params_at(index)->type == PARAM_TEXT || str_eq(key, "engine") ||
        scenario_set(sc, key, word + len + 1, &not_a_value))
        json_array_append_new(words, json_lossy(str_starts(word, "engine=") ? word + len + 1 : word));
    else
        json_object_update_new(values, scenario_json(sc, true));
    scenario_free(sc);
}

json_t *store_list(struct store *s, const struct store_query *query, struct error *err)
{
    static const char match[] =
        "FROM shown WHERE NOT EXISTS (SELECT 1 FROM json_each(?1) w WHERE NOT instr(lower(shown.id || ' ' || "
        "status || ' ' || label || ' ' || words), lower(w.value))) "
        "AND (?3 IS NULL OR json_extract(summary, '$.owner') = ?3 COLLATE NOCASE) "
        "AND NOT (?4 AND instr(summary, '\"superseded\":true')) "
        "AND NOT EXISTS (SELECT 1 FROM json_each(?2) v, results WHERE results.id = shown.id AND "
        "json_extract(result, '$.params.\"' || v.key || '\"') IS NOT v.value)";
    char sql[1024], *copy = xstrdup(query->search ? query->search : ""), *rest;
    json_t *words = json_array(), *values = json_object(), *runs = json_array();
    int terms = 0;
    for (char *word = strtok_r(copy, " ", &rest); word && terms++ < SEARCH_WORDS;
         word = strtok_r(NULL, " ", &rest))
        add_term(word, words, values);
    int64_t total = sql_number(sql_prepare(s, format(sql, sizeof sql, "SELECT count(*) %s", match), "jjsi",
                                           words, values, query->owner, (int64_t)query->final));
    sqlite3_stmt *row =
        sql_prepare(s,
                    format(sql, sizeof sql,
                           "SELECT " COLUMNS ", summary %s ORDER BY shown.id DESC LIMIT ?5 OFFSET ?6", match),
                    "jjsiii", words, values, query->owner, (int64_t)query->final,
                    (int64_t)(query->limit ? query->limit : -1), (int64_t)query->offset);
    int rc = SQLITE_ERROR;
    while (row && (rc = sqlite3_step(row)) == SQLITE_ROW)
        json_array_append_new(runs, read_row(s, row));
    if (rc != SQLITE_DONE)
        sql_failure(s, err);
    sqlite3_finalize(row);
    json_decref(words);
    json_decref(values);
    free(copy);
    if (rc == SQLITE_DONE)
        return json_pack("{sI so}", "total", (json_int_t)total, "runs", runs);
    json_decref(runs);
    return NULL;
}

int store_label(struct store *s, int64_t id, const char *label, struct error *err)
{
    if (text_has_controls(label))
        return fail(err, "a label is one line, without control characters.");
    if (strlen(label) > LABEL_MAX || !text_is_utf8(label))
        return fail(err, "a label is UTF-8 text of at most %d bytes.", LABEL_MAX);
    return sql_change(s, sql_prepare(s, "UPDATE runs SET label = ? WHERE id = ?", "si", label, id), err);
}

static int delete_row(struct store *s, int64_t id, struct error *err)
{
    return sql_change(s, sql_prepare(s, "DELETE FROM runs WHERE id = ?", "i", id), err);
}

int store_remove(struct store *s, int64_t id, struct error *err)
{
    json_t *run = store_get(s, id, err);
    if (!run)
        return -1;
    const char *dir = json_text(run, "dir");
    sqlite3_stmt *row = sql_prepare(s, "SELECT uid FROM runs WHERE id = ?", "i", id);
    bool owned = sqlite3_step(row) == SQLITE_ROW && folder_owned(s, sql_text(row, 0), dir);
    sqlite3_finalize(row);
    int rc = str_eq(json_text(run, "status"), "running")
                 ? fail(err, "run %lld is still running.", (long long)id)
                 : delete_row(s, id, err);
    bool full = rc && str_eq(strrchr(err->text, ':'), ": " DISK_FULL); /* the files must make room first */
    if (owned && (!rc || full))
        folder_remove(dir);
    if (owned && full)
        rc = store_connect(s, true, err) ? -1 : delete_row(s, id, err);
    if (!rc)
        rc = !owned && !folder_remove_unclaimed(dir);
    json_decref(run);
    return rc;
}

struct scenario *run_scenario(const json_t *run, const struct param *own, struct error *err)
{
    struct scenario *sc = scenario_new();
    json_t *differing = json_object(), *value;
    const char *key;
    sc->seed = (uint32_t)json_int(run, "seed");
    int rc = scenario_add_params(sc, own, err) || scenario_set_json(sc, json_at(run, "changed"), err);
    scenario_resolve(sc);
    json_t *now = scenario_json(sc, false);
    json_object_foreach (json_at(run, "params"), key, value)
        if (!json_equal(value, json_object_get(now, key)))
            json_object_set(differing, key, value);
    rc = rc || scenario_set_json(sc, differing, err);
    scenario_resolve(sc);
    json_decref(now);
    json_decref(differing);
    if (rc)
        scenario_free(sc);
    return rc ? NULL : sc;
}
