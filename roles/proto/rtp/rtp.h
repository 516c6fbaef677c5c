/* G.711 voice over RTP (RFC 3550, RFC 3551): a packet every 20 ms, of a tune that is computed at start. */
#pragma once

#include "core/base/clock.h"

enum { RTP_PORT = 49170, RTP_HEADER = 12, RTP_SAMPLES = 160, RTP_RATE = 8000 };
#define RTP_INTERVAL (20 * MS)

struct rtp {
    uint16_t sequence;
    uint32_t timestamp, ssrc;
    const uint8_t *samples;
    size_t count;
};

bool rtp_parse(const uint8_t *data, size_t len, struct rtp *out);
/* The timestamp of a moment since the epoch. Senders use it, so a capture shows the one-way delay. */
static inline uint32_t rtp_timestamp(nsec wall)
{
    return (uint32_t)(wall / (SEC / RTP_RATE));
}
int16_t ulaw_decode(uint8_t code);
uint8_t ulaw_encode(int sample);
/* Computes the tune. Optional; before a fork it spares the children the work. */
void rtp_init(void);

/* Start it as {0}. One stream outlives calls and handovers, so gaps in its numbers are lost packets. */
struct rtp_sender {
    struct clock *clock;
    struct timer timer;
    struct rtp last;
    void (*send)(void *arg, const uint8_t *data, size_t len);
    void *arg;
};

/* Does nothing to a sender that is running. */
void rtp_start(struct rtp_sender *s, struct clock *clock,
               void (*send)(void *arg, const uint8_t *data, size_t len), void *arg);
void rtp_stop(struct rtp_sender *s);
