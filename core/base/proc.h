/* How this process looks from outside, and what it has. */
#pragma once

#include "core/base/base.h"

/* Call first in main: frees the memory that ps shows, and returns a copy of argv to use instead. */
char **proc_init(int argc, char **argv);
/* Shows the process as "imslab WORDS". */
void proc_title(const char *words);

int proc_cpu_count(void);
/* Closes every descriptor above standard error, but for one. */
void proc_close_others(int keep);
