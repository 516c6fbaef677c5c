#include "core/lab/real/live.h"

#include <fcntl.h>
#include <sys/socket.h>

#include "core/base/file.h"
#include "core/lab/real/private.h"
#include "core/lab/script.h"

enum { MESSAGE_MAX = 16384 };

bool live_send(int fd, json_t *message, const int namespaces[LIVE_NAMESPACES])
{
    struct buf text = {0};
    buf_json(&text, message);
    json_decref(message);
    bool sent = fd_send(fd, text.data, text.len, namespaces, namespaces ? LIVE_NAMESPACES : 0);
    buf_free(&text);
    return sent;
}

json_t *live_receive(int fd, int namespaces[LIVE_NAMESPACES])
{
    char text[MESSAGE_MAX];
    ssize_t len = fd_receive(fd, text, sizeof text, namespaces, namespaces ? LIVE_NAMESPACES : 0);
    return len > 0 ? json_loadb(text, len, 0, NULL) : NULL;
}

struct client {
    int fd;
    struct watch *watch;
};

static struct {
    struct lab *lab;
    struct net *net;
    struct loop *loop;
    int waiting; /* the client whose steps are running, or -1 */
} live = {.waiting = -1};

static json_t *info(void)
{
    char dir[PATH_MAX];
    return json_pack("{so ss si}", "dir", json_lossy(getcwd(dir, sizeof dir)), "scheme",
                     live.lab->scheme->name, "access", script_situation(live.lab)->access);
}

static void refuse(int fd, const char *why, bool failed)
{
    live_send(fd, json_pack("{so sb}", "error", json_lossy(why), "failed", failed), NULL);
}

static void enter(int fd, const char *name)
{
    struct error err;
    int node = topo_lookup(live.lab->topo, name, &err);
    if (node < 0) {
        refuse(fd, err.text, false);
        return;
    }
    int ns[] = {open("/proc/self/ns/user", O_RDONLY), open("/proc/self/ns/mnt", O_RDONLY),
                open("/proc/self/ns/pid", O_RDONLY), live.net->ns[node]};
    live_send(fd, info(), ns);
    for (int i = 0; i < LIVE_NET; i++)
        close(ns[i]);
}

static void on_request(void *arg)
{
    struct client *c = arg;
    struct error err;
    json_t *request = live_receive(c->fd, NULL);
    const char *what = json_text(request, "do"), *text = json_text(request, "text");
    loop_unwatch(c->watch);
    if (str_eq(what, "enter"))
        enter(c->fd, text);
    else if (!str_eq(what, "steps"))
        live_send(c->fd, info(), NULL);
    else if (script_append(live.lab, text, &err))
        refuse(c->fd, err.text, false);
    else
        live.waiting = c->fd;
    if (live.waiting != c->fd)
        close(c->fd);
    if (str_eq(what, "down") && !live.lab->finishing)
        lab_finish(live.lab);
    json_decref(request);
    free(c);
}

static void on_connection(void *arg)
{
    int fd = accept4(LAB_LIVE_FD, NULL, NULL, SOCK_CLOEXEC);
    if (fd < 0)
        return;
    struct client *c = xmemdup(&(struct client){fd}, sizeof *c);
    c->watch = loop_watch(live.loop, fd, on_request, c);
}

void live_idle(struct lab *lab, struct net *net, struct loop *loop, const char *failure)
{
    if (!live.lab) {
        loop_watch(loop, LAB_LIVE_FD, on_connection, NULL);
        lab->report(json_pack("{ss so}", "event", "idle", "failure", json_lossy(failure)));
    }
    live.lab = lab;
    live.net = net;
    live.loop = loop;
    if (live.waiting < 0)
        return;
    if (failure)
        refuse(live.waiting, failure, true);
    else
        live_send(live.waiting, info(), NULL);
    close(live.waiting);
    live.waiting = -1;
}
