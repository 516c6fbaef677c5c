/* Lab sheets, in the few forms of Markdown that docs/teaching.md lists. */
#pragma once

#include "core/base/json.h"

/* A new array of ids: the built-in sheets, and then those in dir, which may be NULL. */
json_t *sheet_ids(const char *dir);
/* A new object with title, steps, questions, answers, and in own this student's delays. A step has text, code
 * or a command. A command or a question that asks for a run has load, a body for POST /api/runs. */
json_t *sheet_load(const char *dir, const char *id, const char *student, struct error *err);
/* Reads every sheet, and works out its answers. */
int sheets_check(const char *dir, struct error *err);
/* A new array of the model answers, with the figures that the lab measures. One that starts with a figure has
 * it under figure too. */
json_t *sheet_answers(const json_t *sheet, struct error *err);
