/* What the store's files share. */
#pragma once

#include <sqlite3.h>

#include "core/store/store.h"

#define DISK_FULL "the disk is full"
#define CUT_SHORT "interrupted: its process ended before it could store a result."
#define OWNER_FILE "owner"
#define NETWORK_REMEDY "Give each host a database of its own with --db, and join them with 'imslab merge'."

struct store {
    sqlite3 *db;
    char *path, *home, *runs_dir; /* the file, its folder and the runs' own; absolute and without links */
    char *unwritable;             /* why not, or NULL */
    bool on_network;              /* other hosts may use the file too */
    int reserve; /* a descriptor of room on the disk, held back to store how a run ended; or 0 */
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
/* Runs one statement in a transaction of its own. */
int sql_change(struct store *s, sqlite3_stmt *statement, struct error *err);
/* Starts a transaction that writes. */
int sql_begin(struct store *s, struct error *err);
const char *sql_text(sqlite3_stmt *row, int column);

/* Opens the file anew. Without may_write nothing is written to it or beside it. */
int store_connect(struct store *s, bool may_write, struct error *err);
/* A store of a file that exists, which stays as it is. */
struct store *store_open_source(const char *path, struct error *err);
/* Writes a run's status, summary and result into its row, within a transaction. */
int run_save(struct store *s, const json_t *run, struct error *err);
/* Makes the folder of the run with this row under out, and sets its dir, within a transaction. */
int folder_make(struct store *s, json_t *run, const char *uid, const char *out, struct error *err);
/* The same in two steps, for a row that is committed between them: folder_reserve only chooses the name. */
int folder_reserve(struct store *s, json_t *run, struct error *err);
int folder_claim(const struct store *s, const char *uid, const char *path, struct error *err);
/* Marks a run as alive, for every host, until the descriptor that it returns is closed. Or -1. */
int folder_hold(const char *path, struct error *err);
bool folder_is_held(const char *path);
/* Where the folder with these columns is now. */
char *folder_path(const struct store *s, const char *uid, const char *dir, const char *origin,
                  char out[PATH_MAX]);
bool folder_owned(const struct store *s, const char *uid, const char *path);
/* Removes the files that a run writes, and then the folder unless someone has put more there. */
void folder_remove(const char *path);
/* Removes a folder that was made but never claimed. Returns whether there is none left. */
bool folder_remove_unclaimed(const char *path);
/* Finds the folders that format 1 names by absolute paths, within a transaction. */
#define HAS_OLD_PATH "substr(dir, 1, 1) = '/'"
int folders_migrate(struct store *s, struct error *err);
