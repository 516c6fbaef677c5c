/* Short forms for jansson. The readers accept NULL, and a dotted path such as "messages.gm". */
#pragma once

#include <jansson.h>

#include "core/base/buf.h"

/* Enough digits for microseconds since the epoch. */
#define JSON_DIGITS JSON_REAL_PRECISION(16)

json_t *json_at(const json_t *object, const char *path);       /* borrowed, or NULL */
const char *json_text(const json_t *object, const char *path); /* borrowed, or "" */
double json_num(const json_t *object, const char *path);       /* or NAN */
int64_t json_int(const json_t *object, const char *path);      /* or 0 */
/* A new number rounded to so many decimals: an integer if it is whole, null for NAN. */
json_t *json_round(double value, int decimals);
/* A new string, with '?' for the bytes of text that is not UTF-8; null for NULL. */
json_t *json_lossy(const char *text);
/* Adds to the number at key, which starts at 0. */
void json_count(json_t *object, const char *key, int64_t by);
/* Appends the strings of an array, which may be NULL, with spaces between them. */
void json_words(const json_t *array, struct buf *out);
/* Appends value as compact JSON. */
void buf_json(struct buf *b, const json_t *value);
/* Writes value as one line, and releases it. */
bool json_send(int fd, json_t *value);
