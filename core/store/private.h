/* What the store's files share. */
#pragma once

#include <sqlite3.h>

#include "core/store/store.h"

struct store {
    sqlite3 *db;
    char *path, *runs_dir;
};

/* Prepares sql with arguments of these types: i is int64_t, s a string, j a json_t. NULL on failure. */
sqlite3_stmt *sql_prepare(struct store *s, const char *sql, const char *types, ...);
/* Runs a statement to its end and frees it. */
int sql_run(struct store *s, sqlite3_stmt *statement, struct error *err);
int sql_exec(struct store *s, const char *sql, struct error *err);
/* The first column of the first row, or 0. It frees the statement. */
int64_t sql_number(sqlite3_stmt *statement);
int sql_failure(struct store *s, struct error *err);
/* Commits if rc is 0, else rolls back. Returns the result. */
int sql_end(struct store *s, int rc, struct error *err);
int schema_check(struct store *s, const char *schema, const char *path, struct error *err);
void sweep_dead_runs(struct store *s);
