#include "roles/proto/sip/sdp.h"

#include <sofia-sip/sdp.h>

static const char *const codecs[] = {
    [CODEC_PCMU] = "PCMU", [CODEC_PCMA] = "PCMA", [CODEC_AMR] = "AMR", [CODEC_AMR_WB] = "AMR-WB"};

void sdp_clear(struct sdp *peer)
{
    free(peer->fmtp);
    free(peer->before);
    free(peer->after);
    *peer = (struct sdp){0};
}

static void attach(struct sip_msg *m, const struct endpoint *self, const struct sdp *peer, uint32_t version,
                   const char *attributes)
{
    const struct rtp_format *f = &peer->format;
    unsigned rate = f->codec == CODEC_AMR_WB ? 2 * RTP_RATE : RTP_RATE, events = peer->event_type;
    struct addr_text addr = addr_text(&self->addr);
    sip_set_body(m, "application/sdp",
                 sip_printf(m,
                            "v=0\r\no=- 1 %u IN IP6 " HOME_DOMAIN
                            "\r\ns=-\r\nc=IN IP6 %s\r\nt=0 0\r\n%sm=audio %u RTP/AVP %u%s\r\n"
                            "a=rtpmap:%u %s/%u\r\n%s%sa=ptime:20\r\n%s%s",
                            version, addr.text, peer->before ? peer->before : "", self->port, f->type,
                            events ? sip_printf(m, " %u", events) : "", f->type, codecs[f->codec], rate,
                            peer->fmtp ? sip_printf(m, "a=fmtp:%u %s\r\n", f->type, peer->fmtp) : "",
                            events ? sip_printf(m, "a=rtpmap:%u telephone-event/%u\r\na=fmtp:%u 0-15\r\n",
                                                events, rate, events)
                                   : "",
                            attributes, peer->after ? peer->after : ""));
}

static const char *segments(struct sip_msg *m, bool local, bool remote, const char *strength)
{
    return sip_printf(m,
                      "a=curr:qos local %s\r\na=curr:qos remote %s\r\na=des:qos mandatory local "
                      "sendrecv\r\na=des:qos %s remote sendrecv\r\n",
                      local ? "sendrecv" : "none", remote ? "sendrecv" : "none", strength);
}

void sdp_offer(struct sip_msg *m, const struct endpoint *self, const struct sdp *peer, enum sdp_qos qos,
               uint32_t version)
{
    attach(m, self, peer, version,
           qos == QOS_ABSENT
               ? ""
               : segments(m, qos == QOS_MET, peer->qos == QOS_MET, peer->qos ? "mandatory" : "optional"));
}

/* This end's own resources are always there. */
void sdp_answer(struct sip_msg *m, const struct endpoint *self, const struct sdp *offer, uint32_t version)
{
    static const char *const directions[] = {"", "a=recvonly\r\n", "a=sendonly\r\n", "a=inactive\r\n"};
    bool met = offer->qos == QOS_MET;
    const char *qos = offer->qos == QOS_ABSENT ? ""
                      : offer->end_to_end
                          ? sip_printf(m, "a=curr:qos e2e %s\r\na=des:qos mandatory e2e sendrecv\r\n",
                                       met ? "sendrecv" : "none")
                          : segments(m, true, met, "mandatory");
    const char *confirm = offer->qos != QOS_PENDING ? ""
                          : offer->end_to_end       ? "a=conf:qos e2e recv\r\n"
                                                    : "a=conf:qos remote sendrecv\r\n";
    attach(m, &(struct endpoint){self->addr, offer->media.port ? self->port : 0}, offer, version,
           sip_printf(m, "%s%s%s", directions[offer->deaf + 2 * offer->mute], qos, confirm));
}

/* PCMU if it is there, as only that carries the tune; else the peer's first choice. */
static const sdp_rtpmap_t *choose_format(const sdp_media_t *media, struct rtp_format *out)
{
    const sdp_rtpmap_t *chosen = NULL;
    for (const sdp_rtpmap_t *map = media->m_rtpmaps; map; map = map->rm_next)
        for (enum rtp_codec codec = 0; codec < ARRAY_LEN(codecs); codec++) {
            if (!map->rm_encoding || strcasecmp(map->rm_encoding, codecs[codec]) != 0 ||
                (chosen && (codec || !out->codec)))
                continue;
            chosen = map;
            *out =
                (struct rtp_format){codec, map->rm_pt, map->rm_fmtp && strstr(map->rm_fmtp, "octet-align=1")};
        }
    return chosen;
}

/* The peer waits for its own resources if it calls them mandatory, and has none in a direction that it wants.
 */
static void read_qos(const sdp_media_t *media, struct sdp *out)
{
    char strength[16], segment[16], direction[16];
    unsigned wanted = 0, have = 0;
    for (const sdp_attribute_t *a = media->m_attributes; a; a = a->a_next) {
        bool current = !strcasecmp(a->a_name, "curr") && a->a_value &&
                       sscanf(a->a_value, "qos %15s %15s", segment, direction) == 2,
             desired = !strcasecmp(a->a_name, "des") && a->a_value &&
                       sscanf(a->a_value, "qos %15s %15s %15s", strength, segment, direction) == 3;
        if (!current && !desired)
            continue;
        unsigned ways = (strstr(direction, "send") ? 1 : 0) | (strstr(direction, "recv") ? 2 : 0);
        ways = str_eq(segment, "remote") ? 0 : ways;
        out->end_to_end |= str_eq(segment, "e2e");
        have |= current ? ways : 0;
        wanted |= desired && str_eq(strength, "mandatory") ? ways : 0;
        out->qos = wanted & ~have ? QOS_PENDING : QOS_MET;
    }
}

