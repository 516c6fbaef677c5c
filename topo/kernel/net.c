#include "topo/kernel/net.h"

#include <fcntl.h>
#include <linux/ethtool.h>
#include <linux/if.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>
#include <netlink/route/addr.h>
#include <netlink/route/link/veth.h>
#include <netlink/route/neighbour.h>
#include <netlink/route/route.h>
#include <sched.h>
#include <sys/ioctl.h>

#include "core/base/file.h"
#include "topo/kernel/netem.h"
#include "topo/kernel/sandbox.h"

/* Turns libnl's result into 0, or -1 with errno. */
static int checked(int rc)
{
    if (rc < 0)
        errno = rc == -NLE_OPNOTSUPP                     ? EOPNOTSUPP
                : rc == -NLE_NOMEM                       ? ENOMEM
                : rc == -NLE_PERM || rc == -NLE_NOACCESS ? EPERM
                                                         : EINVAL;
    return rc < 0 ? -1 : 0;
}

int net_enter(const struct net *net, int node)
{
    return setns(node < 0 ? net->hub : net->ns[node], CLONE_NEWNET);
}

static int open_namespace(int *fd, struct nl_sock **netlink)
{
    *fd = open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC);
    *netlink = nl_socket_alloc();
    if (*fd < 0 || !*netlink || checked(nl_connect(*netlink, NETLINK_ROUTE)))
        return -1;
    nl_socket_disable_msg_peek(*netlink);
    return 0;
}

static int ipv6_setting(const char *name, const char *value)
{
    char path[96];
    return file_poke(format(path, sizeof path, "/proc/sys/net/ipv6/conf/%s", name), value);
}

static int make_namespace(struct net *net, int node)
{
    if (unshare(CLONE_NEWNET) || open_namespace(&net->ns[node], &net->netlink[node]))
        return -1;
    /* No link-local addresses and no discovery: either would put packets on the links being timed. */
    return ipv6_setting("all/disable_ipv6", "0") || ipv6_setting("default/addr_gen_mode", "1") ||
           ipv6_setting("default/accept_ra", "0") || ipv6_setting("all/keep_addr_on_down", "1") ||
           (topo_forwards(&net->topo->nodes[node]) && ipv6_setting("all/forwarding", "1"));
}

static void describe_end(const struct net *net, struct rtnl_link *end, int port, bool at_hub)
{
    char name[IFNAMSIZ];
    uint8_t mac[6];
    topo_mac(at_hub ? port ^ 1 : port, mac);
    struct nl_addr *address = nl_addr_build(AF_LLC, mac, sizeof mac);
    rtnl_link_set_addr(end, address);
    nl_addr_put(address);
    rtnl_link_set_name(end, at_hub ? format(name, sizeof name, "port%d", port) : net->topo->ports[port].name);
    rtnl_link_set_ifindex(end, at_hub ? HUB_IFINDEX + port : topo_ifindex(port));
    rtnl_link_set_ns_fd(end, at_hub ? net->hub : net->ns[net->topo->ports[port].node]);
    rtnl_link_set_num_tx_queues(end, 1);
    rtnl_link_set_num_rx_queues(end, 1);
    rtnl_link_unset_flags(end, IFF_MULTICAST);
}

static int make_veth(const struct net *net, struct nl_sock *netlink, int port)
{
    struct rtnl_link *link = rtnl_link_veth_alloc(), *peer = rtnl_link_veth_get_peer(link);
    describe_end(net, link, net->netem ? port ^ 1 : port, !net->netem);
    describe_end(net, peer, port, false);
    if (!net->netem)
        rtnl_link_set_flags(link, IFF_UP);
    int rc = checked(rtnl_link_add(netlink, link, NLM_F_CREATE | NLM_F_EXCL));
    rtnl_link_put(peer);
    rtnl_link_put(link);
    return rc;
}

