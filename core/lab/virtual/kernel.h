/* The host interface in virtual time, and the way in for frames. */
#pragma once

#include "core/lab/virtual/host.h"

/* Gives a host, whose lab and network are set, its node and its scope. */
void kernel_start(struct vhost *h, int index);
/* Gives the node a command, after what is already due. */
void kernel_tell(struct vhost *h, const struct control *command);
void kernel_receive(struct vhost *h, int port, const uint8_t *frame, size_t len);
