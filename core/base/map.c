#include "core/base/map.h"

uint64_t hash_bytes(const void *data, size_t len)
{
    uint64_t hash = 0xcbf29ce484222325; /* FNV-1a */
    for (size_t i = 0; i < len; i++)
        hash = (hash ^ ((const uint8_t *)data)[i]) * 0x100000001b3;
    return hash ^ hash >> 32;
}

static struct map_entry **slot(const struct map *m, uint64_t hash, const void *key, size_t len)
{
    struct map_entry **at = &m->buckets[hash & (m->size - 1)];
    while (*at && ((*at)->hash != hash || (*at)->len != len || memcmp((*at)->key, key, len) != 0))
        at = &(*at)->next;
    return at;
}

static void grow(struct map *m)
{
    size_t size = m->size ? 2 * m->size : 16;
    struct map_entry **buckets = xalloc(size * sizeof(void *));
    for (size_t i = 0; i < m->size; i++)
        for (struct map_entry *e = m->buckets[i], *next; e; e = next) {
            next = e->next;
            e->next = buckets[e->hash & (size - 1)];
            buckets[e->hash & (size - 1)] = e;
        }
    free(m->buckets);
    m->buckets = buckets;
    m->size = size;
}

void *map_get(const struct map *m, const void *key, size_t len)
{
    struct map_entry *e = m->size ? *slot(m, hash_bytes(key, len), key, len) : NULL;
    return e ? e->value : NULL;
}

void map_put(struct map *m, const void *key, size_t len, void *value)
{
    if (m->count >= m->size)
        grow(m);
    uint64_t hash = hash_bytes(key, len);
    struct map_entry **at = slot(m, hash, key, len), *e = *at;
    if (e && value) {
        e->value = value;
    } else if (e) {
        *at = e->next;
        free(e);
        m->count--;
    } else if (value) {
        e = *at = xalloc(sizeof *e + len + 1);
        *e = (struct map_entry){.value = value, .hash = hash, .len = len};
        memcpy(e->key, key, len);
        m->count++;
    }
}

void *map_find(const struct map *m, const char *key)
{
    return key ? map_get(m, key, strlen(key)) : NULL;
}

void map_set(struct map *m, const char *key, void *value)
{
    map_put(m, key, strlen(key), value);
}

const char *map_key(const struct map *m, const char *key)
{
    return (const char *)(*slot(m, hash_bytes(key, strlen(key)), key, strlen(key)))->key;
}

void map_clear(struct map *m, void (*release)(void *value))
{
    struct map old = *m;
    *m = (struct map){0};
    for (size_t i = 0; i < old.size; i++)
        for (struct map_entry *e = old.buckets[i], *next; e; e = next) {
            next = e->next;
            if (release)
                release(e->value);
            free(e);
        }
    free(old.buckets);
}

struct map_entry *map_next(const struct map *m, const struct map_entry *after)
{
    if (after && after->next)
        return after->next;
    for (size_t i = after ? (after->hash & (m->size - 1)) + 1 : 0; i < m->size; i++)
        if (m->buckets[i])
            return m->buckets[i];
    return NULL;
}

bool hash_set_add(struct hash_set *s, uint64_t hash)
{
    if (4 * s->count >= 3 * s->size) {
        struct hash_set old = *s;
        size_t size = MAX(2 * old.size, 256);
        *s = (struct hash_set){xalloc(size * sizeof hash), size};
        for (size_t i = 0; i < old.size; i++)
            if (old.slots[i])
                hash_set_add(s, old.slots[i]);
        free(old.slots);
    }
    hash += !hash; /* 0 marks a free slot */
    size_t at = hash & (s->size - 1);
    while (s->slots[at] && s->slots[at] != hash)
        at = (at + 1) & (s->size - 1);
    bool found = s->slots[at];
    s->slots[at] = hash;
    s->count += !found;
    return found;
}
