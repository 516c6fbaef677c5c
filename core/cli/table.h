/* Columns of text for a terminal. */
#pragma once

#include "core/base/json.h"

enum { TABLE_COLUMNS = 20 };

struct table {
    json_t *cells;
    int columns;
    bool right[TABLE_COLUMNS];
};

/* The headings are separated by |, and one that starts with > is aligned to the right. */
void table_start(struct table *t, const char *headings);
/* Cells fill the rows from the left. */
void table_text(struct table *t, const char *fmt, ...) PRINTF(2, 3);
/* NAN is a dash. With -1 decimals it has as many as it needs. */
void table_number(struct table *t, double value, int decimals);
void table_end_row(struct table *t);
/* Prints it on standard output and frees it. */
void table_print(struct table *t);
/* Appends parameters as KEY=VALUE words. */
void params_words(const json_t *params, struct buf *out);
