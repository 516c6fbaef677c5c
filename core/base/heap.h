/* Watching the heap for a scheme's mistakes. Both watches are off at first, and are for a process with one
 * thread. */
#pragma once

#include "core/base/base.h"

/* From now on a freed block is overwritten and kept out of use for a while. A pointer that is read from it
 * then crashes, and freeing it again or writing to it is fatal. */
void heap_poison_freed(void);
/* Whether every block that is being kept out of use is as it was left. */
bool heap_freed_are_untouched(void);
/* Whether an address was read from a freed block. */
bool heap_is_poison(const void *address);

/* From now on the blocks that the nodes allocate are counted. */
void heap_count_blocks(void);
/* For a block that a library will free. Returns it. */
void *heap_disown(void *block);
/* Those that have not been freed. */
long heap_blocks(void);

void heap_stop_watching(void);
