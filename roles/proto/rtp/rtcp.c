#include "roles/proto/rtp/rtcp.h"

#include "core/base/crypto.h"

#define INTERVAL (5 * SEC)
#define NTP_EPOCH 2208988800ULL /* seconds from 1900 to 1970 */

enum { SENDER_REPORT = 200, RECEIVER_REPORT = 201, DESCRIPTION = 202, CNAME = 1 };

static uint32_t media_time(const struct rtp_sender *s)
{
    return rtp_timestamp(clock_date(s->clock)) * (s->format.codec == CODEC_AMR_WB ? 2 : 1);
}

void rtcp_count(struct rtp_sender *s, const struct rtp *heard)
{
    uint32_t transit = media_time(s) - heard->timestamp;
    if (!s->heard.count || heard->ssrc != s->heard.ssrc)
        s->heard = (typeof(s->heard)){heard->ssrc, heard->sequence, heard->sequence, .transit = transit};
    s->heard.highest += MAX((int16_t)(heard->sequence - s->heard.highest), 0);
    s->heard.count++;
    s->heard.jitter +=
        MIN(transit - s->heard.transit, s->heard.transit - transit) - ((s->heard.jitter + 8) >> 4); /* A.8 */
    s->heard.transit = transit;
}

void rtcp_hear(struct rtp_sender *s, const uint8_t *data, size_t len)
{
    if (len < 28 || data[1] != SENDER_REPORT)
        return;
    s->heard.report = get32(data + 10);
    s->heard.report_at = clock_now(s->clock);
}

static void add_reception(struct rtp_sender *s, struct buf *out) /* A.3 */
{
    uint32_t expected = s->heard.highest - s->heard.first + 1;
    int64_t lately = expected - s->heard.expected_before,
            missed = lately - (s->heard.count - s->heard.count_before);
    buf_int(out, s->heard.ssrc, 4);
    buf_int(out, missed > 0 ? MIN(256 * missed / lately, 255) : 0, 1);
    buf_int(out, (expected - s->heard.count) & 0xffffff, 3);
    buf_int(out, s->heard.highest, 4);
    buf_int(out, s->heard.jitter >> 4, 4);
    buf_int(out, s->heard.report, 4);
    buf_int(out, s->heard.report ? (clock_now(s->clock) - s->heard.report_at) / (SEC / 65536) : 0, 4);
    s->heard.expected_before = expected;
    s->heard.count_before = s->heard.count;
}

static void schedule(struct rtp_sender *s, nsec interval);

static void send_report(void *arg)
{
    struct rtp_sender *s = arg;
    struct buf out = {0};
    char name[32];
    nsec now = clock_date(s->clock);
    bool sending = timer_running(&s->timer), hearing = s->heard.count != s->heard.count_before;
    buf_int(&out,
            (0x80U | hearing) << 24 | (sending ? SENDER_REPORT : RECEIVER_REPORT) << 16 |
                (1 + 5 * sending + 6 * hearing),
            4);
    buf_int(&out, s->last.ssrc, 4);
    if (sending) {
        buf_int(&out, (now / SEC + NTP_EPOCH) << 32 | ((uint64_t)(now % SEC) << 32) / SEC, 8);
        buf_int(&out, media_time(s), 4);
        buf_int(&out, (uint64_t)s->packets << 32 | s->octets, 8);
    }
    if (hearing)
        add_reception(s, &out);
    size_t len = strlen(format(name, sizeof name, "%08x@ims.test", s->last.ssrc)), words = (len + 2) / 4 + 1;
    buf_int(&out, 0x81U << 24 | DESCRIPTION << 16 | (1 + words), 4);
    buf_int(&out, (uint64_t)s->last.ssrc << 16 | CNAME << 8 | len, 6);
    memcpy(buf_grow(&out, 4 * words - 2), name, len);
    s->send(s->arg, true, buf_bytes(&out), out.len);
    buf_free(&out);
    schedule(s, INTERVAL);
}

static void schedule(struct rtp_sender *s, nsec interval) /* 6.3.1 */
{
    timer_start(s->clock, &s->report, (nsec)((double)interval * (0.5 + crypto_random32() / 0x1p32)),
                send_report, s);
}

void rtcp_start(struct rtp_sender *s)
{
    if (!timer_running(&s->report))
        schedule(s, INTERVAL / 2);
}
