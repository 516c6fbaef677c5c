#include "topo/kernel/frames.h"

#include <linux/filter.h>
#include <net/ethernet.h>
#include <sys/socket.h>

void socket_widen(int fd)
{
    int bytes = 16 << 20;
    setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &bytes, sizeof bytes);
    setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &bytes, sizeof bytes);
}

void socket_stamp(int fd)
{
    setsockopt(fd, SOL_SOCKET, SO_TIMESTAMPNS, &(int){1}, sizeof(int));
}

int frames_open(unsigned flags)
{
    static struct sock_filter link_scope[] = {
        BPF_STMT(BPF_LD | BPF_H | BPF_ABS, 12),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ETHERTYPE_IPV6, 0, 2),
        BPF_STMT(BPF_LD | BPF_B | BPF_ABS, 38), /* the destination's first byte */
        BPF_JUMP(BPF_JMP | BPF_JGE | BPF_K, 0xfe, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, 0xffff),
        BPF_STMT(BPF_RET | BPF_K, 0),
    };
    int on = 1, fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, htons(ETH_P_ALL));
    if (fd < 0)
        return -1;
    socket_widen(fd);
    socket_stamp(fd);
    if (!(flags & FRAMES_OUTGOING))
        setsockopt(fd, SOL_PACKET, PACKET_IGNORE_OUTGOING, &on, sizeof on);
    if (flags & FRAMES_LINK_SCOPE)
        setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &(struct sock_fprog){ARRAY_LEN(link_scope), link_scope},
                   sizeof(struct sock_fprog));
    return fd;
}

bool frames_send(int fd, int ifindex, const uint8_t *frame, size_t len)
{
    struct sockaddr_ll to = {
        .sll_family = AF_PACKET, .sll_ifindex = ifindex, .sll_protocol = htons(get16(frame + 12))};
    return sendto(fd, frame, len, 0, (struct sockaddr *)&to, sizeof to) >= 0;
}

static _Alignas(4096) uint8_t space[DATAGRAM_BATCH][65536]; /* pages that stay untouched cost nothing */

int datagrams_read(int fd, struct datagram out[DATAGRAM_BATCH])
{
    struct mmsghdr headers[DATAGRAM_BATCH];
    struct iovec vectors[DATAGRAM_BATCH];
    _Alignas(struct cmsghdr) char controls[DATAGRAM_BATCH][CMSG_SPACE(sizeof(struct timespec))];
    for (int i = 0; i < DATAGRAM_BATCH; i++) {
        vectors[i] = (struct iovec){space[i], sizeof space[i]};
        headers[i].msg_hdr = (struct msghdr){
            &out[i].from, sizeof out[i].from, &vectors[i], 1, controls[i], sizeof controls[i], 0};
    }
    int count = recvmmsg(fd, headers, DATAGRAM_BATCH, MSG_DONTWAIT, NULL);
    for (int i = 0; i < count; i++) {
        struct cmsghdr *control = CMSG_FIRSTHDR(&headers[i].msg_hdr);
        struct timespec at = {0};
        if (control && control->cmsg_type == SCM_TIMESTAMPNS)
            memcpy(&at, CMSG_DATA(control), sizeof at);
        out[i].data = space[i];
        out[i].len = headers[i].msg_len;
        out[i].at = at.tv_sec * SEC + at.tv_nsec;
    }
    return MAX(count, 0);
}
