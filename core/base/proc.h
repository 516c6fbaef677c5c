/* How this process looks from outside, and how the kernel schedules it. */
#pragma once

#include "core/base/clock.h"

/* Call first in main: frees the memory that ps shows, and returns a copy of argv to use instead. */
char **proc_init(int argc, char **argv);
/* Shows the process as "imslab WORDS". */
void proc_title(const char *words);

enum proc_pace {
    PACE_PROMPT, /* short turns and exact timers: whatever handles packets */
    PACE_STEADY, /* as prompt, but it gives way to a prompt process that it wakes: the links */
    PACE_RELAY,  /* as prompt, but it waits until its waker sleeps: threads that pass a message along */
    PACE_BATCH,  /* never pushes another process aside: building a lab */
    PACE_IDLE,   /* only spare time, for good: analysis */
};
/* Best effort: a kernel that lacks a setting just times things less well. */
void proc_pace(enum proc_pace pace);
int proc_cpu_count(void);
/* How long the CPUs that it may use have had nothing to do, added up since boot. 0 if the host does not say.
 */
nsec proc_idle_time(void);
enum { ANY_CPU = -1 };
/* Keeps a thread, or with 0 the caller, on one CPU. ANY_CPU gives it those that the process began with. */
void proc_place(pid_t thread, int cpu);
/* The same for the other threads that this process had at the first call. */
void proc_place_threads(int cpu);
/* Closes every descriptor above standard error, but for one. */
void proc_close_others(int keep);
