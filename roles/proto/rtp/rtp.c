#include "roles/proto/rtp/rtp.h"

#include "core/base/crypto.h"
#include "roles/proto/rtp/rtcp.h"

enum { ULAW_BIAS = 132, NOTE_SAMPLES = 8 * RTP_SAMPLES, NOTES = 8, ALAW_SILENCE = 0xd5, ECHO_MAX = 1200 };

static uint8_t tune[NOTES * NOTE_SAMPLES];

uint8_t ulaw_encode(int sample)
{
    int magnitude = MIN(abs(sample) + ULAW_BIAS, 0x7fff), segment = 0;
    while (magnitude >> (segment + 8))
        segment++;
    return (uint8_t) ~((sample < 0 ? 0x80 : 0) | segment << 4 | (magnitude >> (segment + 3) & 15));
}

int16_t ulaw_decode(uint8_t code)
{
    code = (uint8_t)~code;
    int magnitude = ((((code & 15) << 3) + ULAW_BIAS) << (code >> 4 & 7)) - ULAW_BIAS;
    return (int16_t)(code & 0x80 ? -magnitude : magnitude);
}

/* A scale without rests, so that every silence is a lost packet. */
void rtp_init(void)
{
    static const int semitones[NOTES] = {0, 2, 4, 7, 9, 7, 4, 2};
    if (tune[0])
        return;
    double phase = 0;
    for (int note = 0; note < NOTES; note++) {
        double step = 2 * M_PI * 440 * pow(2, semitones[note] / 12.0) / RTP_RATE;
        for (int i = 0; i < NOTE_SAMPLES; i++) {
            tune[note * NOTE_SAMPLES + i] = ulaw_encode((int)(sin(phase) * (9000 - 3 * i)));
            phase += step;
        }
    }
}

bool rtp_parse(const uint8_t *data, size_t len, struct rtp *out)
{
    size_t header = len < RTP_HEADER ? SIZE_MAX : RTP_HEADER + 4U * (data[0] & 15);
    if (header <= len && data[0] & 0x10) /* an extension */
        header += header + 4 <= len ? 4 + 4U * get16(data + header + 2) : len;
    if (header > len || data[0] >> 6 != 2)
        return false;
    size_t padding = data[0] & 0x20 ? MIN(data[len - 1], len - header) : 0;
    *out = (struct rtp){get16(data + 2), get32(data + 4),        get32(data + 8),
                        data + header,   len - header - padding, data[1] & 0x7f};
    return true;
}

bool rtp_hear(struct rtp_sender *s, bool control, const uint8_t *data, size_t len)
{
    struct rtp heard;
    bool voice = !control && rtp_parse(data, len, &heard), running = timer_running(&s->report);
    if (running && control)
        rtcp_hear(s, data, len);
    if (running && voice)
        rtcp_count(s, &heard);
    if (running && voice && s->format.codec != CODEC_PCMU && heard.type == s->format.type &&
        heard.count <= ECHO_MAX) {
        s->echo.len = 0;
        buf_add(&s->echo, heard.samples, heard.count);
    }
    return voice;
}

/* Returns its length. */
static size_t write_payload(struct rtp_sender *s, uint8_t *out)
{
    size_t heard = s->echo.len;
    s->echo.len = 0;
    if (s->format.codec == CODEC_PCMU)
        memcpy(out, tune + (size_t)s->last.sequence * RTP_SAMPLES % sizeof tune, RTP_SAMPLES);
    else if (heard)
        memcpy(out, s->echo.data, heard);
    else if (s->format.codec == CODEC_PCMA)
        memset(out, ALAW_SILENCE, RTP_SAMPLES);
    else
        put16(out, s->format.octet_aligned ? 0xf07c : 0xf7c0); /* one frame of the type NO_DATA */
    return s->format.codec != CODEC_PCMU && heard ? heard : s->format.codec >= CODEC_AMR ? 2 : RTP_SAMPLES;
}

static void send_next(struct rtp_sender *s)
{
    uint8_t packet[RTP_HEADER + ECHO_MAX];
    put32(packet, 0x80U << 24 | s->format.type << 16 | ++s->last.sequence);
    put32(packet + 4, s->last.timestamp);
    put32(packet + 8, s->last.ssrc);
    size_t len = write_payload(s, packet + RTP_HEADER);
    s->last.timestamp += s->format.codec == CODEC_AMR_WB ? 2 * RTP_SAMPLES : RTP_SAMPLES;
    s->packets++;
    s->octets += len;
    s->send(s->arg, false, packet, RTP_HEADER + len);
}

static void on_tick(void *arg)
{
    struct rtp_sender *s = arg;
    timer_at(s->clock, &s->timer, s->timer.at + RTP_INTERVAL, on_tick, s);
    send_next(s);
}

void rtp_start(struct rtp_sender *s, struct clock *clock, const struct rtp_format *format, bool held,
               rtp_send_fn *send, void *arg)
{
    rtp_init();
    if (!s->last.ssrc)
        s->last.ssrc = crypto_random32() | 1;
    s->clock = clock;
    s->format = *format;
    s->send = send;
    s->arg = arg;
    rtcp_start(s);
    if (held)
        timer_stop(&s->timer);
    if (held || timer_running(&s->timer))
        return;
    s->last.timestamp = rtp_timestamp(clock_date(clock)) * (format->codec == CODEC_AMR_WB ? 2 : 1);
    timer_start(clock, &s->timer, 0, on_tick, s);
}

void rtp_stop(struct rtp_sender *s)
{
    timer_stop(&s->timer);
    timer_stop(&s->report);
    buf_free(&s->echo);
}
