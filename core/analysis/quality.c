#include "core/analysis/quality.h"

#define ROBUSTNESS 4.3 /* Bpl of G.711 with silence in place of a packet (G.113, appendix I) */

/* G.107's table 3: loudness ratings, sidetone, echo losses, noises and the handset, all in dB. */
static const double SLR = 8, RLR = 2, STMR = 15, LSTR = 18, TELR = 65, WEPL = 110, NC = -70, NFOR = -64,
                    ROOM = 35, DS = 3;

static double power(double db)
{
    return pow(10, db / 10);
}

static double root(double x, double n)
{
    return pow(1 + pow(x, n), 1 / n);
}

static double noise(void) /* 7.2 */
{
    double sender = ROOM - SLR - DS - 100 + 0.004 * pow(ROOM - (SLR + RLR) - DS - 14, 2),
           room = ROOM + 10 * log10(1 + power(10 - LSTR)),
           receiver = RLR - 121 + room + 0.008 * pow(room - 35, 2);
    return 10 * log10(power(NC) + power(sender) + power(receiver) + power(NFOR + RLR));
}

static double simultaneous(double no, double ro, double t) /* 7.3, with one unit of quantising distortion */
{
    double x = SLR + RLR + 0.2 * (64 + no - RLR), loudness = 20 * (root(x / 8, 8) - x / 8),
           masked = -10 * log10(power(-STMR) + exp(-t / 4) * power(-TELR)),
           sidetone = 12 * root((masked - 13) / 6, 8) - 28 * root((masked + 1) / 19.4, 35) -
                      13 * root((masked - 3) / 33, 13) + 29,
           g = 1.07 + 0.258 * 37 + 0.0602 * 37 * 37;
    return loudness + sidetone +
           15 * log10(1 + pow(10, (ro - 100) / 15 + 46 / 8.4 - g / 9) + pow(10, 46 / 30.0 - g / 40));
}

static double delayed(double no, double ro, double t) /* 7.4 */
{
    double terv = TELR - 40 * log10((1 + t / 10) / (1 + t / 150)) + 6 * exp(-0.3 * t * t),
           talker = -1.5 * (no - RLR) - (80 + 2.5 * (terv - 14)),
           listener = ro - 10.5 * (WEPL + 7) * pow(2 * t + 1, -0.25), x = t > 100 ? log2(t / 100) : 0;
    return (talker / 2 + sqrt(talker * talker / 4 + 100) - 1) * (1 - exp(-t)) + listener / 2 +
           sqrt(listener * listener / 4 + 169) + 25 * (root(x, 6) - 3 * root(x / 3, 6) + 2);
}

double emodel_rating(double delay_ms, double loss_percent, double burst_ratio)
{
    double no = noise(), ro = 15 - 1.5 * (SLR + no);
    return ro - simultaneous(no, ro, delay_ms) - delayed(no, ro, delay_ms) -
           95 * loss_percent / (loss_percent / burst_ratio + ROBUSTNESS);
}

double emodel_mos(double rating)
{
    return rating <= 0 ? 1 : MAX(1 + 0.035 * rating + rating * (rating - 60) * (100 - rating) * 7e-6, 1);
}

void listener_hear(struct listener *l, const struct message *m)
{
    nsec half = QUALITY_WINDOW_S * SEC / 2;
    bool in_time = playout_takes(&l->playout, m);
    l->received++;
    l->middle = l->middle && (l->counted || m->at <= l->middle + half) ? l->middle : m->at + half;
    if (m->at < l->middle - half)
        return;
    l->first = l->counted ? l->first : m->rtp.sequence;
    int index = (int16_t)(m->rtp.sequence - l->first);
    /* Past the window, a packet counts only if it ends a gap that began inside. */
    if (index < 0 || (m->at > l->middle + half && l->closed))
        return;
    l->closed = m->at > l->middle + half;
    index = MIN(index, ARRAY_LEN(l->played) - 1);
    l->span = MAX(l->span, index + 1);
    l->played[index] |= in_time;
    l->counted++;
    l->delay_ms += voice_delay_ms(m);
    l->wait_ms += l->playout.wait_ms;
}

/* A call may be shorter than the window. The rest then counts as heard whole: a few packets say nothing of
 * it. */
json_t *listener_quality(const struct listener *l)
{
    double missing = 0, gaps = 0;
    if (!l->counted)
        return json_null();
    for (int i = 0; i < l->span; i++) {
        missing += !l->played[i];
        gaps += !l->played[i] && (!i || l->played[i - 1]);
    }
    double share = missing / MAX(QUALITY_PACKETS, l->span),
           burst = gaps > 0 ? MIN(MAX(missing / gaps * (1 - share), 1), 2) : 1, /* G.107 holds up to 2 */
        rating =
            MAX(emodel_rating(to_ms(RTP_INTERVAL) + l->wait_ms / (double)l->counted, 100 * share, burst), 0);
    return json_pack("{so so so so sI}", "r", json_round(rating, 1), "mos", json_round(emodel_mos(rating), 2),
                     "loss_percent", json_round(100 * share, 2), "delay_ms",
                     json_round(l->delay_ms / (double)l->counted, 1), "received", (json_int_t)l->received);
}
