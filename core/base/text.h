/* Text as people type and save it. */
#pragma once

#include "core/base/buf.h"

enum { TEXT_FILE_MAX = 1 << 20 };

/* Turns UTF-8, UTF-16 or UTF-32, with or without a byte-order mark and with any line ends, into UTF-8
 * with LF. Returns NULL and names the cause for anything else. The caller frees the result. */
char *text_decode(const char *data, size_t len, const char *name, struct error *err);
/* The same for a file of at most TEXT_FILE_MAX bytes. If there is none, it may be a built-in example. */
char *text_read(const char *path, struct error *err);
bool text_is_utf8(const char *text);
/* Whether it has a byte below the space, such as a line's end. */
bool text_has_controls(const char *text);
/* Cuts white space from both ends, in place. */
char *text_trim(char *text);
/* Equal but for case and for the marks between words: MIP_IMS is mip-ims. */
bool text_alike(const char *a, const char *b);

/* Finds the name nearest to a mistyped one: start as {.typed = ...} and offer every name. */
struct guess {
    const char *typed;
    int edits;     /* to the name in the hint */
    char hint[96]; /* " Did you mean 'x'?", or empty */
};
void guess_offer(struct guess *g, const char *name);
