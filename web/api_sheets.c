/* The routes about the lab sheets themselves, and the glossary. */
#include "core/base/assets.h"
#include "web/api.h"
#include "web/sheet.h"

/* A teacher's sheet that has been edited into a mistake is listed with that mistake. */
void get_sheets(struct request *r)
{
    struct error err;
    size_t i;
    if (!request_store(r))
        return;
    json_t *sheets = json_object(), *ids = sheet_ids(r->config->sheets), *each;
    json_array_foreach (ids, i, each) {
        const char *id = json_string_value(each);
        json_t *sheet = sheet_load(r->config->sheets, id, r->student, &err);
        if (!sheet)
            sheet = json_pack("{ss s{} s[{so}] s[]}", "title", id, "own", "steps", "text",
                              json_lossy(err.text), "questions");
        json_object_del(sheet, "answers");
        json_object_set_new(sheet, "withheld", json_boolean(sheet_is_withheld(r->store, id)));
        json_object_set_new(sheets, id, sheet);
    }
    json_decref(ids);
    reply_json(r, 200, json_pack("{so}", "sheets", sheets));
}

json_t *request_sheet(struct request *r, const char *student)
{
    struct error err;
    json_t *ids = sheet_ids(r->config->sheets), *id, *sheet = NULL;
    size_t i;
    bool listed = false;
    json_array_foreach (ids, i, id)
        listed |= str_eq(json_string_value(id), r->name);
    json_decref(ids);
    if (!listed)
        reply_error(r, 404, "there is no such sheet. GET /api/sheets lists them.");
    else if (request_store(r) && !(sheet = sheet_load(r->config->sheets, r->name, student, &err)))
        reply_error(r, 500, "%s", err.text);
    return sheet;
}

json_t *request_answers(struct request *r, const json_t *sheet)
{
    struct error err;
    if (!request_await_cpu(r))
        return NULL;
    json_t *answers = sheet_answers(sheet, &err);
    request_leave_cpu();
    if (!answers)
        reply_error(r, 500, "%s", err.text);
    return answers;
}

void get_answers(struct request *r)
{
    json_t *sheet = request_sheet(r, r->student), *answers;
    if (sheet && !r->teacher && sheet_is_withheld(r->store, r->name))
        reply_error(r, 403, "the teacher is withholding the answers to this sheet.");
    else if (sheet && (answers = request_answers(r, sheet)))
        reply_json(r, 200, json_pack("{so}", "answers", answers));
    json_decref(sheet);
}

void patch_sheet(struct request *r)
{
    struct error err;
    const json_t *withheld = json_at(r->body, "withheld");
    json_decref(request_sheet(r, ""));
    if (r->answered)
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

void get_glossary(struct request *r)
{
    reply_json(r, 200, json_pack("{ss}", "markdown", asset_text("docs/glossary.md")));
}
