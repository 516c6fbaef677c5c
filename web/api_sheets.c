/* The routes about the lab sheets, which are inside the program. */
#include "core/base/assets.h"
#include "web/api.h"
#include "web/sheet.h"

void get_sheets(struct request *r)
{
    char name[64];
    if (!request_store(r))
        return;
    json_t *sheets = json_object();
    for (const struct asset *a = assets; a->path; a++) {
        if (!asset_name(a, "docs/labs/", ".md", name))
            continue;
        json_t *sheet = sheet_read(a->text);
        json_object_del(sheet, "answers");
        json_object_update_new(
            sheet, json_pack("{ss sb}", "file", a->path, "withheld", sheet_is_withheld(r->store, name)));
        json_object_set_new(sheets, name, sheet);
    }
    reply_json(r, 200, json_pack("{so}", "sheets", sheets));
}

/* NULL means that it has answered. */
static const char *named_sheet(struct request *r)
{
    char path[96];
    const char *text = asset_text(format(path, sizeof path, "docs/labs/%s.md", r->name));
    if (!text)
        reply_error(r, 404, "there is no such sheet. GET /api/sheets lists them.");
    return text && request_store(r) ? text : NULL;
}

void get_answers(struct request *r)
{
    const char *text = named_sheet(r);
    if (text && !r->teacher && sheet_is_withheld(r->store, r->name))
        reply_error(r, 403, "the teacher is withholding the answers to this sheet.");
    if (r->answered)
        return;
    json_t *sheet = sheet_read(text);
    reply_json(r, 200, json_pack("{sO}", "answers", json_at(sheet, "answers")));
    json_decref(sheet);
}

void patch_sheet(struct request *r)
{
    struct error err;
    const json_t *withheld = json_at(r->body, "withheld");
    if (!named_sheet(r))
        return;
    if (!r->teacher)
        reply_error(r, 403, "only the teacher can withhold or release answers.");
    else if (!json_is_boolean(withheld) || json_object_size(r->body) > 1)
        reply_error(r, 400, "allowed is {\"withheld\": true} or false.");
    else if (sheet_withhold(r->store, r->name, json_is_true(withheld), &err))
        reply_error(r, 507, "%s", err.text);
    else
        reply_json(r, 200, json_incref(r->body));
}
