/* A scheme that comes as one C file. It lasts as long as the process. Any thread may call these. */
#pragma once

#include "roles/schemes/scheme.h"

enum { SOURCE_MAX = 256 << 10 };

struct scheme_file {
    /* What a run keeps: path, sha256, source, and all that the scheme says of itself. */
    json_t *description;
    const char *path, *source; /* borrowed from that */
    /* Its code is in this process. Otherwise it has no hooks and no prediction here, and runs in the sandbox.
     */
    bool trusted;
};

static inline bool scheme_is_sandboxed(const struct scheme *scheme)
{
    return scheme->file && !scheme->file->trusted;
}

/* Compiles a source that the user trusts, and loads it into this process. Appends what the compiler says. */
const struct scheme *scheme_load(const char *path, const char *source, struct buf *said, struct error *err);
/* Stands for a scheme whose code stays out of this process. It trusts nothing in the description. */
const struct scheme *scheme_described(const json_t *description, struct error *err);
/* One that scheme_described has made of this very source, or NULL. */
const struct scheme *scheme_recall(const char *path, const char *source);

/* The scheme of a stored run, for reading its results. No code runs. */
const struct scheme *scheme_of_run(const json_t *run, struct error *err);
/* For tables. */
const char *run_title(const json_t *run);
/* A new object of each file that a user can start from, by its name: the example, and each built-in scheme
 * that is one file, renamed to mine. */
json_t *scheme_starters(void);
