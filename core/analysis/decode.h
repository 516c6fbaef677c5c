/* From captured frames to protocol messages, with nothing but a run's folder: as Wireshark does it. */
#pragma once

#include "core/base/files.h"
#include "roles/proto/esp/esp.h"
#include "roles/proto/rtp/rtp.h"
#include "roles/proto/sip/message.h"
#include "topo/pcapng.h"
#include "topo/topo.h"

enum protocol {
    PROTO_ND,
    PROTO_SIP,
    PROTO_ESP,
    PROTO_DIAMETER,
    PROTO_MIP,
    PROTO_RADIUS,
    PROTO_EAP,
    PROTO_TALM,
    PROTO_CHORD,
    PROTO_RTP,
    PROTO_FRAGMENT,
    PROTO_GTP,
    PROTO_DHCP
};
enum phase {
    PHASE_ATTACH,
    PHASE_ACCESS,
    PHASE_BINDING,
    PHASE_REGISTRATION,
    PHASE_CALL,
    PHASE_DEREGISTRATION,
    PHASE_SUBSCRIPTION,
    PHASE_LOCATION,
    PHASE_OTHER,
    PHASE_VOICE
};

/* What the analysis needs to tell apart. A message's label is for people only. */
enum kind {
    KIND_OTHER,
    KIND_ADVERT,   /* a Router Advertisement */
    KIND_ADMITTED, /* the access router lets the UE in */
    KIND_ADDRESS,  /* a packet gateway has given the UE its address */
    KIND_LOCATED,  /* a location update has been accepted */
    KIND_REFUSED,  /* a ticket or a location update has not */
    KIND_INVITE,   /* or a re-INVITE */
    KIND_TRYING,   /* 100 */
    KIND_ANSWER,   /* a 2xx to an INVITE */
    KIND_ACK,
    KIND_HANGUP,    /* a BYE, or a response to one */
    KIND_CHALLENGE, /* 401 */
};

extern const char *const protocol_names[], *const phase_names[];

/* Valid during the callback. */
struct message {
    nsec at;              /* when its last frame arrived */
    long frame;           /* that frame's number in the file */
    struct origin origin; /* all zeros unless the capture is of virtual time */
    int from, to;         /* nodes */
    int access;           /* the UE's network, if that is one of them */
    int user;             /* the subscriber that it is about, or -1 */
    enum protocol protocol;
    enum phase phase;
    enum kind kind;
    char label[64];
    size_t bytes; /* at the IP layer */
    bool request, secure;
    bool lost;                   /* it comes from lost.pcapng */
    bool repeated;               /* a retransmission or a duplicate of one that arrived before */
    const struct esp_keys *keys; /* that protect it, or NULL */
    const char *fault;           /* why ESP refuses it, or NULL */
    uint64_t identity;           /* the same in a retransmission; 0 if its protocol has none */
    uint64_t exchange;           /* the same in a request and its answer */
    struct sip_msg *sip;
    struct rtp rtp;
    const struct ip6_packet *ip;
    const struct udp *udp; /* decrypted; NULL if it is not UDP */
    const uint8_t *data;   /* the message itself */
    size_t len;
};

typedef void message_fn(void *arg, const struct message *m);

struct decoder;

/* Reads one of a run's captures. It borrows its arguments. A file that is missing, or still growing, is read
 * as it comes. */
struct decoder *decoder_open(const struct files *files, const char *name, const struct topo *t,
                             const struct scenario *sc);
/* Decodes what is new in the file. */
void decoder_read(struct decoder *d, message_fn *fn, void *arg);
/* One frame at a time: decoder_next returns false at the present end. */
bool decoder_next(struct decoder *d, struct pcapng_packet *packet);
void decoder_feed(struct decoder *d, const struct pcapng_packet *packet, message_fn *fn, void *arg);
void decoder_close(struct decoder *d);

/* Appends the whole message as text. */
void message_text(const struct message *m, struct buf *out);
/* Gives fn each key and RES that a Diameter message carries. */
void diameter_secrets(const struct message *m,
                      void (*fn)(void *arg, const char *name, const uint8_t *data, size_t len), void *arg);