static bool wants_reports(const sdp_media_t *media)
{
    int zeros = 0;
    for (const sdp_bandwidth_t *b = media->m_bandwidths; b; b = b->b_next)
        zeros += !b->b_value && (str_eq(b->b_modifier_name, "RS") || str_eq(b->b_modifier_name, "RR"));
    return zeros < 2;
}

static bool read_audio(const sdp_media_t *media, bool may_be_off, struct sdp *out)
{
    const sdp_connection_t *connection = sdp_media_connections(media);
    const sdp_attribute_t *rtcp = sdp_attribute_find(media->m_attributes, "rtcp");
    const sdp_rtpmap_t *map = media->m_type == sdp_media_audio && media->m_proto == sdp_proto_rtp
                                  ? choose_format(media, &out->format)
                                  : NULL;
    if (!map || media->m_port > UINT16_MAX ||
        (media->m_port ? !connection || !addr_resolve(connection->c_address, &out->media.addr) : !may_be_off))
        return false;
    out->media.port = (uint16_t)media->m_port;
    if (out->media.port && wants_reports(media))
        out->control_port =
            (uint16_t)(rtcp && rtcp->a_value ? strtoul(rtcp->a_value, NULL, 10) : media->m_port + 1);
    out->deaf =
        !(media->m_mode & sdp_recvonly) || !out->media.port || addr_eq(&out->media.addr, &in6addr_any);
    out->mute = !(media->m_mode & sdp_sendonly);
    str_set(&out->fmtp, map->rm_fmtp);
    for (const sdp_rtpmap_t *other = media->m_rtpmaps; other && !out->event_type; other = other->rm_next)
        if (other->rm_encoding && !strcasecmp(other->rm_encoding, "telephone-event") &&
            other->rm_rate == map->rm_rate)
            out->event_type = other->rm_pt;
    read_qos(media, out);
    return true;
}

static void refuse_media(const sdp_media_t *media, struct buf *out)
{
    buf_printf(out, "m=%s 0 %s ", media->m_type_name, media->m_proto_name);
    if (media->m_format)
        buf_printf(out, "%s\r\n", media->m_format->l_text);
    else
        buf_printf(out, "%u\r\n", media->m_rtpmaps ? media->m_rtpmaps->rm_pt : 0U);
}

#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define DIGITS "0123456789"

/* Passes the mark and then at least one character of the set. */
static bool skip(const char **at, const char *mark, const char *set)
{
    size_t len = str_starts(*at, mark) ? strspn(*at + strlen(mark), set) : 0;
    *at += len ? strlen(mark) + len : 0;
    return len;
}

/* sofia-sip's parser never returns from a list of formats that has a character outside a token, so media
 * lines are held to RFC 4566's grammar first. */
static bool media_lines_are_sound(const char *at)
{
    for (; *(at += strspn(at, " \t\r\n")); at += strcspn(at, "\r\n")) {
        if (*at != 'm')
            continue;
        if (!skip(&at, "m=", LETTERS) || !skip(&at, " ", DIGITS))
            return false;
        skip(&at, "/", DIGITS);
        if (!skip(&at, " ", LETTERS DIGITS "/") || !skip(&at, " ", LETTERS DIGITS "-._* ") ||
            !strchr("\r\n", *at))
            return false;
    }
    return true;
}

bool sdp_read(const struct sip_msg *m, struct sdp *peer)
{
    const char *text = sip_body_part((struct sip_msg *)m, "application/sdp");
    if (!text || !media_lines_are_sound(text))
        return false;
    sdp_parser_t *parser = sdp_parse(NULL, text, (issize_t)strlen(text), 0);
    const sdp_session_t *session = sdp_session(parser);
    const sdp_media_t *first = session ? session->sdp_media : NULL, *used = NULL;
    struct sdp read = {0};
    for (int may_be_off = 0; may_be_off <= !!peer->media.port; may_be_off++)
        for (const sdp_media_t *media = first; media && !used; media = media->m_next)
            used = read_audio(media, may_be_off, &read) ? media : NULL;
    struct buf others[2] = {0}, *side = others;
    for (const sdp_media_t *media = first; used && media; media = media->m_next)
        if (media == used)
            side++;
        else
            refuse_media(media, side);
    read.before = others[0].data;
    read.after = others[1].data;
    if (used) {
        sdp_clear(peer);
        *peer = read;
    }
    sdp_parser_free(parser);
    return used;
}

bool sdp_datagram(const struct endpoint *self, const struct sdp *peer, bool control, const uint8_t *data,
                  size_t len, struct udp *out)
{
    *out = (struct udp){*self, peer->media, data, len};
    out->src.port += control;
    out->dst.port = control ? peer->control_port : out->dst.port;
    return out->dst.port;
}

void sdp_redirect(struct sip_msg *m, const struct in6_addr *to)
{
    static const char line[] = "\nc=IN IP6 ";
    for (const char *at = m->body; at && (at = strstr(at, line));) {
        int before = (int)(at + strlen(line) - m->body);
        m->body = sip_printf(m, "%.*s%s%s", before, m->body, ADDR(to), at + 1 + strcspn(at + 1, "\r\n"));
        at = m->body + before;
    }
}
