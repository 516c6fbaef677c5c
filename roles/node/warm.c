#include "roles/node/warm.h"

#include <malloc.h>

#include "core/base/crypto.h"
#include "roles/node/provision.h"
#include "roles/node/socket.h"
#include "roles/proto/aka/digest.h"
#include "roles/proto/esp/sa.h"
#include "roles/proto/ip6/nd.h"
#include "roles/proto/sip/call.h"
#include "roles/proto/sip/proxy.h"
#include "topo/frames.h"

#define REHEARSAL (300 * US) /* the most that one takes */

enum { HEAP_BYTES = 64 << 10, STACK_BYTES = 24 << 10, PAGE = 4096 };

/* The code that a role runs for a message. */
enum part { SIP = 1, GM = 2, SDP = 4, DIGEST = 8, DIAMETER = 16, AKA = 32, BINDING = 64, DISCOVERY = 128 };

struct rehearsal {
    struct sip_stack *stack;
    unsigned parts;
};

static unsigned parts_of(const struct node *node)
{
    switch (node->self->kind) {
    case NODE_UE:
        return SIP | GM | SDP | DIGEST | AKA;
    case NODE_PCSCF:
        return SIP | GM;
    case NODE_ICSCF:
        return SIP | DIAMETER;
    case NODE_SCSCF:
        return SIP | DIGEST | DIAMETER;
    case NODE_HSS:
        return DIAMETER | AKA;
    case NODE_CN:
        return SIP | SDP | BINDING;
    case NODE_AR:
        return DISCOVERY;
    case NODE_HA:
        return BINDING;
    default:
        return 0;
    }
}

static bool loop_back(void *arg, const struct sip_peer *to, const char *data, size_t len)
{
    struct rehearsal *r = arg;
    struct sa_set sa = {.keys.encrypt = true};
    struct buf sealed = {0}, plain = {0};
    struct udp u;
    if (!(r->parts & GM))
        return true;
    r->parts &= ~GM; /* once is enough */
    sa_seal(&sa, &to->at.addr, &to->at.addr, data, len, &sealed);
    sa_open(&sa,
            &(struct ip6_packet){.protocol = IPPROTO_ESP, .payload = buf_bytes(&sealed), .len = sealed.len},
            &plain, &u);
    buf_free(&sealed);
    buf_free(&plain);
    return true;
}

static void forward(void *arg, struct sip_server *server, struct sip_msg *request,
                    const struct sip_peer *from)
{
    const struct rehearsal *r = arg;
    struct sip_msg *challenge = sip_response(request, 401, NULL);
    struct digest digest = {0};
    sdp_read(request, &(struct sdp){0});
    sip_endpoint(request, sip_get(request, "Contact"), &(struct endpoint){0});
    sa_choose(request, "Security-Client", true, &(struct sa_end){0}, &(bool){0});
    digest_mark(request, true);
    if (r->parts & DIGEST) {
        digest_verify(request, &digest);
        digest_challenge(challenge, &digest.vector);
    }
    sip_server_send(server, challenge);
    proxy_forward(r->stack, NULL, sip_copy(request), &(struct proxy_hop){0});
}

static void rehearse_sip(unsigned parts)
{
    struct clock clock = {0};
    struct dialog dialog = {0};
    struct buf wire = {0};
    struct rehearsal r = {sip_stack_new(&clock, MS, &(struct sip_handlers){loop_back, forward}, &r), parts};
    dialog_start(&dialog, "sip:a@[::1]:1;lr", "sip:b@" HOME_DOMAIN);
    struct sip_msg *m = dialog_request(&dialog, "INVITE", 0);
    sip_add_via(m, &(struct endpoint){.port = 1}, NULL);
    sip_add(m, "Contact", "%s", dialog.local);
    sip_add(m, "Route", "%s", dialog.local);
    if (parts & GM)
        sa_announce(m, "Security-Client", &(struct sa_end){1, 1, 1, 1}, "hmac-sha-1-96", true);
    if (parts & DIGEST)
        digest_sign(m, "a", &(struct digest){0}, NULL);
    if (parts & SDP)
        sdp_attach(m, &(struct sdp){{.port = 2}, QOS_PENDING}, 1);
    sip_encode(m, &wire);
    sip_client_start(r.stack, m, &(struct sip_peer){0}, NULL, NULL, NULL);
    sip_stack_input(r.stack, sip_parse(wire.data, wire.len), &(struct sip_peer){0});
    sip_stack_free(r.stack);
    dialog_clear(&dialog);
    buf_free(&wire);
    clock_free(&clock);
}

static void rehearse_binding(const struct node *node)
{
    uint8_t key[16];
    provision_key(node->sc, "rehearsal", 0, key, sizeof key);
    crypto_hmac(HASH_SHA1, key, sizeof key, "", 0, key, sizeof key);
}

static void rehearse_discovery(void)
{
    struct ip6_packet p = {0};
    struct buf space = {0};
    nd_write(&(struct nd){ND_ADVERT}, &p, &space);
    nd_parse(&p, &(struct nd){0});
    buf_free(&space);
}

/* An empty datagram to itself takes the kernel through its code for sending and for receiving. */
static void knock(const struct node *node, int fd, uint16_t port)
{
    if (fd)
        socket_send(fd, &(struct endpoint){node->self->addr, port}, "", 0);
}

static void rehearse(const struct node *node, unsigned parts)
{
    if (parts & DISCOVERY)
        rehearse_discovery();
    if (parts & DIAMETER)
        dia_rehearse();
    if (parts & AKA)
        aka_generate(&(struct aka_card){0}, AKA_AMF, &(struct aka_vector){0});
    if (parts & BINDING)
        rehearse_binding(node);
    if (parts & SIP)
        rehearse_sip(parts);
    knock(node, node->esp_socket, 0);
    knock(node, node->sip_socket, SIP_PORT);
}

/* Most of a CSCF's messages belong to the call, and need neither the HSS nor a digest. */
static bool passes_through(enum node_kind self, enum node_kind from)
{
    return self == NODE_SCSCF ? from != NODE_ICSCF && from != NODE_HSS
                              : self == NODE_ICSCF && from == NODE_SCSCF;
}

void warm_again(const struct node *node, const struct control *herald)
{
    unsigned parts = parts_of(node);
    if (passes_through(node->self->kind, node->topo->nodes[herald->neighbour].kind))
        parts &= ~(DIAMETER | DIGEST);
    if (parts & DIAMETER)
        dia_place(herald->number);
    if (time_mono() + REHEARSAL < herald->at)
        rehearse(node, parts);
}

void warm_start(const struct node *node)
{
    extern const char __executable_start[], etext[]; /* NOLINT: the linker's names */
    volatile char stack[STACK_BYTES];
    if (!parts_of(node))
        return;
    mallopt(M_ARENA_MAX, 1); /* freeDiameter's threads would each start a heap */
    mallopt(M_TRIM_THRESHOLD, 16 * HEAP_BYTES);
    mallopt(M_MMAP_THRESHOLD, 4 * HEAP_BYTES);
    volatile char *heap = xrealloc(NULL, HEAP_BYTES);
    for (size_t at = 0; at < HEAP_BYTES; at += PAGE)
        heap[at] = stack[at % STACK_BYTES] = 0;
    free((void *)heap);
    for (const volatile char *at = __executable_start; at < etext; at += PAGE)
        (void)*at;
    datagrams_prepare();
    rehearse(node, parts_of(node));
}
