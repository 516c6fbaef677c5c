#include "core/base/clock.h"

#include <time.h>

#include "core/base/scope.h"

/* The keys are in the heap itself, so that a step through it touches no timer. */
struct due {
    nsec at;
    uint64_t order;
    struct timer *timer;
};

struct cause cause_now;

static nsec read_clock(clockid_t id)
{
    struct timespec ts;
    clock_gettime(id, &ts);
    return ts.tv_sec * SEC + ts.tv_nsec;
}

nsec time_mono(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

nsec time_wall(void)
{
    return read_clock(CLOCK_REALTIME);
}

nsec clock_now(const struct clock *c)
{
    return c->real ? time_mono() : c->virtual_now;
}

nsec clock_date(const struct clock *c)
{
    return c->real ? time_wall() : c->virtual_now;
}

nsec clock_next(const struct clock *c)
{
    return c->count ? c->heap[0].at : INT64_MAX;
}

static bool earlier(const struct due *a, const struct due *b)
{
    return a->at != b->at ? a->at < b->at : a->order < b->order;
}

static void place(struct clock *c, struct due d, size_t slot)
{
    c->heap[slot] = d;
    d.timer->slot = slot;
}

/* Puts t into the heap's hole at slot, moving the hole to where t belongs. */
static void settle(struct clock *c, struct due t, size_t slot)
{
    for (; slot && earlier(&t, &c->heap[(slot - 1) / 2]); slot = (slot - 1) / 2)
        place(c, c->heap[(slot - 1) / 2], slot);
    for (size_t child; (child = 2 * slot + 1) < c->count; slot = child) {
        if (child + 1 < c->count && earlier(&c->heap[child + 1], &c->heap[child]))
            child++;
        if (!earlier(&c->heap[child], &t))
            break;
        place(c, c->heap[child], slot);
    }
    place(c, t, slot);
}

void timer_stop(struct timer *t)
{
    struct clock *c = t->clock;
    if (!c)
        return;
    t->clock = NULL;
    struct due last = c->heap[--c->count];
    if (last.timer != t)
        settle(c, last, t->slot);
}

void timer_at(struct clock *c, struct timer *t, nsec at, timer_fn *fn, void *arg)
{
    timer_stop(t);
    if (c->count == c->cap) {
        c->cap = 2 * c->cap + 16;
        c->heap = xrealloc(c->heap, c->cap * sizeof *c->heap);
    }
    *t = (struct timer){.clock = c, .at = at, .fn = fn, .arg = arg, .scope = scope_now, .name = t->name};
    if (!c->real)
        t->cause = cause_now;
    if (!c->real && at > c->virtual_now)
        t->cause.timer = t->name ? t->name : "a timer";
    settle(c, (struct due){at, c->started++, t}, c->count++);
}

void timer_start(struct clock *c, struct timer *t, nsec delay, timer_fn *fn, void *arg)
{
    timer_at(c, t, clock_now(c) + delay, fn, arg);
}

void clock_fire(struct clock *c, int limit)
{
    while (limit-- > 0 && c->count && clock_next(c) <= clock_now(c)) {
        struct timer *t = c->heap[0].timer;
        timer_stop(t);
        scope_now = t->scope;
        cause_now = t->cause;
        if (!scope_now || !scope_now->stopped)
            t->fn(t->arg);
    }
}

void clock_step(struct clock *c)
{
    c->virtual_now = MAX(c->virtual_now, clock_next(c));
    clock_fire(c, 1);
}

void clock_advance(struct clock *c, nsec by)
{
    nsec end = c->virtual_now + by;
    while (clock_next(c) <= end)
        clock_step(c);
    c->virtual_now = end;
}

void clock_free(struct clock *c)
{
    free(c->heap);
    *c = (struct clock){0};
}
