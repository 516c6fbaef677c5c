/* Voice over RTP, with its RTCP reports (RFC 3550, RFC 3551): a packet every 20 ms. In PCMU it is a tune that
 * is computed at start. Any other codec echoes what it hears. */
#pragma once

#include "core/base/buf.h"
#include "core/base/clock.h"

enum { RTP_PORT = 49170, RTP_HEADER = 12, RTP_SAMPLES = 160, RTP_RATE = 8000 };
#define RTP_INTERVAL (20 * MS)

enum rtp_codec { CODEC_PCMU, CODEC_PCMA, CODEC_AMR, CODEC_AMR_WB };

struct rtp_format {
    enum rtp_codec codec;
    uint8_t type;
    bool octet_aligned; /* of AMR (RFC 4867) */
};

struct rtp {
    uint16_t sequence;
    uint32_t timestamp, ssrc;
    const uint8_t *samples;
    size_t count;
    uint8_t type;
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

/* control is true for RTCP. */
typedef void rtp_send_fn(void *arg, bool control, const uint8_t *data, size_t len);

/* Start it as {0}. One stream outlives calls and handovers, so gaps in its numbers are lost packets. */
struct rtp_sender {
    struct clock *clock;
    struct timer timer, report;
    struct rtp_format format;
    struct rtp last;
    uint32_t packets, octets;
    struct {
        uint32_t ssrc, first, highest, count;                    /* the sequence numbers are extended */
        uint32_t expected_before, count_before, transit, jitter; /* the last times 16 */
        uint32_t report;                                         /* the middle of its last report's time */
        nsec report_at;
    } heard;
    struct buf echo; /* heard, and not yet sent */
    rtp_send_fn *send;
    void *arg;
};

/* A sender that is running keeps its pace. One on hold sends only reports. */
void rtp_start(struct rtp_sender *s, struct clock *clock, const struct rtp_format *format, bool held,
               rtp_send_fn *send, void *arg);
void rtp_stop(struct rtp_sender *s);
/* Takes a packet from the other end. Returns whether it was voice. */
bool rtp_hear(struct rtp_sender *s, bool control, const uint8_t *data, size_t len);
