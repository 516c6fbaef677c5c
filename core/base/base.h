/* What every file needs: allocation, error texts, the log and byte order. */
#pragma once

#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#define ARRAY_LEN(a) ((int)(sizeof(a) / sizeof((a)[0])))
#define PRINTF(text, first) __attribute__((format(printf, text, first)))
/* Copies a string into an array, cutting it to fit. */
#define COPY(array, text) format(array, sizeof(array), "%s", text)

/* Times and durations, in nanoseconds. */
typedef int64_t nsec;
#define US ((nsec)1000)
#define MS (1000 * US)
#define SEC (1000 * MS)

/* These end the process when memory runs out. The caller frees the result; xalloc zeroes it. */
void *xalloc(size_t size) __attribute__((returns_nonnull));
void *xrealloc(void *old, size_t size) __attribute__((returns_nonnull));
void *xmemdup(const void *data, size_t len) __attribute__((returns_nonnull)); /* adds a NUL */
char *xstrdup(const char *text) __attribute__((returns_nonnull));
char *xprintf(const char *fmt, ...) PRINTF(1, 2) __attribute__((returns_nonnull));
/* free() is this, so that a search can see a block that is leaked, freed twice or used afterwards. */
void heap_free(void *block);
#define free heap_free
/* Frees *slot and puts a copy of text there, or NULL. */
void str_set(char **slot, const char *text);

/* snprintf where cutting is acceptable. Returns out. */
char *format(char *out, size_t size, const char *fmt, ...) PRINTF(3, 4);
/* Writes a number in decimal, as printf would but faster, and returns the NUL at its end. */
char *str_digits(char *out, uint64_t value);
/* Both are false when either string is NULL. */
bool str_eq(const char *a, const char *b);
bool str_starts(const char *text, const char *prefix);
/* Copies the next of the words that spaces part in *at, and moves *at past it. False at the end, or if it is
 * NULL. */
bool str_next_word(const char **at, char *word, size_t size);
/* The decimal or 0x number in text, or fallback if there is none. */
int64_t str_int(const char *text, int64_t fallback);

/* Why something failed, in words for the user. */
struct error {
    char text[2048];
};
/* Fills err and returns -1. The arguments may point into err. A caller that only asks whether a name exists
 * passes NULL. */
int fail(struct error *err, const char *fmt, ...) PRINTF(2, 3);
/* The err of a call whose input is the program's own, or was checked before. A failure is then fatal. */
extern struct error *const NEVER_FAILS;
/* Tells the user of a failure that the program can go on without. */
void warn_of(const struct error *err);

/* One line in the log, after the time on the capture's clock. */
void log_line(const char *fmt, ...) PRINTF(1, 2);
/* Logs a fault of the program itself, and aborts. */
_Noreturn void fatal(const char *fmt, ...) PRINTF(1, 2);

/* Network byte order at any alignment. */
static inline uint16_t get16(const uint8_t *p)
{
    return (uint16_t)(p[0] << 8 | p[1]);
}
static inline uint32_t get32(const uint8_t *p)
{
    return (uint32_t)get16(p) << 16 | get16(p + 2);
}
static inline uint64_t get64(const uint8_t *p)
{
    return (uint64_t)get32(p) << 32 | get32(p + 4);
}
static inline void put16(uint8_t *p, uint32_t v)
{
    p[0] = (uint8_t)(v >> 8);
    p[1] = (uint8_t)v;
}
static inline void put32(uint8_t *p, uint32_t v)
{
    put16(p, v >> 16);
    put16(p + 2, v);
}
static inline void put64(uint8_t *p, uint64_t v)
{
    put32(p, (uint32_t)(v >> 32));
    put32(p + 4, (uint32_t)v);
}