/* These ioctls act in the namespace of the socket, and any socket will do. */
static int interface_ioctl(struct nl_sock *netlink, const char *name, unsigned long request,
                           struct ifreq *data)
{
    COPY(data->ifr_name, name);
    return ioctl(nl_socket_get_fd(netlink), request, data);
}

static int bring_up(struct nl_sock *netlink, const char *name, bool veth)
{
    /* The delay line copies frames, so their checksums must be complete. This ends segmentation offload too.
     */
    struct ethtool_value off = {.cmd = ETHTOOL_STXCSUM};
    return (veth && interface_ioctl(netlink, name, SIOCETHTOOL, &(struct ifreq){.ifr_data = &off})) ||
           interface_ioctl(netlink, name, SIOCSIFFLAGS, &(struct ifreq){.ifr_flags = IFF_UP});
}

/* The kernel starts an interface's queue from a worker, a moment after the carrier comes. */
static int await_running(struct nl_sock *netlink, const char *name)
{
    struct ethtool_value sync = {.cmd = ETHTOOL_GLINK};
    struct ifreq flags = {0};
    for (nsec end = time_mono() + 10 * SEC; time_mono() < end; usleep(200)) {
        if (interface_ioctl(netlink, name, SIOCGIFFLAGS, &flags))
            return -1;
        if (flags.ifr_flags & IFF_RUNNING)
            return 0;
        interface_ioctl(netlink, name, SIOCETHTOOL, &(struct ifreq){.ifr_data = &sync});
    }
    errno = EAGAIN;
    return -1;
}

static struct nl_addr *prefix(struct in6_addr addr, int bits)
{
    struct nl_addr *out = nl_addr_build(AF_INET6, &addr, sizeof addr);
    nl_addr_set_prefixlen(out, bits);
    return out;
}

static int set_address(struct nl_sock *netlink, int ifindex, struct in6_addr addr, bool present)
{
    struct rtnl_addr *entry = rtnl_addr_alloc();
    struct nl_addr *local = prefix(addr, 128);
    rtnl_addr_set_ifindex(entry, ifindex);
    rtnl_addr_set_local(entry, local);
    rtnl_addr_set_flags(entry, IFA_F_NODAD | IFA_F_NOPREFIXROUTE);
    int rc =
        checked(present ? rtnl_addr_add(netlink, entry, NLM_F_REPLACE) : rtnl_addr_delete(netlink, entry, 0));
    nl_addr_put(local);
    rtnl_addr_put(entry);
    return rc;
}

static int add_neighbour(struct nl_sock *netlink, int port)
{
    uint8_t mac[6];
    topo_mac(port ^ 1, mac);
    struct rtnl_neigh *entry = rtnl_neigh_alloc();
    struct nl_addr *ip = prefix(addr_port(port ^ 1), 128), *hardware = nl_addr_build(AF_LLC, mac, sizeof mac);
    rtnl_neigh_set_ifindex(entry, topo_ifindex(port));
    rtnl_neigh_set_dst(entry, ip);
    rtnl_neigh_set_lladdr(entry, hardware);
    rtnl_neigh_set_state(entry, NUD_PERMANENT);
    int rc = checked(rtnl_neigh_add(netlink, entry, NLM_F_CREATE | NLM_F_REPLACE));
    nl_addr_put(ip);
    nl_addr_put(hardware);
    rtnl_neigh_put(entry);
    return rc;
}

/* With port -1 the kernel drops the packets in silence, after a role's packet socket has seen them. */
static int add_route(struct nl_sock *netlink, struct in6_addr to, int bits, int port)
{
    struct rtnl_route *route = rtnl_route_alloc();
    struct nl_addr *dst = prefix(to, bits), *via = prefix(addr_port(port ^ 1), 128);
    rtnl_route_set_dst(route, dst);
    rtnl_route_set_type(route, port < 0 ? RTN_BLACKHOLE : RTN_UNICAST);
    if (port >= 0) {
        struct rtnl_nexthop *hop = rtnl_route_nh_alloc();
        rtnl_route_nh_set_ifindex(hop, topo_ifindex(port));
        rtnl_route_nh_set_gateway(hop, via);
        rtnl_route_add_nexthop(route, hop);
    }
    int rc = checked(rtnl_route_add(netlink, route, NLM_F_REPLACE));
    nl_addr_put(dst);
    nl_addr_put(via);
    rtnl_route_put(route);
    return rc;
}

