/* All that a node needs from outside, beside its clock and crypto_random. Each engine is a host. Roles reach
 * it through node.h and socket.h; a host that cannot do what is asked fails the run itself. */
#pragma once

#include "roles/node/socket.h"

struct host {
    /* From now on, datagrams for the socket go to its fn. */
    void (*open_socket)(struct socket *s);
    void (*send)(struct socket *s, const struct endpoint *to, const void *data, size_t len);
    /* The same for TCP, whose connections only outside programs open. Both are NULL where there can be none.
     */
    void (*listen)(struct socket *s, frame_fn *frame);
    bool (*send_stream)(struct socket *s, const struct endpoint *to, uint16_t listening, const void *data,
                        size_t len);
    /* From now on, the frames that reach the node go to link_receive. */
    void (*open_link)(struct link *link);
    void (*send_frame)(struct node *node, int port, const uint8_t *frame, size_t len);
    /* As node_gate. */
    void (*gate)(struct node *node, int station, bool open);
    /* Sets node->diameter.send, listens, and connects. */
    void (*open_diameter)(struct node *node);
    void (*say)(struct node *node, const struct control *message);
    /* As node_record. */
    void (*record)(struct node *node, const char *file, const void *data, size_t len);
};

/* What a host calls. The node's fields down to clock are set. The first command is DO_START. */
void node_command(struct node *node, const struct control *command);
/* The message that comes next lay so long in a socket. Call it with 0 after the last. */
void node_note_wait(struct node *node, nsec waited);
void link_receive(struct link *link, int port, const uint8_t *frame, size_t len);
