#include "roles/proto/esp/sa.h"

#include <ctype.h>

#include "core/base/crypto.h"
#include "core/base/map.h"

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

const char *sa_algorithm(const struct esp_keys *keys)
{
    return keys->md5 ? "hmac-md5-96" : "hmac-sha-1-96";
}

static bool param_is(struct sip_msg *m, const char *value, const char *name, const char *wanted,
                     bool if_missing)
{
    const char *given = sip_param(m, value, name);
    return given ? !strcasecmp(given, wanted) : if_missing;
}

static bool read_end(struct sip_msg *m, const char *value, struct sa_end *end, struct esp_keys *keys)
{
    *end = (struct sa_end){number(m, value, "spi-c", UINT32_MAX), number(m, value, "spi-s", UINT32_MAX),
                           (uint16_t)number(m, value, "port-c", UINT16_MAX),
                           (uint16_t)number(m, value, "port-s", UINT16_MAX)};
    keys->encrypt = param_is(m, value, "ealg", "aes-cbc", false);
    keys->md5 = param_is(m, value, "alg", "hmac-md5-96", false);
    return (keys->md5 || param_is(m, value, "alg", "hmac-sha-1-96", false)) &&
           (keys->encrypt || param_is(m, value, "ealg", "null", true)) &&
           param_is(m, value, "prot", "esp", true) && param_is(m, value, "mod", "trans", true) &&
           end->spi_c && end->spi_s && end->port_c && end->port_s;
}

bool sa_choose(struct sip_msg *m, const char *header, bool prefer_encrypt, struct sa_end *end,
               struct esp_keys *keys)
{
    int best = 0;
    struct esp_keys with;
    struct sa_end offered;
    const char *value;
    for (int i = 0; (value = sip_nth(m, header, i)); i++) {
        int merit = strncasecmp(value, "ipsec-3gpp;", strlen("ipsec-3gpp;")) != 0 ||
                            !read_end(m, value, &offered, &with)
                        ? 0
                        : 1 + 2 * (with.encrypt == prefer_encrypt) + !with.md5;
        if (merit <= best)
            continue;
        best = merit;
        *end = offered;
        keys->encrypt = with.encrypt;
        keys->md5 = with.md5;
    }
    return best;
}

uint64_t sa_offer_meaning(struct sip_msg *m, const char *header)
{
    uint64_t all = 0;
    const char *value;
    for (int i = 0; (value = sip_nth(m, header, i)); i++) {
        uint64_t sum = 0;
        char *rest = sip_printf(m, "%s", value);
        for (char *c = rest; *c; c++)
            *c = (char)tolower((unsigned char)*c);
        for (char *param; (param = strsep(&rest, ";"));)
            if (!str_eq(param, "prot=esp") && !str_eq(param, "mod=trans") && !str_eq(param, "ealg=null"))
                sum += hash_bytes(param, strlen(param));
        all = hash_bytes((uint64_t[]){all, sum}, 2 * sizeof all);
    }
    return all;
}

void sa_table_write(const struct sa_set *set, struct buf *out)
{
    esp_table_write(&set->keys, set->local.spi_c, out);
    esp_table_write(&set->keys, set->local.spi_s, out);
    esp_table_write(&set->keys, set->remote.spi_c, out);
    esp_table_write(&set->keys, set->remote.spi_s, out);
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
    add_end(m, "T-IPSecSAs", "pcscf", &sa->local, sa_algorithm(&sa->keys), sa->keys.encrypt);
    sip_append(m, "T-IPSecSAs", ";ck=%s;ik=%s;seq-out=%u;seq-s=%u;seq-c=%u;lifetime=%lld",
               hex_encode(sa->keys.ck, 16, ck), hex_encode(sa->keys.ik, 16, ik),
               sa->sent.last + SEQUENCE_RESERVE, sa->received_s.last, sa->received_c.last,
               (long long)(lifetime / SEC));
    add_end(m, "T-IPSecSAs", "ue", &sa->remote, sa_algorithm(&sa->keys), sa->keys.encrypt);
}

bool sa_import(struct sip_msg *m, struct sa_set *sa, nsec *lifetime)
{
    const char *own = sip_nth(m, "T-IPSecSAs", 0);
    /* Full windows: nothing that was sent before the move is accepted after it. */
    sa->sent = (struct esp_counter){number(m, own, "seq-out", UINT32_MAX), 0};
    sa->received_s = (struct esp_counter){number(m, own, "seq-s", UINT32_MAX), UINT64_MAX};
    sa->received_c = (struct esp_counter){number(m, own, "seq-c", UINT32_MAX), UINT64_MAX};
    *lifetime = number(m, own, "lifetime", UINT32_MAX) * SEC;
    return read_end(m, sip_nth(m, "T-IPSecSAs", 1), &sa->remote, &sa->keys) &&
           read_end(m, own, &sa->local, &sa->keys) && hex_decode(sip_param(m, own, "ck"), sa->keys.ck, 16) &&
           hex_decode(sip_param(m, own, "ik"), sa->keys.ik, 16);
}
