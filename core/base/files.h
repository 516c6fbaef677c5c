/* The files of one run: in a folder, or only in memory. They are appended to and never changed. */
#pragma once

#include <stdio.h>

#include "core/base/buf.h"
#include "core/base/map.h"

/* Start it as {dir}. */
struct files {
    const char *dir; /* borrowed; NULL keeps everything in memory */
    struct map by_name;
    uint64_t bytes; /* written so far */
};

/* What is yet to be written to a file, to append to. It lasts as long as the set. */
struct buf *files_get(struct files *f, const char *name);
/* Writes what is pending. Fails with the cause, or past the limit of size. */
int files_flush(struct files *f, struct error *err);
/* A stream of what has been flushed, which the caller closes; or NULL. */
FILE *files_read(const struct files *f, const char *name);
void files_free(struct files *f);
