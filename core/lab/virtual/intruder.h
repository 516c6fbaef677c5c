/* The intruder of the parameter faults. It is on the radio links of a virtual lab, hears all that crosses
 * them, and sends packets of its own there. Its address is that of one more subscriber. */
#pragma once

#include "core/lab/virtual/host.h"
#include "core/params/faults.h"

/* It lasts as long as the process, and borrows its arguments. sent is the number of the last message. */
struct intruder *intruder_new(struct vhost *phone, const struct faults *faults, const uint32_t *sent);
/* Takes each frame of signalling as it leaves. Returns how long to hold it, so that the intruder can get in
 * ahead; or -1 if the intruder has taken it off the link. */
nsec intruder_hear(struct intruder *i, int port, const uint8_t *frame, size_t len,
                   const struct origin *origin);
