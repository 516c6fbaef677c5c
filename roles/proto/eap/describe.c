/* EAP packets in words. Each is read alone, so a later fragment of a TLS flight is only called that. */
#include "core/base/crypto.h"
#include "roles/proto/eap/method.h"

enum { CHANGE_CIPHER = 20, ALERT, HANDSHAKE, RECORD_HEADER = 5 };

static const char *name_in(const char *const *names, size_t count, size_t number)
{
    return number < count && names[number] ? names[number] : "Unknown";
}

static bool is_record(const uint8_t *data, size_t len)
{
    return len > RECORD_HEADER && data[0] >= CHANGE_CIPHER && data[0] <= HANDSHAKE && data[1] == 3 &&
           data[2] <= 3;
}

static void list_records(const uint8_t *data, size_t len, struct buf *out)
{
    static const char *const handshakes[] = {
        [1] = "Client Hello",       [2] = "Server Hello",         [4] = "New Session Ticket",
        [11] = "Certificate",       [12] = "Server Key Exchange", [13] = "Certificate Request",
        [14] = "Server Hello Done", [15] = "Certificate Verify",  [16] = "Client Key Exchange"};
    bool encrypted = false;
    for (size_t at = 0, size; at < len && is_record(data + at, len - at); at += RECORD_HEADER + size) {
        size = get16(data + at + 3);
        buf_printf(out, "%s: %zu bytes\n",
                   data[at] == CHANGE_CIPHER ? "Change Cipher Spec"
                   : data[at] == ALERT       ? "Alert"
                   : encrypted               ? "Finished (encrypted)"
                               : name_in(handshakes, ARRAY_LEN(handshakes), data[at + RECORD_HEADER]),
                   size);
        encrypted |= data[at] == CHANGE_CIPHER;
    }
}

static void list_tls(const struct eap_packet *p, struct buf *out)
{
    size_t header = p->data[0] & HAS_LENGTH ? 5 : 1;
    if (p->len <= header)
        buf_str(out, p->data[0] & START ? "Start\n" : "Acknowledgement\n");
    else if (is_record(p->data + header, p->len - header))
        list_records(p->data + header, p->len - header, out);
    else
        buf_printf(out, "Fragment: %zu more bytes of the flight\n", p->len - header);
    if (p->data[0] & MORE)
        buf_str(out, "More fragments follow\n");
}

static void list_aka(const struct eap_packet *p, struct buf *out)
{
    static const char
        *const subtypes[] = {[1] = "Challenge",
                             [2] = "Authentication Reject",
                             [4] = "Synchronization Failure",
                             [14] = "Client Error"},
               *const attributes[] = {
                   [1] = "AT_RAND", [2] = "AT_AUTN", [3] = "AT_RES", [4] = "AT_AUTS", [11] = "AT_MAC"};
    char hex[65];
    buf_printf(out, "%s\n", name_in(subtypes, ARRAY_LEN(subtypes), p->data[0]));
    for (size_t at = 3, size; at + 4 <= p->len && (size = 4UL * p->data[at + 1]) && at + size <= p->len;
         at += size)
        buf_printf(out, "%s: %s\n", name_in(attributes, ARRAY_LEN(attributes), p->data[at]),
                   hex_encode(p->data + at + 4, MIN(size - 4, 32), hex));
}

void eap_text(const struct eap_packet *p, struct buf *out)
{
    if (p->type == EAP_IDENTITY && p->len)
        buf_printf(out, "Identity: %.*s\n", (int)p->len, (const char *)p->data);
    else if (p->type == EAP_TLS && p->len)
        list_tls(p, out);
    else if (p->type == EAP_AKA && p->len)
        list_aka(p, out);
}

const char *eap_label(const struct eap_packet *p, char out[64])
{
    static const char *const codes[] = {"Request", "Response", "Success", "Failure"};
    struct buf carried = {0};
    if (p->type != EAP_IDENTITY)
        eap_text(p, &carried);
    format(out, 64, "EAP %s%s%s%.*s", codes[p->code - 1],
           p->type == EAP_IDENTITY ? " Identity"
           : p->type == EAP_TLS    ? " TLS"
           : p->type == EAP_AKA    ? " AKA"
                                   : "",
           carried.len ? " " : "", (int)strcspn(buf_text(&carried), ":\n"), buf_text(&carried));
    buf_free(&carried);
    return out;
}
