#include "core/cli/table.h"

void table_start(struct table *t, const char *headings)
{
    *t = (struct table){json_array()};
    for (const char *at = headings; at && t->columns < TABLE_COLUMNS;
         at = strchr(at, '|') ? strchr(at, '|') + 1 : NULL) {
        at += t->right[t->columns++] = *at == '>';
        table_text(t, "%.*s", (int)strcspn(at, "|"), at);
    }
}

void table_text(struct table *t, const char *fmt, ...)
{
    char text[512];
    va_list args;
    va_start(args, fmt);
    vsnprintf(text, sizeof text, fmt, args);
    va_end(args);
    for (char *c = text; *c; c++)
        if ((unsigned char)*c < ' ')
            *c = ' ';
    json_array_append_new(t->cells, json_lossy(text));
}

void table_number(struct table *t, double value, int decimals)
{
    if (isnan(value))
        table_text(t, "-");
    else if (decimals < 0)
        table_text(t, "%.10g", value);
    else
        table_text(t, "%.*f", decimals, value);
}

void table_end_row(struct table *t)
{
    while (json_array_size(t->cells) % t->columns)
        table_text(t, "%s", "");
}

static int width_of(const char *text)
{
    int width = 0;
    for (; *text; text++)
        width += (*text & 0xc0) != 0x80;
    return width;
}

void table_print(struct table *t)
{
    int widths[TABLE_COLUMNS] = {0};
    struct buf line = {0};
    size_t i;
    json_t *cell;
    json_array_foreach (t->cells, i, cell)
        widths[i % t->columns] = MAX(widths[i % t->columns], width_of(json_string_value(cell)));
    json_array_foreach (t->cells, i, cell) {
        int column = (int)(i % t->columns), pad = widths[column] - width_of(json_string_value(cell));
        buf_printf(&line, "%*s%s%*s  ", t->right[column] ? pad : 0, "", json_string_value(cell),
                   t->right[column] ? 0 : pad, "");
        if (column < t->columns - 1)
            continue;
        while (line.len && line.data[line.len - 1] == ' ')
            line.len--;
        printf("%.*s\n", (int)line.len, line.data);
        line.len = 0;
    }
    buf_free(&line);
    json_decref(t->cells);
}

void params_words(const json_t *params, struct buf *out)
{
    const char *key;
    json_t *value;
    json_object_foreach ((json_t *)params, key, value) {
        buf_printf(out, "%s%s=", out->len ? " " : "", key);
        if (json_is_string(value))
            buf_printf(out, "%.60s", json_string_value(value));
        else if (json_is_boolean(value))
            buf_str(out, json_is_true(value) ? "on" : "off");
        else
            buf_printf(out, "%.10g", json_number_value(value));
    }
}
