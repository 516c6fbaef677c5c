/* What the decoders of each protocol share. */
#pragma once

#include "core/analysis/decode.h"

struct decoder {
    const struct topo *topo;
    const struct scenario *sc;
    const struct files *files;
    const char *name;
    FILE *file, *keys_file;
    bool of_losses; /* the frames never arrived, so they are no stream and repeat nothing */
    long frames;
    struct buf block, plain;
    struct ip6_fragments fragments;
    struct map keys, windows, streams;
    struct hash_set seen; /* messages, to find repeats */
    struct map exchanges; /* requests, for what their answers do not say */
    message_fn *fn;
    void *arg;
};

/* Marks m as repeated if one with this identity has come the same way before, and passes it on. */
void decoder_emit(struct decoder *d, struct message *m, uint64_t identity);
/* Sets the exchange. With keep, the answer to a request gets its phase and its user. */
void decoder_pair(struct decoder *d, struct message *m, uint64_t id, bool keep);
void decode_sip(struct decoder *d, struct message *m);
void decode_tcp(struct decoder *d, struct message *m);
/* Returns whether the frame was EAPOL. */
bool decode_eapol(struct decoder *d, struct message *m, const struct pcapng_packet *packet);
void decode_talm(struct decoder *d, struct message *m);
void decode_chord(struct decoder *d, struct message *m);
void stream_free(void *stream);
void diameter_text(const uint8_t *data, size_t len, struct buf *out);
