#include "web/sheet.h"

#include <glob.h>
#include <unistd.h>

#include "core/base/assets.h"
#include "core/base/stats.h"
#include "core/base/text.h"
#include "core/run/plan.h"

#define RUN "imslab run "
#define OWN_DELAYS "Each student: "

enum { MAX_QUESTIONS = 50 };

struct reader {
    const char *dir, *id, *student;
    json_t *sheet, *list, *open; /* the list and the item that lines go to */
    const char *first_run;
    int line;
    bool fenced;
    struct error *err;
};

/* Cuts the next word from a line of the shell, in which only single quotes are special. NULL at the end. */
static char *next_word(char **rest)
{
    if (!*rest)
        return NULL;
    *rest += strspn(*rest, " ");
    bool quoted = **rest == '\'';
    *rest += quoted;
    return **rest && **rest != '#' ? strsep(rest, quoted ? "'" : " ") : NULL;
}

static int read_words(const struct reader *r, struct plan *plan, char *rest)
{
    char path[PATH_MAX];
    int rc = 0;
    for (char *word, *value; !rc && (word = next_word(&rest));)
        if (!str_starts(word, "--")) {
            bool beside = r->dir && !access(format(path, sizeof path, "%s/%s", r->dir, word), F_OK);
            rc = plan_read_file(plan, beside ? path : word, r->err);
        } else if (!(value = next_word(&rest))) {
            rc = fail(r->err, "%.40s needs a value.", word);
        } else if (str_starts(word, "--scheme") && strstr(value, ".c")) {
            rc = fail(r->err, "a sheet cannot load a scheme's file. Show that command in a fenced block.");
        } else if ((rc = plan_set(plan, word + 2, value, r->err)) > 0) {
            const char *key = str_eq(word, "--set") ? strsep(&value, "=") : word + 2;
            rc = value ? scenario_set(plan->sc, key, value, r->err) : fail(r->err, "--set takes KEY=VALUE.");
        }
    return rc;
}

/* Sets the item's load from the words after "imslab run". What they set stands above a student's own delays.
 */
static int read_run(const struct reader *r, json_t *item, const char *words)
{
    struct plan plan;
    char *copy = xstrdup(words);
    plan_init(&plan);
    int rc = read_words(r, &plan, copy);
    json_t *load = rc ? NULL : plan_json(&plan);
    if (load && !*json_text(load, "name"))
        json_object_set(load, "name", json_at(r->sheet, "title"));
    json_object_update_missing(json_at(load, "params"), json_at(r->sheet, "own"));
    json_object_set_new(item, "load", load);
    plan_free(&plan);
    free(copy);
    return rc;
}

/* Each word is KEY=FROM..TO. The value follows from the student's name, so it stays the same. */
static int read_own_delays(struct reader *r, char *rest)
{
    if (r->first_run)
        return fail(r->err, "'" OWN_DELAYS "...' must come before the first command.");
    for (char *word; (word = next_word(&rest));) {
        char *key = strsep(&word, "="), *to = word ? strstr(word, "..") : NULL;
        if (to)
            *to = 0;
        int64_t low = to ? str_int(word, -1) : -1, high = to ? str_int(to + 2, -1) : -1;
        if (params_index(key, r->err) < 0)
            return -1;
        if (!str_starts(key, "delay.") || low < 0 || high < low || high > 1000)
            return fail(r->err, "write each delay in whole ms up to 1000, as in delay.internet=50..150.");
        char *label = xprintf("%s\n%s\n%s", r->id, r->student, key);
        struct rng rng = rng_new(1, label);
        json_object_set_new(json_at(r->sheet, "own"), key,
                            json_integer(low + (int64_t)(rng_uniform(&rng) * (double)(high - low + 1))));
        free(label);
    }
    return 0;
}

/* Adds a line to the open item, or starts one if there is none. Returns the item. */
static json_t *extend(const struct reader *r, json_t *item, const char *key, const char *joint,
                      const char *line)
{
    char *text = xprintf("%s%s%s", json_text(item, key), item ? joint : "", line);
    if (!item)
        json_array_append_new(r->list, item = json_pack("{si}", "line", r->line));
    json_object_set_new(item, key, json_string(text));
    free(text);
    return item;
}

static int read_line(struct reader *r, char *line)
{
    size_t digits = strspn(line, "0123456789");
    bool in_steps = r->list == json_at(r->sheet, "steps");
    json_t *open = r->open;
    r->open = NULL;
    if (str_starts(line, "```")) {
        r->fenced = !r->fenced;
    } else if (r->fenced && in_steps) {
        r->open = extend(r, open, "code", "\n", line);
    } else if (!*line) {
        return 0;
    } else if (str_starts(line, "# ")) {
        json_object_set_new(r->sheet, "title", json_string(line + 2));
    } else if (str_eq(line, "## Questions") || str_eq(line, "## Answers")) {
        r->list = json_at(r->sheet, str_eq(line, "## Answers") ? "answers" : "questions");
    } else if (*line == '#') {
        return fail(r->err, "the only headings are '# TITLE', '## Questions' and '## Answers'.");
    } else if (str_starts(line, OWN_DELAYS)) {
        return read_own_delays(r, line + strlen(OWN_DELAYS));
    } else if (!open && in_steps && str_starts(line, "    ")) {
        json_t *step = extend(r, NULL, "command", "", line + 4);
        if (!str_starts(line + 4, RUN))
            return 0;
        r->first_run = r->first_run ? r->first_run : line + 4 + strlen(RUN);
        return read_run(r, step, line + 4 + strlen(RUN));
    } else if (digits && str_starts(line + digits, ". ")) {
        r->open = extend(r, NULL, "text", "", in_steps ? line : line + digits + 2);
    } else if (!open && !in_steps) {
        return fail(
            r->err,
            "a question or an answer starts with its number, as in '1. How long?', and has one paragraph.");
    } else {
        r->open = extend(r, open, "text", " ", line + strspn(line, " "));
    }
    return 0;
}

