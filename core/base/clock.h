/* Time and timers. A clock that starts as {0} is a virtual one, which only clock_step and clock_advance move.
 */
#pragma once

#include "core/base/base.h"

nsec time_mono(void);
nsec time_wall(void); /* since the epoch */
static inline nsec from_ms(double ms)
{
    return (nsec)ceil(ms * 1e6);
}
static inline double to_ms(nsec t)
{
    return (double)t / 1e6;
}

/* Why the code that is running runs. Only virtual time keeps it: the engine sets it as it delivers a message,
 * and a timer hands it on from the code that started it to the code that it fires. */
struct cause {
    uint32_t message;  /* the number of that message; 0 for a step of the timeline */
    nsec since;        /* when it came */
    const char *timer; /* the name of the last timer that has waited since, or NULL */
};
extern struct cause cause_now;

typedef void timer_fn(void *arg);

/* Lives inside its owner, starts as {0}, and must be stopped before the owner is freed. */
struct timer {
    struct clock *clock; /* NULL while stopped */
    nsec at;
    size_t slot;
    timer_fn *fn;
    void *arg;
    struct scope *scope;
    const char *name;
    struct cause cause;
};

struct clock {
    bool real;
    nsec virtual_now;
    struct due *heap;
    size_t count, cap;
    uint64_t started;
};

nsec clock_now(const struct clock *c);
/* Since the epoch. A virtual clock's time is its date. */
nsec clock_date(const struct clock *c);
/* When the first timer is due, or INT64_MAX. */
nsec clock_next(const struct clock *c);
/* Fires what is due, in order of time and then of starting, but at most limit timers. */
void clock_fire(struct clock *c, int limit);
/* Moves a virtual clock to its first timer, and fires that. There must be one. */
void clock_step(struct clock *c);
void clock_advance(struct clock *c, nsec by);
void clock_free(struct clock *c);

/* Gives a timer the name under which a ladder shows a wait for it, and returns it. name must last. */
static inline struct timer *timer_named(struct timer *t, const char *name)
{
    t->name = name;
    return t;
}
/* Both restart a timer that is running. */
void timer_at(struct clock *c, struct timer *t, nsec at, timer_fn *fn, void *arg);
void timer_start(struct clock *c, struct timer *t, nsec delay, timer_fn *fn, void *arg);
void timer_stop(struct timer *t);
static inline bool timer_running(const struct timer *t)
{
    return t->clock != NULL;
}
static inline nsec timer_left(const struct timer *t)
{
    return t->clock ? MAX(t->at - clock_now(t->clock), 0) : 0;
}
