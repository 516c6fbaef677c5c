#include "roles/proto/sip/sdp.h"

#include <sofia-sip/sdp.h>

void sdp_attach(struct sip_msg *m, const struct sdp *sdp, uint32_t version)
{
    struct addr_text addr = addr_text(&sdp->media.addr);
    const char *now = sdp->qos == QOS_MET ? "sendrecv" : "none";
    const char *qos = sdp->qos == QOS_ABSENT
                          ? ""
                          : sip_printf(m, "a=curr:qos e2e %s\r\na=des:qos mandatory e2e sendrecv\r\n%s", now,
                                       m->status && sdp->qos == QOS_PENDING ? "a=conf:qos e2e recv\r\n" : "");
    sip_set_body(m, "application/sdp",
                 sip_printf(m,
                            "v=0\r\no=- 1 %u IN IP6 " HOME_DOMAIN
                            "\r\ns=-\r\nc=IN IP6 %s\r\nt=0 0\r\nm=audio %u RTP/AVP 0\r\na=rtpmap:0 "
                            "PCMU/8000\r\na=ptime:20\r\n%s",
                            version, addr.text, sdp->media.port, qos));
}

static bool read_audio(const sdp_media_t *media, struct sdp *out)
{
    const sdp_connection_t *connection = sdp_media_connections(media);
    const sdp_attribute_t *current = sdp_attribute_find(media->m_attributes, "curr");
    bool pcmu = false;
    for (const sdp_rtpmap_t *map = media->m_rtpmaps; map; map = map->rm_next)
        pcmu |= map->rm_pt == 0;
    out->media.port = (uint16_t)media->m_port;
    out->qos = !current || !current->a_value          ? QOS_ABSENT
               : strstr(current->a_value, "sendrecv") ? QOS_MET
                                                      : QOS_PENDING;
    return media->m_type == sdp_media_audio && pcmu && out->media.port && connection &&
           addr_parse(connection->c_address, &out->media.addr);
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

bool sdp_read(const struct sip_msg *m, struct sdp *out)
{
    if (!m->body || !media_lines_are_sound(m->body))
        return false;
    sdp_parser_t *parser = sdp_parse(NULL, m->body, (issize_t)strlen(m->body), 0);
    const sdp_session_t *session = sdp_session(parser);
    bool found = false;
    for (const sdp_media_t *media = session ? session->sdp_media : NULL; media && !found;
         media = media->m_next)
        found = read_audio(media, out);
    sdp_parser_free(parser);
    return found;
}
