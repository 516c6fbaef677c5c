/* params: the table of parameters. */
#include "core/cli/cli.h"
#include "core/cli/table.h"

static const char *const link_kinds[] = {"delay", "jitter", "loss", "rate"};

/* The link that a parameter belongs to, or NULL. */
static const char *link_of(const struct param *p)
{
    char name[64];
    const char *dot = strchr(p->name, '.');
    for (int k = 0; dot && k < ARRAY_LEN(link_kinds); k++)
        if (str_starts(p->name, link_kinds[k]) &&
            params_exact(format(name, sizeof name, "jitter%s", dot)) >= 0)
            return dot + 1;
    return NULL;
}

/* Each link has the same four, so the manual gives them once. */
static void print_links(void)
{
    char name[64];
    puts("\n| For each link | Allowed | Meaning |\n|---|---|---|");
    for (int k = 0; k < ARRAY_LEN(link_kinds); k++) {
        const struct param *p = params_at(params_exact(format(name, sizeof name, "%s.hss", link_kinds[k])));
        struct buf allowed = {0};
        param_allowed(p, &allowed);
        printf("| `%s.LINK` | %s | %.*s |\n", link_kinds[k], allowed.data,
               (int)(strstr(p->help, " between") - p->help), p->help);
        buf_free(&allowed);
    }
    puts("\n| LINK | Default delay | Between |\n|---|---|---|");
    for (int i = 0; i < params_count(); i++)
        if (link_of(params_at(i)) && str_starts(params_at(i)->name, "delay."))
            printf("| `%s` | %gms | %s |\n", link_of(params_at(i)), params_at(i)->initial,
                   strstr(params_at(i)->help, "between ") + strlen("between "));
}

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
    json_t *list = json_array();
    struct error err;
    struct table t;
    struct plan plan;
    plan_init(&plan);
    int rc = args_plan(args, NULL, &plan, &err);
    struct scenario known = *plan.sc; /* for its parameters alone */
    plan_free(&plan);
    for (int i = 0; i < sc_count(&known); i++)
        if (!word || strcasestr(sc_param(&known, i)->name, word))
            json_array_append_new(list, param_json(sc_param(&known, i)));
    if (rc || (!json_array_size(list) && params_index(word, &err) < 0)) {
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
    for (size_t i = 0; i < json_array_size(list); i++) {
        const struct param *p =
            sc_param(&known, sc_index(&known, json_text(json_array_get(list, i), "name"), NEVER_FAILS));
        if (!markdown || word || !link_of(p))
            add_row(&t, p, markdown);
    }
    if (!markdown)
        table_print(&t);
    else if (!word)
        print_links();
    json_decref(list);
    return EXIT_DONE;
}
