/* The files of one run: in a folder, or only in memory. They are appended to and never changed. */
#pragma once

#include <stdio.h>

#include "core/base/buf.h"
#include "core/base/map.h"

#define CAPTURE_FILE "capture.pcapng"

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

/* Appends a whole file, as file_read does. */
int files_load(const struct files *f, const char *name, size_t limit, struct buf *out, struct error *err);
/* The SHA-256 of a file in memory, in hexadecimal. */
char *files_sha256(struct files *f, const char *name, char out[65]);
/* Writes every file to a descriptor, for files_unpack in another process. */
bool files_pack(const struct files *f, int fd);
/* Reads that into a set in memory. It trusts nothing: a name that is not a run's, or more than limit bytes,
 * is an error. */
int files_unpack(struct files *f, int fd, size_t limit, struct error *err);
/* Writes a set in memory into a folder. The capture comes last, so whoever finds it finds the rest. */
int files_save(const struct files *f, const char *dir, struct error *err);
/* Whether a run writes a file or a folder of this name into its folder. */
bool files_is_own(const char *name);
