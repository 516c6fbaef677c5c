/* example: the files that the manual names. */
#include <stdio.h>

#include "core/base/assets.h"
#include "core/base/text.h"
#include "core/cli/cli.h"
#include "core/cli/table.h"

int cmd_example(const struct args *args)
{
    const char *name = arg_operand(args, 0);
    struct guess guess = {.typed = name};
    struct table t;
    struct error err;
    json_t *starters = scheme_starters(), *source;
    const char *file;
    if (!name)
        table_start(&t, "File|About");
    json_object_foreach (starters, file, source) {
        const char *text = json_string_value(source);
        if (name) {
            guess_offer(&guess, file);
            continue;
        }
        table_text(&t, "%s", file);
        table_text(&t, "%.*s", (int)strcspn(text + 3, ":\n"), text + 3);
    }
    source = name ? json_object_get(starters, name) : NULL;
    bool printed = source && fputs(json_string_value(source), stdout) >= 0;
    json_decref(starters);
    if (printed)
        return EXIT_DONE;
    for (const struct asset *a = assets; a->path; a++) {
        if (!asset_is_example(a->path))
            continue;
        const char *base = strrchr(a->path, '/') + 1, *about = str_starts(a->text, "# ") ? a->text + 2 : "";
        if (str_eq(name, a->path) || str_eq(name, base))
            return fputs(a->text, stdout) < 0;
        if (name) {
            guess_offer(&guess, base);
            continue;
        }
        table_text(&t, "%s", a->path);
        table_text(&t, "%.*s", (int)strcspn(about, "\n"), about);
    }
    if (!name) {
        table_print(&t);
        return EXIT_DONE;
    }
    fail(&err, "there is no example '%.60s'.%s 'imslab example' lists them.", name, guess.hint);
    return complain(&err, EXIT_INPUT);
}
