#include "core/base/loop.h"

#include <sys/prctl.h>
#include <sys/timerfd.h>
#include <uv.h>

/* Timers give way to descriptors after this many, so that a burst cannot starve the sockets. */
enum { TIMER_BATCH = 32 };

struct watch {
    uv_poll_t poll;
    void (*fn)(void *arg);
    void *arg;
    bool closed;
};

struct loop {
    uv_loop_t uv;
    struct clock clock;
    int timerfd;
    nsec armed;
    bool stopped;
};

static void on_poll(uv_poll_t *poll, int status, int events)
{
    struct watch *w = (struct watch *)poll;
    w->fn(w->arg);
    if (status < 0 && !w->closed) /* libuv stops a watch on a socket error, which the read has now cleared */
        uv_poll_start(poll, UV_READABLE, on_poll);
}

struct watch *loop_watch(struct loop *loop, int fd, void (*fn)(void *arg), void *arg)
{
    struct watch *w = xalloc(sizeof *w);
    w->fn = fn;
    w->arg = arg;
    int rc = uv_poll_init(&loop->uv, &w->poll, fd);
    if (rc < 0) {
        log_line("cannot watch descriptor %d: %s", fd, uv_strerror(rc));
        _exit(1);
    }
    uv_poll_start(&w->poll, UV_READABLE, on_poll);
    return w;
}

static void on_closed(uv_handle_t *handle)
{
    free(handle);
}

void loop_unwatch(struct watch *watch)
{
    watch->closed = true;
    uv_close((uv_handle_t *)&watch->poll, on_closed);
}

static void on_timerfd(void *arg)
{
    struct loop *loop = arg;
    loop->armed = 0; /* arming it again also clears it, which saves a read */
    clock_fire(&loop->clock, TIMER_BATCH);
}

struct loop *loop_new(void)
{
    struct loop *loop = xalloc(sizeof *loop);
    loop->clock.real = true;
    prctl(PR_SET_TIMERSLACK, 1);
    loop->timerfd = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC);
    if (uv_loop_init(&loop->uv) < 0) {
        log_line("cannot make an event loop: out of descriptors");
        _exit(1);
    }
    loop_watch(loop, loop->timerfd, on_timerfd, loop);
    return loop;
}

struct clock *loop_clock(struct loop *loop)
{
    return &loop->clock;
}

static void loop_arm(struct loop *loop)
{
    nsec next = MAX(clock_next(&loop->clock), 1);
    if (loop->armed && next >= loop->armed)
        return;
    struct itimerspec when = {.it_value = {next / SEC, next % SEC}};
    timerfd_settime(loop->timerfd, TFD_TIMER_ABSTIME, &when, NULL);
    loop->armed = next;
}

void loop_run(struct loop *loop)
{
    for (loop->stopped = false; !loop->stopped;) {
        loop_arm(loop);
        uv_run(&loop->uv, UV_RUN_ONCE);
    }
}

void loop_stop(struct loop *loop)
{
    loop->stopped = true;
}
