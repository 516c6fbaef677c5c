/* A router that hops.access or hops.cn adds. Its host forwards. The role relays what has the scope of
 * one link, so that router discovery and EAPOL still reach the access router. */
#include "roles/node/socket.h"

static void on_frame(void *arg, int port, const uint8_t *frame, size_t len)
{
    struct link *link = arg;
    uint8_t copy[FRAME_MAX];
    int other = port % 2 ? port + 1 : port - 1;
    if (len > sizeof copy)
        return;
    memcpy(copy, frame, len);
    if (topo_mac_port(link->node->topo, copy) == port)
        topo_mac(other ^ 1, copy);
    if (topo_mac_port(link->node->topo, copy + 6) >= 0)
        topo_mac(other, copy + 6);
    link_send_frame(link, other, copy, len);
}

static void *start(struct node *node)
{
    struct link *link = xalloc(sizeof *link);
    *link = (struct link){.local = true, .on_frame = on_frame, .arg = link};
    if (node->self->kind == NODE_ROUTER &&
        node->topo
            ->links[node->topo->ports[node->topo->toward[node->index][topo_node(node->topo, NODE_CN, 1)]]
                        .link]
            .access)
        link_open(link, node);
    node_ready(node);
    return link;
}

const struct role hop_role = {start};
