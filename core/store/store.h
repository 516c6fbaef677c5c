/* Results, in one SQLite file that any number of processes may use at once. A run is a JSON object with the
 * keys of docs/results.md. A store belongs to one thread. */
#pragma once

#include "core/params/scenario.h"

enum { STORE_FORMAT = 3, LABEL_MAX = 200 };

struct store;

/* A NULL path is the default under $XDG_DATA_HOME. It makes the file if there is none, and marks as failed
 * the runs whose process has died. A file that cannot be written is left as it is: it can be read, in any
 * format, and each change fails with the cause. */
struct store *store_open(const char *path, struct error *err);
/* The same, but it makes no file. One that is not there is an empty store, or with must_exist an error. */
struct store *store_open_existing(const char *path, bool must_exist, struct error *err);
void store_close(struct store *s);
const char *store_path(const struct store *s);
/* Where runs' folders go unless --out says otherwise. */
const char *store_runs_dir(const struct store *s);

/* Adds run as running, makes its folder under out, and sets its id and dir. Returns a descriptor that
 * marks the run as alive until it is closed, or -1. point identifies its place in a sweep. */
int store_begin(struct store *s, json_t *run, const char *out, const char *point, struct error *err);
int store_finish(struct store *s, const json_t *run, struct error *err);
/* Makes what is stored outlast a power cut. */
void store_sync(struct store *s);

/* New objects, or NULL. */
json_t *store_get(struct store *s, int64_t id, struct error *err);
json_t *store_find_point(struct store *s, const char *point);
/* Takes an id, a folder's name such as fim-7, or "last". */
json_t *store_lookup(struct store *s, const char *name, struct error *err);

struct store_query {
    /* Words that must all occur in the id, scheme, status, name, label, owner or changed parameters.
     * KEY=VALUE finds the runs with that value, changed or not. */
    const char *search;
    int limit, offset; /* a limit of 0 is none */
    const char *owner; /* only this student's; may be NULL */
    bool final;        /* without the attempts that were repeated */
};

/* A new object: total, and runs, newest first, each without its params and handovers. */
json_t *store_list(struct store *s, const struct store_query *query, struct error *err);
int store_label(struct store *s, int64_t id, const char *label, struct error *err);
/* Removes a run, and its files if they belong to this database. One that is running is refused. Returns 1 if
 * the files are another database's and stay. */
int store_remove(struct store *s, int64_t id, struct error *err);
/* Copies the finished runs of another file that are not here yet, with their folders, and completes those
 * that are. It adds to the report's counts added and completed, and to its list missing a sentence for each
 * thing that it could not bring. */
int store_merge(struct store *s, const char *path, json_t *report, struct error *err);

/* Whether a handover of the run lost its call. */
bool run_dropped(const json_t *run);
/* The resolved scenario of a stored run, whatever the defaults have since become. own is its scheme's
 * parameters. The caller frees it. */
struct scenario *run_scenario(const json_t *run, const struct param *own, struct error *err);
