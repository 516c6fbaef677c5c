/* Transport-mode ESP (RFC 4303) with HMAC-SHA-1-96 or HMAC-MD5-96, and AES-CBC or no cipher, keyed as in
 * TS 33.203. */
#pragma once

#include "roles/proto/ip6/ip6.h"

struct esp_keys {
    uint8_t ck[16], ik[16];
    bool encrypt, md5;
};

/* What one SA has sent or accepted. The window holds the last 64 numbers. */
struct esp_counter {
    uint32_t last;
    uint64_t window;
};

enum esp_result { ESP_OK, ESP_MALFORMED, ESP_BAD_ICV, ESP_REPLAY };

/* Appends a datagram as ESP, with the next sequence number. False once the numbers are used up. */
bool esp_seal(const struct esp_keys *keys, uint32_t spi, struct esp_counter *counter, const struct udp *u,
              struct buf *out);
/* Checks and decrypts p; out->data points into space. The counter moves only for a packet that passes. */
enum esp_result esp_open(const struct esp_keys *keys, struct esp_counter *counter, const struct ip6_packet *p,
                         struct buf *space, struct udp *out);
const char *esp_result_text(enum esp_result result);
static inline uint32_t esp_spi(const struct ip6_packet *p)
{
    return p->protocol == IPPROTO_ESP && p->len >= 8 ? get32(p->payload) : 0;
}

/* A line of Wireshark's esp_sa table. */
void esp_table_write(const struct esp_keys *keys, uint32_t spi, struct buf *out);
bool esp_table_read(const char *line, struct esp_keys *keys, uint32_t *spi);
