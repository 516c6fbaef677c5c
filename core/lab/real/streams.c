/* The TCP connections that outside programs open to a role. */
#include <netinet/tcp.h>
#include <sys/socket.h>

#include "core/lab/real/private.h"

enum { MAX_CONNECTIONS = 256 }; /* more are closed at once */

static struct {
    struct loop *loop;
    struct socket *socket;
    frame_fn *frame;
    struct connection {
        struct watch *watch; /* NULL while the place is free */
        int fd;
        struct endpoint peer;
        struct buf unread;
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
    c->watch = NULL;
}

static void on_connection(void *arg)
{
    struct sockaddr_in6 from = {0};
    struct connection *c = streams.connections;
    int fd =
        accept4(streams.socket->handle, (struct sockaddr *)&from, &(socklen_t){sizeof from}, SOCK_CLOEXEC);
    if (fd < 0)
        return;
    while (c < streams.connections + MAX_CONNECTIONS && c->watch)
        c++;
    if (c == streams.connections + MAX_CONNECTIONS)
        close(fd);
    else
        *c = (struct connection){
            loop_watch(streams.loop, fd, on_readable, c), fd, {from.sin6_addr, ntohs(from.sin6_port)}};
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
bool streams_send(struct socket *s, const struct endpoint *to, const void *data, size_t len)
{
    for (const struct connection *c = streams.connections; c < streams.connections + MAX_CONNECTIONS; c++) {
        if (!c->watch || c->peer.port != to->port || !addr_eq(&c->peer.addr, &to->addr))
            continue;
        bool sent = send(c->fd, data, len, MSG_NOSIGNAL) == (ssize_t)len;
        if (!sent)
            shutdown(c->fd, SHUT_RDWR);
        return sent;
    }
    return false;
}
