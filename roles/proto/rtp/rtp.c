#include "roles/proto/rtp/rtp.h"

#include "core/base/crypto.h"

enum { ULAW_BIAS = 132, NOTE_SAMPLES = 8 * RTP_SAMPLES, NOTES = 8 };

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
    if (len < RTP_HEADER || data[0] != 0x80 || (data[1] & 0x7f))
        return false;
    *out =
        (struct rtp){get16(data + 2), get32(data + 4), get32(data + 8), data + RTP_HEADER, len - RTP_HEADER};
    return true;
}

static void send_next(struct rtp_sender *s)
{
    uint8_t packet[RTP_HEADER + RTP_SAMPLES] = {0x80};
    put16(packet + 2, ++s->last.sequence);
    put32(packet + 4, s->last.timestamp);
    put32(packet + 8, s->last.ssrc);
    memcpy(packet + RTP_HEADER, tune + (size_t)s->last.sequence * RTP_SAMPLES % sizeof tune, RTP_SAMPLES);
    s->last.timestamp += RTP_SAMPLES;
    s->send(s->arg, packet, sizeof packet);
}

static void on_tick(void *arg)
{
    struct rtp_sender *s = arg;
    timer_at(s->clock, &s->timer, s->timer.at + RTP_INTERVAL, on_tick, s);
    send_next(s);
}

void rtp_start(struct rtp_sender *s, struct clock *clock,
               void (*send)(void *arg, const uint8_t *data, size_t len), void *arg)
{
    if (timer_running(&s->timer))
        return;
    rtp_init();
    if (!s->last.ssrc)
        s->last.ssrc = crypto_random32() | 1;
    s->clock = clock;
    s->send = send;
    s->arg = arg;
    s->last.timestamp = rtp_timestamp(clock_date(clock));
    timer_start(clock, &s->timer, 0, on_tick, s);
}

void rtp_stop(struct rtp_sender *s)
{
    timer_stop(&s->timer);
}
