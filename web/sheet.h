/* Reads a lab sheet, in the few forms of Markdown that docs/labs uses. */
#pragma once

#include "core/base/json.h"

/* A new object with title, steps, questions and answers. A step has text, code or a command. A command or a
 * question that asks for a run has load, a body for POST /api/runs. */
json_t *sheet_read(const char *markdown);
