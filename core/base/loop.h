/* The event loop of one process: libuv for descriptors, and a timerfd for timers finer than 1 ms. */
#pragma once

#include "core/base/clock.h"

struct loop;
struct watch;

/* Make it after the last fork. It lasts as long as the process. */
struct loop *loop_new(void);
struct clock *loop_clock(struct loop *loop);
/* Calls fn while fd is readable or closed by its peer. The caller keeps fd, now non-blocking. */
struct watch *loop_watch(struct loop *loop, int fd, void (*fn)(void *arg), void *arg);
void loop_unwatch(struct watch *watch);
void loop_run(struct loop *loop);
void loop_stop(struct loop *loop);
