/* EAP-TLS: a TLS 1.2 handshake with a certificate at each end, cut into fragments. */
#include "roles/proto/eap/method.h"

#include <openssl/err.h>

bool eap_export(struct eap *e, const char *label, uint8_t *out, size_t len)
{
    return e->tls && e->authenticated &&
           SSL_export_keying_material(e->tls, out, len, label, strlen(label), NULL, 0, 0) == 1;
}

/* With nothing to send, this is the acknowledgement of the other side's fragment. */
static enum eap_state send_fragment(struct eap *e, uint8_t id, int flags, struct buf *out)
{
    struct buf body = {0};
    size_t len = MIN(e->outgoing.len, e->config.fragment);
    bool more = len < e->outgoing.len;
    buf_int(&body, flags | (more ? MORE : 0) | (more && !e->sending ? HAS_LENGTH : 0), 1);
    if (more && !e->sending)
        buf_int(&body, e->outgoing.len, 4);
    buf_add(&body, e->outgoing.data, len);
    buf_drop(&e->outgoing, len);
    e->sending = more;
    eap_write(out, e->config.server ? EAP_REQUEST : EAP_RESPONSE, id, EAP_TLS, body.data, body.len);
    buf_free(&body);
    return EAP_GOING;
}

static bool handshake(struct eap *e)
{
    if (!e->tls)
        e->tls = eap_tls_new(e->config.server, e->identity);
    BIO_write(SSL_get_rbio(e->tls), buf_text(&e->incoming), (int)e->incoming.len);
    e->incoming.len = 0;
    int rc = SSL_do_handshake(e->tls), pending = BIO_pending(SSL_get_wbio(e->tls));
    bool ok = rc == 1 || SSL_get_error(e->tls, rc) == SSL_ERROR_WANT_READ;
    if (!ok)
        log_line("TLS with %s failed: %s", e->identity, ERR_reason_error_string(ERR_peek_error()));
    ERR_clear_error();
    BIO_read(SSL_get_wbio(e->tls), buf_grow(&e->outgoing, pending), pending);
    e->authenticated = rc == 1;
    return ok && (!e->authenticated || eap_export(e, "client EAP encryption", e->key, EAP_KEY));
}

enum eap_state eap_tls_step(struct eap *e, const struct eap_packet *in, uint8_t id, struct buf *out)
{
    if (in->type == EAP_IDENTITY)
        return send_fragment(e, id, START, out);
    size_t header = in->len && in->data[0] & HAS_LENGTH ? 5 : 1;
    if (in->len < header || e->incoming.len + in->len > EAP_TLS_MAX)
        return EAP_FAILED;
    if (e->sending)
        return in->len == 1 ? send_fragment(e, id, 0, out) : EAP_FAILED;
    if (e->authenticated)
        return e->config.server && in->len == 1 ? EAP_DONE : EAP_FAILED;
    buf_add(&e->incoming, in->data + header, in->len - header);
    if (!(in->data[0] & MORE) && !handshake(e))
        return EAP_FAILED;
    return send_fragment(e, id, 0, out);
}
