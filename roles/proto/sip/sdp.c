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

/* sofia-sip's parser never returns from a list of formats that has a character outside a token. */
static bool formats_are_tokens(const char *body)
{
    static const char tokens[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-._*";
    while (*(body += strspn(body, " \t\r\n"))) {
        const char *end = body + strcspn(body, "\r\n");
        bool media = *body == 'm';
        for (int word = 0; media && body < end; word++) {
            /* Only the port and the transport may have a slash. */
            body += word ? 0 : 1 + (body[1] == '=');
            for (; body < end && !strchr(" \t", *body); body++)
                if (!strchr(tokens, *body) && !(*body == '/' && word == 2) &&
                    !(*body == '/' && word == 1 && body[1] >= '0' && body[1] <= '9'))
                    return false;
            body += strspn(body, " \t");
        }
        body = end;
    }
    return true;
}

bool sdp_read(const struct sip_msg *m, struct sdp *out)
{
    if (!m->body || !formats_are_tokens(m->body))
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
