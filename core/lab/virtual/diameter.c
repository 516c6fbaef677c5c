#include "core/lab/virtual/diameter.h"

#include <sys/queue.h>

#include "core/base/crypto.h"
#include "core/base/heap.h"
#include "core/lab/virtual/tcp.h"
#include "roles/proto/diameter/private.h"

enum { HEADER = 20 };

/* libfdcore exports it, but no header has it. */
int fd_dict_base_protocol(struct dictionary *dict);

static struct dictionary *dictionary;

struct pending {
    TAILQ_ENTRY(pending) entry;
    struct peer *peer;
    uint32_t id;
    struct timer timeout;
    dia_answer_fn *fn;
    void *arg;
};

struct peer {
    struct vhost *host;
    struct tcp *tcp;
    bool closed;
    uint32_t last_id;
    TAILQ_HEAD(, pending) waiting; /* oldest first */
    struct map by_id;
};

void vdiameter_preload(void)
{
    if (dictionary)
        return;
    fd_g_debug_lvl = FD_LOG_FATAL;
    MUST(fd_libproto_init());
    MUST(fd_dict_init(&dictionary));
    MUST(fd_dict_base_protocol(dictionary));
    dia_define(dictionary);
}

static struct msg_hdr *header_of(struct msg *m)
{
    struct msg_hdr *header;
    MUST(fd_msg_hdr(m, &header));
    return header;
}

static void write_message(struct peer *p, struct msg *m)
{
    uint8_t *bytes;
    size_t len;
    struct msg_hdr *header = header_of(m);
    if (header->msg_flags & CMD_FLAG_REQUEST)
        header->msg_hbhid = header->msg_eteid = ++p->last_id;
    MUST(fd_msg_bufferize(m, &bytes, &len));
    fd_msg_free(m);
    tcp_write(p->tcp, bytes, len);
    free(bytes);
}

static void conclude(struct pending *w, struct msg *answer)
{
    TAILQ_REMOVE(&w->peer->waiting, w, entry);
    map_put(&w->peer->by_id, &w->id, sizeof w->id, NULL);
    timer_stop(&w->timeout);
    dia_receive_answer(&w->peer->host->node.diameter, answer, w->fn, w->arg);
    free(w);
}

static void on_timeout(void *arg)
{
    conclude(arg, NULL);
}

/* A request keeps the connection that it came by, for its answer. */
static void send_message(struct diameter *d, struct msg *m, dia_answer_fn *fn, void *arg)
{
    struct vhost *h = d->arg;
    struct msg *request;
    struct peer *p = h->peer;
    if (!(header_of(m)->msg_flags & CMD_FLAG_REQUEST)) {
        MUST(fd_msg_answ_getq(m, &request));
        MUST(fd_msg_anscb_get(request, NULL, NULL, (void **)&p));
        write_message(p, m);
        return;
    }
    write_message(p, m);
    struct pending *w =
        xmemdup(&(struct pending){.peer = p, .id = p->last_id, .fn = fn, .arg = arg}, sizeof *w);
    TAILQ_INSERT_TAIL(&p->waiting, w, entry);
    map_put(&p->by_id, &w->id, sizeof w->id, w);
    timer_start(h->node.clock, timer_named(&w->timeout, "Diameter's time-out"), p->closed ? 0 : d->timeout,
                on_timeout, w);
}

static void never_called(void *peer, struct msg **answer)
{
}

static void take_message(struct peer *p, struct msg *m)
{
    struct diameter *d = &p->host->node.diameter;
    const struct msg_hdr *header = header_of(m);
    bool request = header->msg_flags & CMD_FLAG_REQUEST,
         greeting = header->msg_code == CC_CAPABILITIES_EXCHANGE;
    struct pending *w = map_get(&p->by_id, &header->msg_hbhid, sizeof w->id);
    if (request && greeting) {
        write_message(p, dia_capabilities(d, m));
    } else if (request) {
        MUST(fd_msg_anscb_associate(m, never_called, p, NULL, NULL));
        dia_receive_request(d, m);
    } else if (w) {
        conclude(w, m);
    } else {
        fd_msg_free(m);
        if (greeting)
            d->ready(d->arg);
    }
}

static void on_received(void *arg, struct buf *stream)
{
    size_t used = 0;
    for (size_t size; stream->len - used >= HEADER &&
                      (size = get32(buf_bytes(stream) + used) & 0xffffff) <= stream->len - used;
         used += size) {
        uint8_t *bytes = heap_disown(xmemdup(stream->data + used, size));
        struct msg *m;
        MUST(fd_msg_parse_buffer(&bytes, size, &m));
        MUST(fd_msg_parse_dict(m, dictionary, NULL));
        take_message(arg, m);
    }
    buf_drop(stream, used);
}

static void on_opened(void *arg)
{
    struct peer *p = arg;
    if (p == p->host->peer)
        write_message(p, dia_capabilities(&p->host->node.diameter, NULL));
}

static void on_closed(void *arg)
{
    struct peer *p = arg;
    struct pending *w;
    p->closed = true;
    TAILQ_FOREACH (w, &p->waiting, entry)
        timer_start(p->host->node.clock, timer_named(&w->timeout, "Diameter's time-out"), 0, on_timeout, w);
}

static struct peer *peer_new(struct vhost *h, struct tcp *connection)
{
    static const struct tcp_owner owner = {on_opened, on_received, on_closed};
    struct peer *p = xalloc(sizeof *p);
    *p = (struct peer){h, connection, .last_id = crypto_random32()};
    TAILQ_INIT(&p->waiting);
    tcp_own(connection, &owner, p);
    return p;
}

static void on_accept(struct vhost *h, struct tcp *connection)
{
    peer_new(h, connection);
}

void vdiameter_open(struct node *node)
{
    struct vhost *h = (struct vhost *)node;
    struct diameter *d = &node->diameter;
    d->send = send_message;
    h->accept = on_accept;
    if (d->peer.name)
        h->peer = peer_new(h, tcp_connect(h, &(struct endpoint){d->peer.addr, DIA_PORT}));
    else
        d->ready(d->arg);
}
