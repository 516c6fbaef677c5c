/* The files that a user's scheme can start from. */
#include "core/base/assets.h"
#include "core/scheme/file.h"

/* Replaces what stands between the last start and the next end. */
static void replace(struct buf *text, const char *start, char end, const char *with)
{
    const char *from = NULL;
    struct buf out = {0};
    for (const char *at = text->data; (at = strstr(at, start)); at++)
        from = at + strlen(start);
    if (!from)
        return;
    buf_printf(&out, "%.*s%s%s", (int)(from - text->data), text->data, with, strchrnul(from, end));
    buf_free(text);
    *text = out;
}

json_t *scheme_starters(void)
{
    json_t *all = json_pack("{ss ss}", "scheme.c", asset_text("docs/schemes/scheme.c"), "careless.c",
                            asset_text("docs/schemes/careless.c"));
    for (const struct asset *a = assets; a->path; a++) {
        struct buf text = {0};
        if (!str_starts(a->path, "roles/schemes/") || !str_eq(strrchr(a->path, '.'), ".c"))
            continue;
        buf_str(&text, a->text);
        replace(&text, "const struct scheme scheme_", ' ', "mine");
        replace(&text, "    .name = \"", '"', "mine");
        replace(&text, "    .title = \"", '"', "Mine");
        json_object_set_new(all, strrchr(a->path, '/') + 1, json_string(text.data));
        buf_free(&text);
    }
    return all;
}
