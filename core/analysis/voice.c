#include "core/analysis/voice.h"

#include <endian.h>

enum {
    PLAYOUT_MS = 40,
    WAV_SECONDS = 600
}; /* the listener waits for one packet to fill, and one of jitter */

struct arrival voice_arrived(struct stream_state *s, const struct message *m)
{
    int ahead = s->last_at ? (int16_t)(m->rtp.sequence - s->highest) : 1;
    struct arrival a = {s->last_at ? m->at - s->last_at : 0, ahead > 0 ? ahead - 1 : -1};
    if (!s->last_at)
        s->window = UINT64_MAX;
    s->last_at = m->at;
    if (ahead <= 0 && (ahead <= -64 || s->window >> -ahead & 1))
        return (struct arrival){a.gap, 0}; /* a duplicate */
    s->window = ahead <= 0 ? s->window | 1ULL << -ahead : (ahead < 64 ? s->window << ahead : 0) | 1;
    if (ahead > 0)
        s->highest = m->rtp.sequence;
    s->received++;
    s->lost += a.lost;
    s->bursts += a.lost > 0;
    s->delay_ms += (int32_t)(rtp_timestamp(m->at) - m->rtp.timestamp) * 1000.0 / RTP_RATE;
    return a;
}

/* With G.107's defaults R starts at 93.2. Echo is taken as cancelled, so delay acts through Idd alone. */
double emodel_rating(double delay_ms, double loss_percent, double burst_ratio)
{
    double x = delay_ms > 100 ? log2(delay_ms / 100) : 0;
    double delay = 25 * (pow(1 + pow(x, 6), 1.0 / 6) - 3 * pow(1 + pow(x / 3, 6), 1.0 / 6) + 2);
    return 93.2 - delay - 95 * loss_percent / (loss_percent / burst_ratio + 25.1);
}

double emodel_mos(double rating)
{
    return rating <= 0 ? 1 : MAX(1 + 0.035 * rating + rating * (rating - 60) * (100 - rating) * 7e-6, 1);
}

json_t *voice_quality(const struct stream_state *s)
{
    if (!s->received)
        return json_null();
    double loss = (double)s->lost / (double)(s->lost + s->received),
           delay = s->delay_ms / (double)s->received;
    /* G.107 holds for burst ratios up to 2. */
    double burst =
        s->lost && s->bursts ? MIN(MAX((double)s->lost / (double)s->bursts * (1 - loss), 1), 2) : 1;
    double rating = MAX(emodel_rating(delay + PLAYOUT_MS, 100 * loss, burst), 0);
    return json_pack("{so so so so sI}", "r", json_round(rating, 1), "mos", json_round(emodel_mos(rating), 2),
                     "loss_percent", json_round(100 * loss, 2), "delay_ms", json_round(delay, 1), "received",
                     (json_int_t)s->received);
}

struct recording {
    int ue;
    bool started;
    uint32_t first;
    struct buf samples;
};

static void record(void *arg, const struct message *m)
{
    struct recording *r = arg;
    if (m->protocol != PROTO_RTP || m->to != r->ue || m->user != 1)
        return;
    if (!r->started)
        r->first = m->rtp.timestamp;
    r->started = true;
    size_t at = m->rtp.timestamp - r->first, end = 2 * (at + m->rtp.count);
    if (at > (size_t)WAV_SECONDS * RTP_RATE)
        return;
    if (end > r->samples.len)
        buf_grow(&r->samples, end - r->samples.len);
    for (size_t i = 0; i < m->rtp.count; i++)
        memcpy(r->samples.data + 2 * (at + i), &(uint16_t){htole16(ulaw_decode(m->rtp.samples[i]))}, 2);
}

static void words(struct buf *out, const char *tag, const uint32_t *values, int count)
{
    buf_str(out, tag);
    for (int i = 0; i < count; i++)
        buf_add(out, &(uint32_t){htole32(values[i])}, 4);
}

void voice_wav(const struct files *files, const struct topo *t, const struct scenario *sc, struct buf *out)
{
    struct recording r = {topo_node(t, NODE_UE, 1)};
    struct decoder *d = decoder_open(files, "capture.pcapng", t, sc);
    decoder_read(d, record, &r);
    decoder_close(d);
    words(out, "RIFF", (uint32_t[]){36 + r.samples.len}, 1);
    words(out, "WAVEfmt ", (uint32_t[]){16, 1 | 1 << 16, RTP_RATE, 2 * RTP_RATE, 2 | 16 << 16},
          5); /* PCM, mono, 16 bits */
    words(out, "data", (uint32_t[]){r.samples.len}, 1);
    buf_add(out, r.samples.data, r.samples.len);
    buf_free(&r.samples);
}
