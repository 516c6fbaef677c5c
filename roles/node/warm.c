#include "roles/node/warm.h"

#include <malloc.h>

#include "roles/proto/aka/digest.h"
#include "roles/proto/esp/sa.h"
#include "roles/proto/sip/call.h"
#include "roles/proto/sip/proxy.h"

enum { HEAP_BYTES = 192 << 10, STACK_BYTES = 32 << 10 };

static bool loop_back(void *arg, const struct sip_peer *to, const char *data, size_t len)
{
    struct sa_set sa = {.keys.encrypt = true};
    struct buf sealed = {0}, plain = {0};
    struct udp u;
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
    struct sdp sdp;
    struct endpoint at;
    struct sa_end end;
    struct digest digest = {0};
    struct sip_msg *challenge = sip_response(request, 401, NULL);
    sdp_read(request, &sdp);
    sip_endpoint(request, sip_get(request, "Contact"), &at);
    sa_choose(request, "Security-Client", true, &end, &(bool){0});
    digest_verify(request, &digest);
    digest_mark(request, true);
    digest_challenge(challenge, &digest.vector);
    digest_take_keys(challenge, digest.vector.ck, digest.vector.ik);
    sip_server_send(server, challenge);
    proxy_forward(*(struct sip_stack **)arg, NULL, sip_copy(request), &(struct proxy_hop){0});
}

static void touch_memory(void)
{
    volatile char stack[STACK_BYTES];
    mallopt(M_TRIM_THRESHOLD, 4 * HEAP_BYTES);
    mallopt(M_MMAP_THRESHOLD, 2 * HEAP_BYTES);
    volatile char *heap = xrealloc(NULL, HEAP_BYTES);
    for (size_t at = 0; at < HEAP_BYTES; at += 4096)
        heap[at] = stack[at % STACK_BYTES] = 0;
    free((void *)heap);
}

void warm_code(void)
{
    struct clock clock = {0};
    struct dialog dialog = {0};
    struct buf wire = {0};
    struct sip_stack *stack = sip_stack_new(&clock, MS, &(struct sip_handlers){loop_back, forward}, &stack);
    dialog_start(&dialog, "sip:a@[::1]:1;lr", "sip:b@" HOME_DOMAIN);
    struct sip_msg *m = dialog_request(&dialog, "INVITE", 0);
    sip_add_via(m, &(struct endpoint){.port = 1}, NULL);
    sip_add(m, "Contact", "%s", dialog.local);
    sip_add(m, "Route", "%s", dialog.local);
    sa_announce(m, "Security-Client", &(struct sa_end){1, 1, 1, 1}, "hmac-sha-1-96", true);
    digest_sign(m, "a", &(struct digest){0}, NULL);
    sdp_attach(m, &(struct sdp){{.port = 2}, QOS_PENDING}, 1);
    sip_encode(m, &wire);
    sip_client_start(stack, m, &(struct sip_peer){0}, NULL, NULL, NULL);
    sip_stack_input(stack, sip_parse(wire.data, wire.len), &(struct sip_peer){0});
    sip_stack_free(stack);
    dialog_clear(&dialog);
    buf_free(&wire);
    clock_free(&clock);
}

void warm_up(void)
{
    warm_code();
    touch_memory();
}