static int net_ue_route(struct net *net, int access)
{
    net->ue_access = access;
    return add_route(net->netlink[topo_node(net->topo, NODE_UE, 1)], in6addr_any, 0,
                     topo_radio_port(net->topo, access));
}

static void drop_default_route(struct nl_sock *netlink)
{
    struct rtnl_route *route = rtnl_route_alloc();
    struct nl_addr *dst = prefix(in6addr_any, 0);
    rtnl_route_set_dst(route, dst);
    rtnl_route_delete(netlink, route, 0);
    nl_addr_put(dst);
    rtnl_route_put(route);
}

/* A veth has no carrier of its own to lose. It is made dormant instead, as a Wi-Fi interface without a
 * network is: programs then see it as not running, and ip shows NO-CARRIER. */
static int set_running(struct nl_sock *netlink, int ifindex, bool running)
{
    struct rtnl_link *link = rtnl_link_alloc(), *change = rtnl_link_alloc();
    rtnl_link_set_ifindex(link, ifindex);
    rtnl_link_set_linkmode(change, running ? IF_LINK_MODE_DEFAULT : IF_LINK_MODE_DORMANT);
    rtnl_link_set_operstate(change, running ? IF_OPER_UP : IF_OPER_DORMANT);
    int rc = checked(rtnl_link_change(netlink, link, change, 0));
    rtnl_link_put(change);
    rtnl_link_put(link);
    return rc;
}

int net_ue_radio(struct net *net, int access, struct in6_addr addr, bool up)
{
    struct nl_sock *netlink = net->netlink[topo_node(net->topo, NODE_UE, 1)];
    int ifindex = topo_ifindex(topo_radio_port(net->topo, access));
    if (up)
        return set_running(netlink, ifindex, true) || set_address(netlink, ifindex, addr, true) ||
               net_ue_route(net, access);
    if (access == net->ue_access)
        drop_default_route(netlink);
    set_address(netlink, ifindex, addr, false); /* it may have none */
    return set_running(netlink, ifindex, false);
}

struct gate {
    struct nl_sock *netlink;
    int port, ns;
};

struct gate *gate_close(int access, int port)
{
    struct gate gate = {.port = port};
    return open_namespace(&gate.ns, &gate.netlink) || add_route(gate.netlink, addr_user(access, 0), 112, -1)
               ? NULL
               : xmemdup(&gate, sizeof gate);
}

int gate_set(struct gate *gate, struct in6_addr station, bool open)
{
    return add_route(gate->netlink, station, 128, open ? gate->port : -1);
}

/* With only set, routes by other ports are left as they are. */
static int route(struct net *net, int node, struct in6_addr to, int bits, int only)
{
    int port = topo_route(net->topo, node, &to);
    bool wanted = only >= 0 ? port == only : port >= 0 || topo_owner(net->topo, &to) == node;
    return wanted ? add_route(net->netlink[node], to, bits, port) : 0;
}

static int add_routes(struct net *net, int node, int only)
{
    const struct topo *t = net->topo;
    int rc = 0;
    if (t->nodes[node].kind == NODE_UE)
        return net_ue_route(net, MAX(net->ue_access, 1));
    for (int k = NET_HOME; k <= t->access_count; k++)
        rc = rc || route(net, node, addr_prefix(k), 64, only);
    for (int i = 0; i < t->node_count; i++) {
        if (i != node)
            rc = rc || route(net, node, t->nodes[i].addr, 128, only);
        if (t->nodes[i].kind == NODE_CN || t->nodes[i].kind == NODE_HA)
            rc = rc || route(net, node, t->nodes[i].stack, 128, only);
    }
    return rc;
}

