/* Gaps and losses in one direction of a voice stream. */
#pragma once

#include "core/analysis/decode.h"

/* Start it as {0}. */
struct stream_state {
    nsec last_at; /* 0 before a call's first packet */
    uint16_t highest;
    uint64_t window; /* which of the last 64 numbers have come */
    long received, lost, bursts;
    double delay_ms; /* summed */
};

struct arrival {
    nsec gap; /* since the packet before; 0 for a call's first */
    int lost; /* numbers skipped, or -1 for a packet that fills an earlier hole */
};

struct arrival voice_arrived(struct stream_state *s, const struct message *m);
/* The rating R of the E-model (ITU-T G.107) for G.711 with loss concealment, and its opinion score. */
double emodel_rating(double delay_ms, double loss_percent, double burst_ratio);
double emodel_mos(double rating);
/* A new object with the stream's totals and its rating. */
json_t *voice_quality(const struct stream_state *s);
/* Appends, as a WAV file, what subscriber 1 received: silence where a packet is missing. At most 10 minutes.
 */
void voice_wav(const struct files *files, const struct topo *t, const struct scenario *sc, struct buf *out);
