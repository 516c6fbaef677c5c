#include "core/analysis/voice.h"

#include <endian.h>

enum { WAV_SECONDS = 600 };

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
    return a;
}

double voice_delay_ms(const struct message *m)
{
    return (int32_t)(rtp_timestamp(m->at) - m->rtp.timestamp) * 1000.0 / RTP_RATE;
}

bool playout_takes(struct playout *p, const struct message *m)
{
    double delay = p->delays_ms[p->count++ % PLAYOUT_MEMORY] = voice_delay_ms(m), least = delay;
    for (unsigned i = 0; i < MIN(p->count, PLAYOUT_MEMORY); i++)
        least = MIN(least, p->delays_ms[i]);
    p->wait_ms = least + JITTER_BUFFER_MS;
    return delay <= p->wait_ms;
}

struct recording {
    int ue;
    struct playout playout;
    bool started;
    uint32_t first;
    struct buf samples;
};

static void record(void *arg, const struct message *m)
{
    struct recording *r = arg;
    if (m->protocol != PROTO_RTP || m->to != r->ue || m->user != 1 || !playout_takes(&r->playout, m))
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