static int address_node(struct net *net, int node)
{
    const struct topo *t = net->topo;
    bool ue = t->nodes[node].kind == NODE_UE;
    return (!ue && set_address(net->netlink[node], 1, t->nodes[node].addr, true)) ||
           add_routes(net, node, -1);
}

int net_watch(const struct net *net, int node)
{
    struct sockaddr_nl groups = {AF_NETLINK, .nl_groups = RTMGRP_LINK};
    int fd = net_enter(net, node)
                 ? -1
                 : socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_ROUTE);
    return net_enter(net, -1) || fd < 0 || bind(fd, (struct sockaddr *)&groups, sizeof groups) ? -1 : fd;
}

bool net_restore(struct net *net, int node, int watch)
{
    _Alignas(struct nlmsghdr) char block[16384];
    bool restored = false;
    for (ssize_t len; (len = recv(watch, block, sizeof block, 0)) > 0;)
        for (const struct nlmsghdr *h = (struct nlmsghdr *)block; NLMSG_OK(h, len); h = NLMSG_NEXT(h, len)) {
            const struct ifinfomsg *link = NLMSG_DATA(h);
            int port = link->ifi_index - topo_ifindex(0);
            if (h->nlmsg_type != RTM_NEWLINK || port < 0 || port >= net->topo->port_count ||
                net->topo->ports[port].node != node)
                continue;
            net->was_down[port] |= !(link->ifi_flags & IFF_UP);
            if (net->was_down[port] && link->ifi_flags & IFF_UP && !add_neighbour(net->netlink[node], port) &&
                !add_routes(net, node, port)) {
                net->was_down[port] = false;
                restored = true;
            }
        }
    return restored;
}

static int make_links(struct net *net, struct nl_sock *hub)
{
    const struct topo *t = net->topo;
    char name[IFNAMSIZ];
    int rc = 0;
    for (int port = 0; port < t->port_count; port += net->netem ? 2 : 1)
        rc = rc || make_veth(net, hub, port);
    for (int node = 0; node < t->node_count; node++)
        rc = rc || bring_up(net->netlink[node], "lo", false);
    for (int port = 0; port < t->port_count; port++)
        rc = rc || bring_up(net->netlink[t->ports[port].node], t->ports[port].name, true);
    for (int port = 0; port < t->port_count; port++) {
        struct nl_sock *netlink = net->netlink[t->ports[port].node];
        rc = rc || await_running(netlink, t->ports[port].name) ||
             (!net->netem && await_running(hub, format(name, sizeof name, "port%d", port))) ||
             add_neighbour(netlink, port);
    }
    return rc;
}

int net_build(struct net *net, const struct topo *topo, const char *backend, struct error *err)
{
    struct nl_sock *hub;
    *net = (struct net){.topo = topo};
    if (open_namespace(&net->hub, &hub))
        return sandbox_refusal("opening netlink", err);
    if (ipv6_setting("default/disable_ipv6", "1"))
        return sandbox_refusal("writing to /proc/sys/net", err);
    net->netem = !str_eq(backend, "delayline") && !netem_set(hub, 1, 1, &(struct shape){0}, 0);
    if (str_eq(backend, "netem") && !net->netem)
        return fail(
            err,
            "this host cannot run a lab with link.backend=netem: its kernel has no "
            "netem.\nRemedy: use link.backend=auto, or run 'sudo modprobe sch_netem'.\n" SANDBOX_ALTERNATIVE);
    for (int node = 0; node < topo->node_count; node++)
        if (make_namespace(net, node))
            return sandbox_refusal("making a node's network namespace", err);
    if (net_enter(net, -1) || make_links(net, hub))
        return sandbox_refusal("making the veth links", err);
    nl_socket_free(hub);
    for (int node = 0; node < topo->node_count; node++)
        if (address_node(net, node))
            return sandbox_refusal("adding IPv6 addresses and routes", err);
    return 0;
}
