/* The TCP connections between outside programs and a role. */
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

#include "core/lab/real/private.h"

enum { MAX_CONNECTIONS = 256 }; /* more are closed at once */
enum { MAX_UNSENT = 65536, CONNECT_TRIES = 4 };

static struct {
    struct loop *loop;
    struct socket *socket;
    frame_fn *frame;
    struct connection {
        struct watch *watch; /* NULL while the place is free */
        int fd;
        struct endpoint peer;
        struct buf unread, unsent; /* the second until a connection that this end opens stands */
        struct timer opening;
    } connections[MAX_CONNECTIONS];
} streams;

static void on_readable(void *arg)
{
    struct connection *c = arg;
    char block[16384];
    ssize_t got = read(c->fd, block, sizeof block);
    size_t used = 0, len = 0;
    if (got < 0 && (errno == EAGAIN || errno == EINTR))
        return;
    if (got > 0)
        buf_add(&c->unread, block, got);
    for (; got > 0 && used < c->unread.len &&
           (len = streams.frame(buf_bytes(&c->unread) + used, c->unread.len - used)) && len != SIZE_MAX;
         used += len)
        streams.socket->fn(streams.socket->arg, &c->peer, buf_bytes(&c->unread) + used, len);
    if (got > 0 && len != SIZE_MAX) {
        buf_drop(&c->unread, used);
        return;
    }
    if (got > 0)
        log_line("closed the connection of %s: a message is past the limit of size", ADDR(&c->peer.addr));
    loop_unwatch(c->watch);
    close(c->fd);
    buf_free(&c->unread);
    buf_free(&c->unsent);
    timer_stop(&c->opening);
    c->watch = NULL;
}

/* NULL, and the descriptor closed, if there is no room. */
static struct connection *adopt(int fd, struct endpoint peer)
{
    for (struct connection *c = streams.connections; c < streams.connections + MAX_CONNECTIONS; c++)
        if (!c->watch) {
            *c = (struct connection){loop_watch(streams.loop, fd, on_readable, c), fd, peer};
            return c;
        }
    close(fd);
    return NULL;
}

static void on_connection(void *arg)
{
    struct sockaddr_in6 from = {0};
    int fd =
        accept4(streams.socket->handle, (struct sockaddr *)&from, &(socklen_t){sizeof from}, SOCK_CLOEXEC);
    if (fd >= 0)
        adopt(fd, (struct endpoint){from.sin6_addr, ntohs(from.sin6_port)});
}

/* Connections inherit the options. Each ends with a reset, so that none outlives the lab. */
bool streams_listen(struct loop *loop, struct socket *s, frame_fn *frame)
{
    struct sockaddr_in6 self = {
        .sin6_family = AF_INET6, .sin6_addr = s->node->self->addr, .sin6_port = htons(s->port)};
    int fd = s->handle = socket(AF_INET6, SOCK_STREAM | SOCK_CLOEXEC, 0), on = 1;
    streams.loop = loop;
    streams.socket = s;
    streams.frame = frame;
    return fd >= 0 && !setsockopt(fd, IPPROTO_IPV6, IPV6_FREEBIND, &on, sizeof on) &&
           !setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) &&
           !setsockopt(fd, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0}, sizeof(struct linger)) &&
           !bind(fd, (struct sockaddr *)&self, sizeof self) && !listen(fd, MAX_CONNECTIONS) &&
           loop_watch(loop, fd, on_connection, NULL);
}

/* A peer that has stopped reading loses its connection. */
static bool write_to(struct connection *c, const void *data, size_t len)
{
    bool sent = send(c->fd, data, len, MSG_NOSIGNAL) == (ssize_t)len;
    if (!sent)
        shutdown(c->fd, SHUT_RDWR);
    return sent;
}

/* The loop tells only of input, so a connection that is being opened is looked at each millisecond. */
static void on_opening(void *arg)
{
    struct connection *c = arg;
    if (!poll(&(struct pollfd){c->fd, POLLOUT}, 1, 0)) {
        timer_start(loop_clock(streams.loop), &c->opening, MS, on_opening, c);
        return;
    }
    write_to(c, c->unsent.data, c->unsent.len);
    buf_free(&c->unsent);
}

static struct connection *open_to(const struct socket *s, struct endpoint to)
{
    struct sockaddr_in6 self = {.sin6_family = AF_INET6, .sin6_addr = s->node->self->addr},
                        peer = {.sin6_family = AF_INET6, .sin6_addr = to.addr, .sin6_port = htons(to.port)};
    int fd = socket(AF_INET6, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd < 0)
        return NULL;
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    setsockopt(fd, IPPROTO_TCP, TCP_SYNCNT, &(int){CONNECT_TRIES}, sizeof(int));
    setsockopt(fd, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0}, sizeof(struct linger));
    if (bind(fd, (struct sockaddr *)&self, sizeof self) ||
        (connect(fd, (struct sockaddr *)&peer, sizeof peer) && errno != EINPROGRESS)) {
        close(fd);
        return NULL;
    }
    struct connection *c = adopt(fd, to);
    if (c)
        timer_start(loop_clock(streams.loop), &c->opening, 0, on_opening, c);
    return c;
}

static struct connection *connection_to(const struct in6_addr *addr, uint16_t port)
{
    for (struct connection *c = streams.connections; c < streams.connections + MAX_CONNECTIONS; c++)
        if (c->watch && c->peer.port == port && addr_eq(&c->peer.addr, addr))
            return c;
    return NULL;
}

bool streams_send(struct socket *s, const struct endpoint *to, uint16_t listening, const void *data,
                  size_t len)
{
    struct connection *c = connection_to(&to->addr, to->port);
    if (!c && listening && !(c = connection_to(&to->addr, listening)))
        c = open_to(s, (struct endpoint){to->addr, listening});
    if (!c || c->unsent.len + len > MAX_UNSENT)
        return false;
    if (!timer_running(&c->opening))
        return write_to(c, data, len);
    buf_add(&c->unsent, data, len);
    return true;
}
