/* A hash table from byte strings to pointers. Start it as {0}. It copies keys and never owns values. */
#pragma once

#include "core/base/base.h"

struct map_entry {
    struct map_entry *next;
    void *value;
    uint64_t hash;
    size_t len;
    char key[];
};

struct map {
    struct map_entry **buckets;
    size_t size, count;
};

uint64_t hash_bytes(const void *data, size_t len);
void *map_get(const struct map *m, const void *key, size_t len);
/* Replaces any earlier value; NULL removes the key. */
void map_put(struct map *m, const void *key, size_t len, void *value);
/* The same with a string as the key. Looking for NULL finds nothing. */
void *map_find(const struct map *m, const char *key);
void map_set(struct map *m, const char *key, void *value);
/* The table's own copy of a key that it has. It lasts until the key is removed. */
const char *map_key(const struct map *m, const char *key);
/* Empties the table, giving each value to release unless that is NULL. */
void map_clear(struct map *m, void (*release)(void *value));

/* Visits every entry. The body must not add or remove any. */
struct map_entry *map_next(const struct map *m, const struct map_entry *after);
#define MAP_FOREACH(entry, m)                                                                                \
    for (struct map_entry * (entry) = map_next(m, NULL); entry; (entry) = map_next(m, entry))

/* A set of hashes, in a seventh of a map's memory. Start it as {0}, and free its slots. */
struct hash_set {
    uint64_t *slots;
    size_t size, count;
};

/* Returns whether it was there already. */
bool hash_set_add(struct hash_set *s, uint64_t hash);
