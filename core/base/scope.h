/* One of several parties in a process, each with its own log and its own random bytes. A timer fires in the
 * scope that started it. Outside any, the log is standard error and the bytes are OpenSSL's. */
#pragma once

#include "core/base/buf.h"
#include "core/base/stats.h"

struct scope {
    const struct clock *clock; /* stamps the log */
    struct buf *log;
    struct rng random;
    bool stopped; /* its timers no longer fire */
};

/* The one whose code is running, or NULL. Only for a process with one thread. */
extern struct scope *scope_now;
