/* Captures of Ethernet frames in pcapng, with nanosecond stamps and named interfaces. */
#pragma once

#include "core/base/buf.h"
#include "topo/frame.h"

/* What virtual time knows of a signalling message beside its bytes. All zeros is nothing. */
struct origin {
    uint32_t number;   /* in the order sent */
    uint32_t cause;    /* the number of the message that it follows from, or 0 */
    nsec waited;       /* from the cause's arrival until it was sent */
    const char *timer; /* that it waited for, or NULL */
};

/* Each appends one block. A file is a header, its interfaces, then packets. */
void pcapng_header(struct buf *out);
void pcapng_interface(struct buf *out, const char *name);
struct pcapng_packet {
    int interface;
    nsec at;              /* since the epoch */
    const uint8_t *frame; /* valid until the next read */
    size_t len;
    struct origin origin; /* the number is the packet's id, and the rest its comment */
};
/* direction is 1 for in, 2 for out, or 0. */
void pcapng_packet(struct buf *out, const struct pcapng_packet *p, int direction);

/* Reads the next packet of a file that this module wrote. At the end, or at a block that is not yet whole,
 * it returns false and may be called again once the file has grown. */
bool pcapng_read(FILE *file, struct buf *scratch, struct pcapng_packet *packet);
