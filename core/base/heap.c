#include "core/base/heap.h"

#include <malloc.h>

#include "core/base/map.h"
#include "core/base/scope.h"

#undef free

enum { POISON = 0xa5, KEPT_BLOCKS = 4096, KEPT_BYTES = 2048 /* of a block; a larger one is freed at once */ };

static struct {
    bool poisoning, counting;
    void *kept[KEPT_BLOCKS];
    size_t next;
    struct map counted;
} heap;

static void count(void *block, bool in_use)
{
    heap.counting = false; /* the map's own blocks are left out */
    map_put(&heap.counted, &block, sizeof block, in_use ? block : NULL);
    heap.counting = true;
}

static void *need(void *block)
{
    if (!block) {
        fputs("imslab: out of memory\n", stderr);
        _exit(1);
    }
    if (heap.counting && scope_now)
        count(block, true);
    return block;
}

void *xalloc(size_t size)
{
    if (size > KEPT_BYTES)
        return need(calloc(1, size));
    void *block = need(malloc(size ? size : 1)); /* calloc passes glibc's fastest path by */
    explicit_bzero(block, size);
    return block;
}

void *xrealloc(void *old, size_t size)
{
    if (!heap.counting || !old)
        return need(realloc(old, size ? size : 1));
    bool counted = map_get(&heap.counted, &old, sizeof old);
    void *block = need(realloc(heap_disown(old), size ? size : 1));
    count(block, counted);
    return block;
}

void *xmemdup(const void *data, size_t len)
{
    char *copy = need(malloc(len + 1));
    if (len)
        memcpy(copy, data, len);
    copy[len] = 0;
    return copy;
}

static bool is_poisoned(void *block)
{
    const uint8_t *bytes = block;
    size_t size = malloc_usable_size(block);
    return size && bytes[0] == POISON && !memcmp(bytes, bytes + 1, size - 1);
}

/* Returns the block that has been kept longest, whose place this one takes. */
static void *keep(void *block, size_t size)
{
    void *oldest = heap.kept[heap.next];
    for (size_t i = 0; is_poisoned(block) && i < KEPT_BLOCKS; i++)
        if (heap.kept[i] == block)
            fatal("memory is freed twice");
    if (oldest && !is_poisoned(oldest))
        fatal("memory is written to after it was freed");
    heap.kept[heap.next] = memset(block, POISON, size);
    heap.next = (heap.next + 1) % KEPT_BLOCKS;
    return oldest;
}

void heap_free(void *block)
{
    if (heap.counting && block)
        count(block, false);
    size_t size = heap.poisoning && block ? malloc_usable_size(block) : 0;
    free(size && size <= KEPT_BYTES ? keep(block, size) : block);
}

void heap_poison_freed(void)
{
    heap.poisoning = true;
}

bool heap_freed_are_untouched(void)
{
    for (size_t i = 0; i < KEPT_BLOCKS; i++)
        if (heap.kept[i] && !is_poisoned(heap.kept[i]))
            return false;
    return true;
}

bool heap_is_poison(const void *address)
{
    return (uint32_t)((uintptr_t)address >> 24) == 0x01010101U * POISON;
}

void heap_count_blocks(void)
{
    heap.counting = true;
}

void *heap_disown(void *block)
{
    if (heap.counting)
        count(block, false);
    return block;
}

long heap_blocks(void)
{
    return (long)heap.counted.count;
}

void heap_stop_watching(void)
{
    heap.poisoning = heap.counting = false;
}
