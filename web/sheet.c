#include "web/sheet.h"

#include "core/run/plan.h"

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

/* A new object for the words after "imslab run", or NULL if this build cannot run them. */
static json_t *read_run(const char *words)
{
    struct plan plan;
    struct error err;
    char *copy = xstrdup(words), *rest = copy;
    int rc = 0;
    plan_init(&plan);
    for (char *word, *value; !rc && (word = next_word(&rest));)
        if (!str_starts(word, "--"))
            rc = plan_read_file(&plan, word, &err);
        else if (!(value = next_word(&rest)))
            rc = -1;
        else if ((rc = plan_set(&plan, word + 2, value, &err)) > 0) {
            const char *key = str_eq(word, "--set") ? strsep(&value, "=") : word + 2;
            rc = value ? scenario_set(plan.sc, key, value, &err) : -1;
        }
    json_t *load = rc ? NULL : plan_json(&plan);
    plan_free(&plan);
    free(copy);
    return load;
}

/* Flags in a question are added to the sheet's first run. */
static void load_questions(json_t *questions, const char *first_run)
{
    for (size_t i = 0; i < json_array_size(questions); i++) {
        json_t *question = json_array_get(questions, i);
        const char *flags = strstr(json_text(question, "text"), "`--");
        char *words = flags ? xprintf("%s %.*s", first_run, (int)strcspn(flags + 1, "`"), flags + 1) : NULL;
        if (words)
            json_object_set_new(question, "load", read_run(words));
        free(words);
    }
}

/* Adds a line to the last item, or starts one if there is none. Returns the item. */
static json_t *extend(json_t *list, json_t *item, const char *key, const char *joint, const char *line)
{
    char *text = xprintf("%s%s%s", json_text(item, key), item ? joint : "", line);
    if (!item)
        json_array_append_new(list, item = json_object());
    json_object_set_new(item, key, json_string(text));
    free(text);
    return item;
}

json_t *sheet_read(const char *markdown)
{
    static const char run[] = "    imslab run ";
    json_t *sheet = json_pack("{ss s[] s[] s[]}", "title", "", "steps", "questions", "answers");
    json_t *list = json_at(sheet, "steps"), *open = NULL;
    char *copy = xstrdup(markdown), *rest = copy;
    const char *first_run = NULL;
    bool fenced = false;
    for (char *line; (line = strsep(&rest, "\n"));) {
        size_t digits = strspn(line, "0123456789");
        if (str_starts(line, "```")) {
            fenced = !fenced;
            open = NULL;
        } else if (fenced) {
            open = extend(list, open, "code", "\n", line);
        } else if (!*line) {
            open = NULL;
        } else if (str_starts(line, "# ")) {
            json_object_set_new(sheet, "title", json_string(line + 2));
        } else if (str_starts(line, "## ")) {
            list = json_at(sheet, str_eq(line, "## Answers") ? "answers" : "questions");
        } else if (!open && str_starts(line, "    ")) {
            json_t *step = extend(list, NULL, "command", "", line + 4);
            if (str_starts(line, run))
                json_object_set_new(step, "load", read_run(line + strlen(run)));
            if (str_starts(line, run) && !first_run)
                first_run = line + strlen(run);
        } else if (digits && str_starts(line + digits, ". ")) {
            open = extend(list, NULL, "text", "", line + digits + 2);
        } else {
            open = extend(list, open, "text", " ", line + strspn(line, " "));
        }
    }
    load_questions(json_at(sheet, "questions"), first_run ? first_run : "");
    free(copy);
    return sheet;
}
