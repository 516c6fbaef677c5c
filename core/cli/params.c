/* params: the table of parameters. */
#include "core/cli/cli.h"
#include "core/cli/table.h"

static void add_row(struct table *t, const struct param *p, bool markdown)
{
    struct buf initial = {0}, allowed = {0};
    param_format(p, p->initial, &initial);
    param_allowed(p, &allowed);
    const char *shown = p->derived ? "derived" : buf_text(&initial);
    if (markdown) {
        printf("| `%s` | %s | %s | ", p->name, shown, allowed.data);
        for (const char *c = p->help; *c; c++)
            printf(*c == '|' || *c == '*' ? "\\%c" : "%c", *c);
        puts(" |");
    } else {
        bool fits = allowed.len <= 24;
        table_text(t, "%s", p->name);
        table_text(t, "%s", shown);
        table_text(t, "%s", fits ? allowed.data : "see right");
        table_text(t, "%s%s%s", p->help, fits ? "" : ": ", fits ? "" : allowed.data);
    }
    buf_free(&initial);
    buf_free(&allowed);
}

int cmd_params(const struct args *args)
{
    const char *word = arg_operand(args, 0);
    bool markdown = arg(args, "markdown");
    json_t *list = params_json();
    struct error err;
    struct table t;
    for (int i = params_count() - 1; word && i >= 0; i--)
        if (!strcasestr(params_at(i)->name, word))
            json_array_remove(list, i);
    if (!json_array_size(list) && params_index(word, &err) < 0) {
        json_decref(list);
        return complain(&err, EXIT_INPUT);
    }
    if (arg(args, "json")) {
        print_json(json_pack("{so}", "params", list));
        return EXIT_DONE;
    }
    if (markdown)
        puts("| Parameter | Default | Allowed | Meaning |\n|---|---|---|---|");
    else
        table_start(&t, "Parameter|Default|Allowed|Meaning");
    for (size_t i = 0; i < json_array_size(list); i++)
        add_row(&t, params_at(params_index(json_text(json_array_get(list, i), "name"), NULL)), markdown);
    if (!markdown)
        table_print(&t);
    json_decref(list);
    return EXIT_DONE;
}
