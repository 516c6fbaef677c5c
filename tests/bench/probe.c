/* What the benchmarks need in C.
 *
 *   probe graph                        builds the default graph, prints it, and ends
 *   probe voice CALLS SECONDS          runs calls in virtual time, with a capture and no analysis
 *   probe send ADDRESS COUNT RATE      sends datagrams that carry their send time
 *   probe listen COUNT                 prints the one-way delay of each, in ms */
#include <arpa/inet.h>
#include <sys/wait.h>
#include <time.h>

#include "core/base/clock.h"
#include "core/base/json.h"
#include "core/lab/profile.h"
#include "core/lab/virtual/virtual.h"
#include "roles/schemes/predict.h"
#include "roles/schemes/scheme.h"
#include "topo/kernel/frames.h"
#include "topo/kernel/net.h"
#include "topo/kernel/sandbox.h"

enum { PORT = 40999, BYTES = 172 };

static int graph(void)
{
    static struct net net;
    struct error err;
    struct buf text = {0};
    schemes_init();
    struct scenario *sc = scenario_new();
    struct topo *t = topo_new(sc, 0);
    if (sandbox_enter(&err) || net_build(&net, t, "auto", &err))
        return fprintf(stderr, "%s\n", err.text);
    buf_json(&text, topo_json(t, sc));
    puts(buf_text(&text));
    return 0;
}

static int voice(const char *calls, const char *seconds)
{
    static struct lab lab;
    static struct files files = {"."};
    struct error err;
    char timeline[64];
    schemes_init();
    lab.scheme = schemes[0];
    lab.sc = scenario_new();
    lab.files = &files;
    if (scenario_set(lab.sc, "users", calls, &err) || scenario_set(lab.sc, "users.voice", calls, &err) ||
        scenario_set(lab.sc, "timeline", format(timeline, sizeof timeline, "call; wait %ss", seconds), &err))
        return fprintf(stderr, "%s\n", err.text);
    scenario_resolve(lab.sc);
    lab.topo = scheme_topo(lab.scheme, lab.sc);
    return profile_write(&files, lab.scheme, NULL, lab.sc, lab.topo, &err) ||
           json_at(virtual_run(&lab), "error");
}

static int send_all(int fd, const char *address, int64_t count, int64_t rate)
{
    struct sockaddr_in6 to = {AF_INET6, htons(PORT)};
    char packet[BYTES] = {0};
    inet_pton(AF_INET6, address, &to.sin6_addr);
    for (int64_t i = 0, start = time_wall(); i < count; i++) {
        int64_t due = start + i * SEC / rate;
        if (time_wall() < due)
            clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, &(struct timespec){due / SEC, due % SEC}, NULL);
        int64_t sent = time_wall();
        memcpy(packet, &sent, sizeof sent);
        if (sendto(fd, packet, sizeof packet, 0, (struct sockaddr *)&to, sizeof to) < 0)
            return 1;
    }
    return 0;
}

/* The arrival is the kernel's stamp, so this process's own lateness does not count. */
static int listen_all(int fd, int64_t count)
{
    struct sockaddr_in6 self = {AF_INET6, htons(PORT)};
    socket_stamp(fd);
    setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &(int){8 << 20}, sizeof(int));
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){3}, sizeof(struct timeval));
    if (bind(fd, (struct sockaddr *)&self, sizeof self))
        return 1;
    puts("ready");
    fflush(stdout);
    struct buf out = {0};
    for (; count > 0; count--) {
        int64_t sent, control[8];
        struct timespec at;
        struct iovec part = {&sent, sizeof sent};
        struct msghdr m = {
            .msg_iov = &part, .msg_iovlen = 1, .msg_control = control, .msg_controllen = sizeof control};
        const struct cmsghdr *stamp = recvmsg(fd, &m, 0) == sizeof sent ? CMSG_FIRSTHDR(&m) : NULL;
        if (!stamp)
            break;
        memcpy(&at, CMSG_DATA(stamp), sizeof at);
        buf_printf(&out, "%.4f\n", (double)(at.tv_sec * SEC + at.tv_nsec - sent) / 1e6);
    }
    fputs(buf_text(&out), stdout);
    return 0;
}

int main(int argc, char **argv)
{
    if (argc == 2 && str_eq(argv[1], "graph"))
        return graph();
    if (argc == 4 && str_eq(argv[1], "voice"))
        return voice(argv[2], argv[3]);
    int fd = socket(AF_INET6, SOCK_DGRAM, 0);
    if (argc == 5 && str_eq(argv[1], "send"))
        return send_all(fd, argv[2], str_int(argv[3], 0), str_int(argv[4], 1));
    return argc == 3 && str_eq(argv[1], "listen") ? listen_all(fd, str_int(argv[2], 0)) : 2;
}
