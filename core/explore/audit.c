#include "core/explore/audit.h"

#include <ctype.h>

#include "core/base/crypto.h"

enum { SHORTEST = 8, LONGEST = 16 }; /* bytes of a secret that are looked for */

/* One spelling of a secret. */
struct secret {
    const char *name;
    size_t len;
    char text[2 * LONGEST + 1];
};

static void add_spelling(struct audit *a, const struct secret *s)
{
    for (size_t at = 0; at < a->secrets.len; at += sizeof *s) {
        const struct secret *known = (const struct secret *)(a->secrets.data + at);
        if (known->len == s->len && !memcmp(known->text, s->text, s->len))
            return;
    }
    buf_add(&a->secrets, s, sizeof *s);
}

static void add_secret(void *arg, const char *name, const uint8_t *data, size_t len)
{
    struct secret s = {name, MIN(len, LONGEST)};
    if (len < SHORTEST)
        return;
    len = s.len;
    memcpy(s.text, data, len);
    add_spelling(arg, &s);
    s.len = strlen(hex_encode(data, len, s.text));
    add_spelling(arg, &s);
    for (char *c = s.text; *c; c++)
        *c = (char)toupper(*c);
    add_spelling(arg, &s);
    s.len = strlen(base64_encode(data, len / 3 * 3, s.text));
    add_spelling(arg, &s);
}

static enum node_kind kind_of(const struct audit *a, int node)
{
    return a->lab->topo->nodes[node].kind;
}

/* A first REGISTER, or the scheme's own request, may go on unprotected if it is not marked as protected. */
static bool counts_as_accepted(const struct audit *a, const struct message *m)
{
    if (kind_of(a, m->from) == NODE_UE)
        return sip_ok(m->sip);
    if (!m->request || kind_of(a, m->from) != NODE_PCSCF || kind_of(a, m->to) == NODE_UE)
        return false;
    return digest_marked(m->sip) || !(sip_is(m->sip, "REGISTER") || sip_is(m->sip, a->lab->scheme->method));
}

static void note_key(struct verdict *v, const uint8_t key[16])
{
    uint64_t hash = hash_bytes(key, 16);
    int at = 0;
    while (at < KEYS_KEPT && v->keys[at] && v->keys[at] != hash)
        at++;
    if (at < KEYS_KEPT)
        v->keys[at] = hash;
}

/* A success under them shows that both ends have the SAs in use. */
static void note_keys(struct verdict *v, const struct esp_keys *keys)
{
    if (!*v->algorithms || keys->md5 || !keys->encrypt) /* later, better SAs do not undo a weak one */
        format(v->algorithms, sizeof v->algorithms, "%s and %s", sa_algorithm(keys),
               keys->encrypt ? "aes-cbc" : "no cipher");
    note_key(v, keys->ik);
    if (keys->encrypt)
        note_key(v, keys->ck);
}

void audit_message(struct audit *a, const struct message *m)
{
    if (m->protocol == PROTO_DIAMETER)
        diameter_secrets(m, add_secret, a);
    if (!m->sip)
        return;
    if (m->keys && m->user == 1 && !m->fault && kind_of(a, m->to) == NODE_UE && sip_ok(m->sip))
        note_keys(a->verdict, m->keys);
    const char *key =
        sip_printf(m->sip, "%u %s %s", m->sip->cseq, m->sip->method, sip_get(m->sip, "Call-ID"));
    if (m->request && (kind_of(a, m->from) == NODE_UE || kind_of(a, m->to) == NODE_UE))
        map_set(m->secure && !m->fault ? &a->protected : &a->unprotected, key, a);
    else if (map_find(&a->unprotected, key) && !map_find(&a->protected, key) && counts_as_accepted(a, m))
        verdict_break(a->verdict, RULE_PROTECTION, m->origin.number,
                      "%s accepted a %.20s that came outside its SA.", a->lab->topo->nodes[m->from].name,
                      m->sip->method);
}

static void add_stored_secrets(struct audit *a)
{
    FILE *table = files_read(a->lab->files, "wireshark/esp_sa");
    struct esp_keys keys;
    struct aka_card card;
    for (char line[256]; table && fgets(line, sizeof line, table);)
        if (esp_table_read(line, &keys, &(uint32_t){0})) {
            add_secret(a, "an SA's key", keys.ik, sizeof keys.ik);
            add_secret(a, "an SA's key", keys.ck, keys.encrypt ? sizeof keys.ck : 0);
        }
    if (table)
        fclose(table);
    for (int user = 1; user <= sc_int(a->lab->sc, "users"); user++) {
        provision_card(a->lab->sc, user, &card);
        add_secret(a, "the card's K", card.k, sizeof card.k);
    }
}

static bool crossed_radio(const struct pcapng_packet *p)
{
    struct in6_addr ends[2];
    if (!frame_is_ip6(p->frame, p->len))
        return true;
    memcpy(ends, p->frame + ETHER_LEN + 8, sizeof ends);
    return addr_user_of(&ends[0]) || addr_user_of(&ends[1]);
}

/* Whole frames, so that a scheme's own protocol is searched too. */
static void search_frames(struct audit *a, const char *file)
{
    struct decoder *d = decoder_open(a->lab->files, file, a->lab->topo, a->lab->sc);
    const struct secret *first = (const struct secret *)a->secrets.data,
                        *end = first + a->secrets.len / sizeof *first;
    uint64_t starts[1 << 10] = {0}; /* a bit for the first two bytes of each secret */
    for (const struct secret *s = first; s < end; s++)
        starts[get16((const uint8_t *)s->text) >> 6] |= 1ULL << (s->text[1] & 63);
    for (struct pcapng_packet p; decoder_next(d, &p);)
        for (size_t at = 0, len = p.origin.number && crossed_radio(&p) ? p.len : 0; at + SHORTEST <= len;
             at++)
            for (const struct secret *s =
                     starts[get16(p.frame + at) >> 6] >> (p.frame[at + 1] & 63) & 1 ? first : end;
                 s < end; s++)
                if (s->len <= len - at && !memcmp(p.frame + at, s->text, s->len))
                    verdict_break(a->verdict, RULE_SECRECY, p.origin.number,
                                  "%s crosses a radio link in clear, in message %u.", s->name,
                                  p.origin.number);
    decoder_close(d);
}

void audit_finish(struct audit *a)
{
    add_stored_secrets(a);
    search_frames(a, "capture.pcapng");
    search_frames(a, "lost.pcapng");
    buf_free(&a->secrets);
    map_clear(&a->protected, NULL);
    map_clear(&a->unprotected, NULL);
}
