#include "roles/proto/esp/esp.h"

#include "core/base/crypto.h"

enum { HEADER = 8, BLOCK = 16, ICV = 12, WINDOW = 64 };

static void icv(const struct esp_keys *keys, const uint8_t *data, size_t len, uint8_t out[ICV])
{
    uint8_t key[20] = {0}; /* IK and 32 zero bits (TS 33.203 annex I) */
    memcpy(key, keys->ik, sizeof keys->ik);
    crypto_hmac(keys->md5 ? HASH_MD5 : HASH_SHA1, key, sizeof key, data, len, out, ICV);
}

bool esp_seal(const struct esp_keys *keys, uint32_t spi, struct esp_counter *counter, const struct udp *u,
              struct buf *out)
{
    size_t start = out->len, iv = keys->encrypt ? BLOCK : 0, plain = start + HEADER + iv;
    if (counter->last == UINT32_MAX)
        return false;
    buf_int(out, (uint64_t)spi << 32 | ++counter->last, HEADER);
    if (iv)
        crypto_random(buf_grow(out, iv), iv);
    udp_write(u, out);
    size_t padding = -(out->len - plain + 2) & (keys->encrypt ? BLOCK - 1 : 3);
    uint8_t *trailer = buf_grow(out, padding + 2 + ICV), *packet = buf_bytes(out);
    for (size_t i = 0; i < padding; i++)
        trailer[i] = (uint8_t)(i + 1);
    trailer[padding] = (uint8_t)padding;
    trailer[padding + 1] = IPPROTO_UDP;
    if (iv)
        crypto_aes(true, keys->ck, packet + plain - iv, packet + plain, out->len - ICV - plain);
    icv(keys, packet + start, out->len - ICV - start, packet + out->len - ICV);
    return true;
}

static bool fresh(const struct esp_counter *c, uint32_t number)
{
    return number > c->last ||
           (number && c->last - number < WINDOW && !(c->window >> (c->last - number) & 1));
}

static void accept_number(struct esp_counter *c, uint32_t number)
{
    if (number > c->last) {
        c->window = number - c->last < WINDOW ? c->window << (number - c->last) : 0;
        c->last = number;
    }
    c->window |= 1ULL << (c->last - number);
}

enum esp_result esp_open(const struct esp_keys *keys, struct esp_counter *counter, const struct ip6_packet *p,
                         struct buf *space, struct udp *out)
{
    size_t iv = keys->encrypt ? BLOCK : 0, len = p->len - HEADER - iv - ICV;
    uint8_t expected[ICV];
    if (p->len < HEADER + iv + ICV + 4 || (iv && len % BLOCK))
        return ESP_MALFORMED;
    icv(keys, p->payload, p->len - ICV, expected);
    if (!crypto_equal(expected, p->payload + p->len - ICV, ICV))
        return ESP_BAD_ICV;
    if (!fresh(counter, get32(p->payload + 4)))
        return ESP_REPLAY;
    space->len = 0;
    buf_add(space, p->payload + HEADER + iv, len);
    uint8_t *plain = buf_bytes(space);
    if (iv)
        crypto_aes(false, keys->ck, p->payload + HEADER, plain, len);
    struct ip6_packet inner = *p;
    inner.protocol = plain[len - 1];
    inner.payload = plain;
    inner.len = len - 2 - plain[len - 2];
    if (plain[len - 2] > len - 2 || !udp_parse(&inner, out))
        return ESP_MALFORMED;
    accept_number(counter, get32(p->payload + 4));
    return ESP_OK;
}

const char *esp_result_text(enum esp_result result)
{
    static const char *const texts[] = {"accepted", "malformed", "wrong ICV", "replayed"};
    return texts[result];
}

void esp_table_write(const struct esp_keys *keys, uint32_t spi, struct buf *out)
{
    char ck[33], ik[33];
    buf_printf(out, "\"IPv6\",\"*\",\"*\",\"0x%08x\",\"%s\",\"%s%s\",\"%s\",\"0x%s%s\"\n", spi,
               keys->encrypt ? "AES-CBC [RFC3602]" : "NULL", keys->encrypt ? "0x" : "",
               keys->encrypt ? hex_encode(keys->ck, 16, ck) : "",
               keys->md5 ? "HMAC-MD5-96 [RFC2403]" : "HMAC-SHA-1-96 [RFC2404]", hex_encode(keys->ik, 16, ik),
               keys->md5 ? "" : "00000000");
}

/* Reads the next quoted hexadecimal field. */
static bool next_hex(const char **line, uint8_t *out, size_t len)
{
    char digits[33];
    if (!(*line = strstr(*line, "\"0x")))
        return false;
    *line += 3;
    return hex_decode(format(digits, 2 * len + 1, "%.32s", *line), out, len);
}

bool esp_table_read(const char *line, struct esp_keys *keys, uint32_t *spi)
{
    uint8_t number[4];
    keys->encrypt = strstr(line, "AES-CBC") != NULL;
    keys->md5 = strstr(line, "HMAC-MD5") != NULL;
    if (!next_hex(&line, number, sizeof number))
        return false;
    *spi = get32(number);
    return (!keys->encrypt || next_hex(&line, keys->ck, 16)) && next_hex(&line, keys->ik, 16);
}
