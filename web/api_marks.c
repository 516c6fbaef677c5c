/* The teacher's routes: the class's work on a sheet, and marks. */
#include <ctype.h>

#include "web/api.h"
#include "web/sheet.h"

enum { TELLING_LETTERS = 30 }; /* fewer may be the same by chance, and figures should be */

static bool is_teacher(struct request *r)
{
    if (!r->teacher)
        reply_error(r, 403, "only the teacher can see the class's work and marks.");
    return r->teacher;
}

/* Notes that this student has handed in the thing, and returns who did so before, or NULL. */
static json_t *meet(json_t *seen, const char *thing, json_t *row)
{
    json_t *earlier = json_object_get(seen, thing);
    if (!earlier)
        json_object_set_nocheck(seen, thing, row);
    return earlier == row ? NULL : earlier;
}

static void flag_both(json_t *a, json_t *b, const char *what)
{
    json_object_set_new(json_at(a, "copies"), json_text(b, "student"), json_string(what));
    json_object_set_new(json_at(b, "copies"), json_text(a, "student"), json_string(what));
}

static void flag_copies(json_t *row, json_t *seen)
{
    struct buf words = {0};
    json_t *each, *other;
    size_t i, letters = 0;
    json_array_foreach (json_at(row, "handed_in.answers"), i, each)
        for (const unsigned char *c = (const unsigned char *)json_string_value(each); c && *c; c++)
            if (isalnum(*c) || *c > 127) {
                buf_printf(&words, "%c", tolower(*c));
                letters += !isdigit(*c);
            }
    if (letters >= TELLING_LETTERS && (other = meet(seen, words.data, row)))
        flag_both(row, other, "answers");
    json_array_foreach (json_at(row, "handed_in.runs"), i, each)
        if ((other = meet(seen, json_text(each, "stamp"), row)))
            flag_both(row, other, "runs");
    buf_free(&words);
}

/* Everyone's work, with state, copies, and the marks that count: the teacher's, or else the automatic ones.
 */
static json_t *class_rows(struct store *store, const char *sheet)
{
    json_t *rows = work_list(store, sheet), *seen = json_object(), *row;
    size_t i;
    json_array_foreach (rows, i, row) {
        json_object_update_missing(json_at(row, "marks"), json_at(row, "handed_in.automatic"));
        json_object_update_new(row, json_pack("{ss s{}}", "state",
                                              json_at(row, "handed_in")                  ? "handed in"
                                              : json_array_size(json_at(row, "answers")) ? "started"
                                                                                         : "not started",
                                              "copies"));
        flag_copies(row, seen);
    }
    json_decref(seen);
    return rows;
}

void get_class(struct request *r)
{
    if (is_teacher(r))
        json_decref(request_sheet(r, ""));
    if (!r->answered)
        reply_json(r, 200, json_pack("{so}", "students", class_rows(r->store, r->name)));
}

static void set_mark(json_t *work, const json_t *body)
{
    char key[24];
    format(key, sizeof key, "%lld", (long long)json_int(body, "question"));
    if (json_is_null(json_at(body, "mark")))
        json_object_del(json_at(work, "marks"), key);
    else
        json_object_set(json_at(work, "marks"), key, json_at(body, "mark"));
}

void patch_marks(struct request *r)
{
    json_t *sheet = is_teacher(r) ? request_sheet(r, "") : NULL,
           *rows = sheet ? work_list(r->store, r->name) : NULL, *row;
    double mark = json_is_null(json_at(r->body, "mark")) ? 0 : json_num(r->body, "mark");
    bool known = false;
    size_t i;
    json_array_foreach (rows, i, row)
        known |= json_equal(json_at(row, "student"), json_at(r->body, "student"));
    if (sheet && !(known && request_names_question(r, sheet) && mark >= 0 && mark <= 1))
        reply_error(r, 400,
                    "allowed is {\"student\": NAME, \"question\": NUMBER, \"mark\": 0 to 1, or null}.");
    else if (sheet)
        request_change_work(r, json_text(r->body, "student"), set_mark, r->body);
    json_decref(rows);
    json_decref(sheet);
}

static void add_cell(json_t *line, const char *sheet, const char *column, json_t *value)
{
    char key[96];
    json_object_set_new(line, format(key, sizeof key, "%s %s", sheet, column), value ? value : json_null());
}

/* Adds a sheet's columns to every student's line. */
static void add_sheet(struct request *r, json_t *lines, const char *id)
{
    struct error err;
    json_t *sheet = sheet_load(r->config->sheets, id, "", &err), *rows = class_rows(r->store, id), *row;
    char column[24];
    size_t i;
    json_array_foreach (rows, i, row) {
        const char *student = json_text(row, "student");
        double total = 0;
        if (!json_object_get(lines, student))
            json_object_set_new(lines, student, json_pack("{ss sf}", "student", student, "total", 0.0));
        json_t *line = json_object_get(lines, student);
        add_cell(line, id, "state", json_incref(json_at(row, "state")));
        for (size_t q = 1; q <= json_array_size(json_at(sheet, "questions")); q++) {
            json_t *mark =
                json_object_get(json_at(row, "marks"), format(column, sizeof column, "q%zu", q) + 1);
            add_cell(line, id, column, json_incref(mark));
            total += json_number_value(mark);
        }
        add_cell(line, id, "total", json_round(total, 2));
        json_object_set_new(line, "total", json_round(json_num(line, "total") + total, 2));
    }
    json_decref(rows);
    json_decref(sheet);
}

static void add_csv_line(struct buf *csv, const json_t *columns, const json_t *line)
{
    const char *key;
    json_t *value;
    json_object_foreach ((json_t *)columns, key, value) {
        buf_str(csv, str_eq(key, "student") ? "" : ",");
        value = json_object_get(line, key);
        if (json_is_number(value))
            buf_printf(csv, "%g", json_number_value(value));
        else
            buf_csv(csv, !line ? key : json_is_string(value) ? json_string_value(value) : "");
    }
    buf_str(csv, "\n");
}

void get_marks(struct request *r)
{
    char only[64], kind[8];
    struct buf csv = {0};
    const char *student;
    size_t i;
    if (!is_teacher(r) || !request_store(r))
        return;
    json_t *lines = json_object(), *list = json_array(), *ids = sheet_ids(r->config->sheets), *each,
           *bare = json_pack("{sn sn}", "student", "total");
    json_array_foreach (ids, i, each)
        if (!*request_query(r, "sheet", only, sizeof only) || str_eq(only, json_string_value(each)))
            add_sheet(r, lines, json_string_value(each));
    json_object_foreach (lines, student, each)
        json_array_append(list, each);
    const json_t *columns = json_array_size(list) ? json_array_get(list, 0) : bare;
    add_csv_line(&csv, columns, NULL);
    json_array_foreach (list, i, each)
        add_csv_line(&csv, columns, each);
    if (str_eq(request_query(r, "format", kind, sizeof kind), "csv"))
        reply_buf(r, "text/csv; charset=utf-8", &csv, "marks.csv");
    else
        reply_json(r, 200, json_pack("{sO}", "marks", list));
    buf_free(&csv);
    json_decref(bare);
    json_decref(list);
    json_decref(lines);
    json_decref(ids);
}