/* Flags in a question are added to the sheet's first run. */
static int finish(struct reader *r)
{
    json_t *questions = json_at(r->sheet, "questions"), *question;
    size_t i, count = json_array_size(questions), answers = json_array_size(json_at(r->sheet, "answers"));
    if (r->fenced)
        return fail(r->err, "a block that ``` opened is never closed.");
    if (!count || count > MAX_QUESTIONS || answers != count)
        return fail(r->err,
                    "there are %zu questions and %zu answers. A sheet has 1 to %d under '## Questions', and "
                    "as many under '## Answers'.",
                    count, answers, MAX_QUESTIONS);
    r->line = 1;
    int rc = *json_text(r->sheet, "title") ? 0 : fail(r->err, "a sheet starts with '# TITLE'.");
    json_array_foreach (questions, i, question) {
        const char *flags = rc ? NULL : strstr(json_text(question, "text"), "`--");
        if (!flags)
            continue;
        char *words = xprintf("%.*s %.*s", (int)strcspn(r->first_run ? r->first_run : "", "#"),
                              r->first_run ? r->first_run : "", (int)strcspn(flags + 1, "`"), flags + 1);
        r->line = (int)json_int(question, "line");
        rc = read_run(r, question, words);
        free(words);
    }
    return rc;
}

json_t *sheet_load(const char *dir, const char *id, const char *student, struct error *err)
{
    char path[PATH_MAX];
    const char *built_in = asset_text(format(path, sizeof path, "docs/labs/%s.md", id));
    char *text =
             built_in ? xstrdup(built_in) : text_read(format(path, sizeof path, "%s/%s.md", dir, id), err),
         *rest = text;
    if (!text)
        return NULL;
    struct reader r = {built_in ? NULL : dir, id, student, .err = err};
    int rc = 0;
    r.sheet = json_pack("{ss so s{} s[] s[] s[]}", "title", "", "file",
                        json_lossy(built_in ? path : strrchr(path, '/') + 1), "own", "steps", "questions",
                        "answers");
    r.list = json_at(r.sheet, "steps");
    for (char *line; !rc && (line = strsep(&rest, "\n")) && (rest || *line);) {
        size_t len = strlen(line);
        while (len && strchr(" \t\r", line[len - 1]))
            line[--len] = 0;
        r.line++;
        rc = read_line(&r, line);
    }
    if (rc || finish(&r)) {
        fail(err, "%s, line %d: %s", json_text(r.sheet, "file"), r.line, err->text);
        json_decref(r.sheet);
        r.sheet = NULL;
    }
    free(text);
    return r.sheet;
}

json_t *sheet_ids(const char *dir)
{
    char name[64], pattern[PATH_MAX];
    json_t *ids = json_array();
    glob_t found = {0};
    for (const struct asset *a = assets; a->path; a++)
        if (asset_name(a, "docs/labs/", ".md", name))
            json_array_append_new(ids, json_string(name));
    for (size_t i = 0;
         dir && (i || !glob(format(pattern, sizeof pattern, "%s/*.md", dir), 0, NULL, &found)) &&
         i < found.gl_pathc;
         i++) {
        char *base = strrchr(found.gl_pathv[i], '/') + 1;
        *strrchr(base, '.') = 0;
        json_array_append_new(ids, json_lossy(base));
    }
    globfree(&found);
    return ids;
}

int sheets_check(const char *dir, struct error *err)
{
    static const char allowed[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.";
    char path[PATH_MAX];
    json_t *built_in = sheet_ids(NULL), *ids = sheet_ids(dir);
    int rc = dir && json_equal(ids, built_in)
                 ? fail(err, "--sheets: there is no file that ends in .md in %s.", dir)
                 : 0;
    for (size_t i = json_array_size(built_in); !rc && i < json_array_size(ids); i++) {
        const char *id = json_string_value(json_array_get(ids, i));
        if (id[strspn(id, allowed)] || strlen(id) > 60 ||
            asset_text(format(path, sizeof path, "docs/labs/%s.md", id))) {
            rc = fail(err,
                      "%s.md: a sheet's name has up to 60 of A-Z, a-z, 0-9 and -_. and is not that of a "
                      "built-in sheet.",
                      id);
            break;
        }
        json_t *sheet = sheet_load(dir, id, "", err), *answers = sheet ? sheet_answers(sheet, err) : NULL;
        rc = answers ? 0 : -1;
        json_decref(answers);
        json_decref(sheet);
    }
    json_decref(built_in);
    json_decref(ids);
    return rc;
}
