/* Files and folders. Functions that take err return 0, or -1 with the path and the cause. */
#pragma once

#include "core/base/buf.h"

/* Appends a whole file to out; one of more than limit bytes is an error. */
int file_read(const char *path, size_t limit, struct buf *out, struct error *err);
/* Writes DIR/NAME through a temporary file, so that a failure leaves any earlier one whole. */
int file_write(const char *dir, const char *name, const void *data, size_t len, struct error *err);
/* Writes one value to a file that exists, as in /proc. Returns 0, or -1 with errno. */
int file_poke(const char *path, const char *value);
/* Writes all of data, waiting if it must. */
bool fd_write(int fd, const void *data, size_t len);
/* One message on a Unix socket, with up to 4 descriptors. fd_receive returns its length, or -1. */
bool fd_send(int socket, const void *data, size_t len, const int *fds, int count);
ssize_t fd_receive(int socket, void *data, size_t room, int *fds, int count);
/* Appends the last lines of a file, indented, or nothing if it cannot be read. */
void file_tail(const char *path, int lines, struct buf *out);
/* Whether two paths lead to one file. */
bool file_same(const char *a, const char *b);
/* A new string that leads from one folder to a path. Both are absolute, with no "." or "..". */
char *path_relative(const char *from, const char *to);

/* Whether a name is that of a file which file_write or dir_complete had not finished. */
bool file_is_draft(const char *name);

/* Copies into a folder, which exists, each file of another that it lacks or has only the start of; or with
 * replace, every file. It leaves out links, drafts and the file named but. After an error it goes on with the
 * rest. Returns how many it copied, and leaves err empty unless something is missing. */
int dir_complete(const char *from, const char *to, bool replace, const char *but, struct error *err);
int dir_make(const char *path, struct error *err); /* with its parents */
void dir_remove(const char *path);                 /* with its contents; follows no link */
uint64_t dir_size(const char *path);               /* bytes */
