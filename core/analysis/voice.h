/* Gaps and losses in one direction of a voice stream. */
#pragma once

#include "core/analysis/decode.h"

/* Start it as {0}. */
struct stream_state {
    nsec last_at; /* 0 before a call's first packet */
    uint16_t highest;
    uint64_t window; /* which of the last 64 numbers have come */
};

/* A listener's jitter buffer. It plays each packet this long after the fastest of the last few would have
 * come. */
enum { JITTER_BUFFER_MS = 40, PLAYOUT_MEMORY = 16 };

/* Start it as {0}. */
struct playout {
    double delays_ms[PLAYOUT_MEMORY], wait_ms; /* the last is from a packet's sending until it is played */
    unsigned count;
};

/* Whether a packet comes in time. */
bool playout_takes(struct playout *p, const struct message *m);

double voice_delay_ms(const struct message *m);

struct arrival {
    nsec gap; /* since the packet before; 0 for a call's first */
    int lost; /* numbers skipped, or -1 for a packet that fills an earlier hole */
};

struct arrival voice_arrived(struct stream_state *s, const struct message *m);
/* Appends, as a WAV file, what subscriber 1 received: silence where a packet is missing or late. At most 10
 * minutes.
 */
void voice_wav(const struct files *files, const struct topo *t, const struct scenario *sc, struct buf *out);
