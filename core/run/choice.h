/* From what a user wrote to schemes: names, and files that end in .c. */
#pragma once

#include "core/scheme/file.h"

/* Where the words come from, which decides how far a file is trusted. */
struct wording {
    enum { FROM_NETWORK /* names no file */, FROM_FILE /* the sandbox */, FROM_COMMAND_LINE } from;
    const char *dir;            /* where a relative path starts; may be NULL */
    const struct scheme *extra; /* one more that it may name; may be NULL */
};

/* Compiles a source in the sandbox. What the compiler says is appended to said, which may be NULL. */
const struct scheme *scheme_from_source(const char *path, const char *source, struct buf *said,
                                        struct error *err);
/* The scheme of a stored run, to run it again. */
const struct scheme *scheme_to_rerun(const json_t *run, struct error *err);
const struct scheme *scheme_choose(const char *word, const struct wording *w, struct error *err);
/* Reads "all", names and paths, joined by commas, into a list that ends with NULL. */
int schemes_parse(const char *text, const struct wording *w, const struct scheme *out[MAX_SCHEMES + 1],
                  struct error *err);
/* Adds one to such a list, unless it is there. */
int schemes_add(const struct scheme *list[MAX_SCHEMES + 1], const struct scheme *scheme, struct error *err);
/* How a command names it. */
const char *scheme_word(const struct scheme *scheme);
