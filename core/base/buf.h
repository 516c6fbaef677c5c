/* A growing byte string. Start it as {0}; data always ends in a NUL that len does not count. */
#pragma once

#include "core/base/base.h"

struct buf {
    char *data;
    size_t len, cap;
};

/* Appends len zero bytes and returns them; they move at the next append. */
uint8_t *buf_grow(struct buf *b, size_t len);
void buf_add(struct buf *b, const void *data, size_t len);
void buf_str(struct buf *b, const char *text);
void buf_printf(struct buf *b, const char *fmt, ...) PRINTF(2, 3);
/* Appends an integer of 1 to 8 bytes in network order. */
void buf_int(struct buf *b, uint64_t value, int bytes);
/* Appends text so that it stays text in HTML or XML, in one CSV cell, or as one word of a shell. */
void buf_xml(struct buf *b, const char *text);
void buf_csv(struct buf *b, const char *text);
void buf_shell(struct buf *b, const char *text);
/* Gives back the room that is not in use. */
void buf_shrink(struct buf *b);
/* Removes the first len bytes. */
void buf_drop(struct buf *b, size_t len);
/* The contents, never NULL. */
const char *buf_text(const struct buf *b);
static inline uint8_t *buf_bytes(const struct buf *b)
{
    return (uint8_t *)b->data;
}
/* Hands the contents to the caller and empties b. */
char *buf_take(struct buf *b);
void buf_free(struct buf *b);
