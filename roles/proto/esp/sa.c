#include "roles/proto/esp/sa.h"

#include "core/base/crypto.h"

/* The old P-CSCF goes on sending for a while after it exports, so the new one starts this far ahead. */
enum { SEQUENCE_RESERVE = 1024 };

static void add_end(struct sip_msg *m, const char *header, const char *mechanism, const struct sa_end *end,
                    const char *alg, bool encrypt)
{
    sip_add(m, header, "%s;alg=%s;ealg=%s;spi-c=%u;spi-s=%u;port-c=%u;port-s=%u", mechanism, alg,
            encrypt ? "aes-cbc" : "null", end->spi_c, end->spi_s, end->port_c, end->port_s);
}

void sa_announce(struct sip_msg *m, const char *header, const struct sa_end *end, const char *alg,
                 bool encrypt)
{
    add_end(m, header, "ipsec-3gpp", end, alg, encrypt);
}

/* 0 if it is missing or out of range. */
static uint32_t number(struct sip_msg *m, const char *value, const char *name, uint32_t max)
{
    int64_t n = str_int(sip_param(m, value, name), 0);
    return n > 0 && n <= max ? (uint32_t)n : 0;
}

static bool read_end(struct sip_msg *m, const char *value, struct sa_end *end, bool *encrypt)
{
    const char *cipher = sip_param(m, value, "ealg");
    *end = (struct sa_end){number(m, value, "spi-c", UINT32_MAX), number(m, value, "spi-s", UINT32_MAX),
                           (uint16_t)number(m, value, "port-c", UINT16_MAX),
                           (uint16_t)number(m, value, "port-s", UINT16_MAX)};
    *encrypt = str_eq(cipher, "aes-cbc");
    return str_eq(sip_param(m, value, "alg"), "hmac-sha-1-96") &&
           (*encrypt || !cipher || str_eq(cipher, "null")) && end->spi_c && end->spi_s && end->port_c &&
           end->port_s;
}

bool sa_choose(struct sip_msg *m, const char *header, bool prefer_encrypt, struct sa_end *end, bool *encrypt)
{
    bool found = false, cipher;
    struct sa_end offered;
    const char *value;
    for (int i = 0; (value = sip_nth(m, header, i)); i++)
        if (str_starts(value, "ipsec-3gpp") && read_end(m, value, &offered, &cipher) &&
            (!found || cipher == prefer_encrypt)) {
            *end = offered;
            *encrypt = cipher;
            found = true;
        }
    return found;
}

const char *sa_offer_text(struct sip_msg *m, const char *header)
{
    const char *all = "", *value;
    for (int i = 0; (value = sip_nth(m, header, i)); i++)
        all = i ? sip_printf(m, "%s,%s", all, value) : value;
    return all;
}

bool sa_seal(struct sa_set *sa, const struct in6_addr *src, const struct in6_addr *dst, const void *data,
             size_t len, struct buf *out)
{
    struct udp u = {{*src, sa->local.port_c}, {*dst, sa->remote.port_s}, data, len};
    return esp_seal(&sa->keys, sa->remote.spi_s, &sa->sent, &u, out);
}

enum esp_result sa_open(struct sa_set *sa, const struct ip6_packet *p, struct buf *space, struct udp *out)
{
    bool server = esp_spi(p) == sa->local.spi_s;
    enum esp_result result = esp_open(&sa->keys, server ? &sa->received_s : &sa->received_c, p, space, out);
    if (result != ESP_OK)
        return result;
    return out->dst.port == (server ? sa->local.port_s : sa->local.port_c) &&
                   out->src.port == (server ? sa->remote.port_c : sa->remote.port_s)
               ? ESP_OK
               : ESP_MALFORMED;
}

void sa_export(struct sip_msg *m, const struct sa_set *sa, nsec lifetime)
{
    char ck[33], ik[33];
    add_end(m, "T-IPSecSAs", "pcscf", &sa->local, "hmac-sha-1-96", sa->keys.encrypt);
    sip_append(m, "T-IPSecSAs", ";ck=%s;ik=%s;seq-out=%u;seq-s=%u;seq-c=%u;lifetime=%lld",
               hex_encode(sa->keys.ck, 16, ck), hex_encode(sa->keys.ik, 16, ik),
               sa->sent.last + SEQUENCE_RESERVE, sa->received_s.last, sa->received_c.last,
               (long long)(lifetime / SEC));
    add_end(m, "T-IPSecSAs", "ue", &sa->remote, "hmac-sha-1-96", sa->keys.encrypt);
}

bool sa_import(struct sip_msg *m, struct sa_set *sa, nsec *lifetime)
{
    const char *own = sip_nth(m, "T-IPSecSAs", 0);
    /* Full windows: nothing that was sent before the move is accepted after it. */
    sa->sent = (struct esp_counter){number(m, own, "seq-out", UINT32_MAX), 0};
    sa->received_s = (struct esp_counter){number(m, own, "seq-s", UINT32_MAX), UINT64_MAX};
    sa->received_c = (struct esp_counter){number(m, own, "seq-c", UINT32_MAX), UINT64_MAX};
    *lifetime = number(m, own, "lifetime", UINT32_MAX) * SEC;
    return read_end(m, sip_nth(m, "T-IPSecSAs", 1), &sa->remote, &sa->keys.encrypt) &&
           read_end(m, own, &sa->local, &sa->keys.encrypt) &&
           hex_decode(sip_param(m, own, "ck"), sa->keys.ck, 16) &&
           hex_decode(sip_param(m, own, "ik"), sa->keys.ik, 16);
}
