/* Starting freeDiameter, and passing messages between its threads and the loop. */
#include "roles/proto/diameter/private.h"

#include <netinet/tcp.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/queue.h>

#include "core/base/file.h"
#include "core/lab/real/private.h"

struct delivery {
    STAILQ_ENTRY(delivery) entry;
    struct msg *msg;
    void *ticket; /* of the request that it answers; NULL if it is a request */
};

/* The time-out is ours too, as freeDiameter says no more of a request whose answer it could not parse. */
struct question {
    void *ticket;
    struct timer timeout;
    dia_answer_fn *fn;
    void *arg;
};

STAILQ_HEAD(deliveries, delivery);

static struct {
    struct diameter *d;
    struct clock *clock;
    struct timer poll;
    struct map questions;
    char *last_ticket;
    int wake;
    pthread_mutex_t lock;
    struct deliveries inbox;
} node = {.lock = PTHREAD_MUTEX_INITIALIZER, .inbox = STAILQ_HEAD_INITIALIZER(node.inbox)};

static void post(void *ticket, struct msg **msg)
{
    struct delivery *d = xmemdup(&(struct delivery){.msg = *msg, .ticket = ticket}, sizeof *d);
    *msg = NULL;
    pthread_mutex_lock(&node.lock);
    STAILQ_INSERT_TAIL(&node.inbox, d, entry);
    pthread_mutex_unlock(&node.lock);
    eventfd_write(node.wake, 1);
}

static void on_expiry(void *ticket, DiamId_t peer, size_t len, struct msg **request)
{
    fd_msg_free(*request);
    *request = NULL;
}

static void conclude(struct question *q, struct msg *answer)
{
    map_put(&node.questions, &q->ticket, sizeof q->ticket, NULL);
    timer_stop(&q->timeout);
    dia_receive_answer(node.d, answer, q->fn, q->arg);
    free(q);
}

static void on_timeout(void *question)
{
    conclude(question, NULL);
}

static int on_dispatch(struct msg **msg, struct avp *avp, struct session *session, void *arg,
                       enum disp_action *action)
{
    struct msg_hdr *header;
    if (fd_msg_hdr(*msg, &header) || !(header->msg_flags & CMD_FLAG_REQUEST) ||
        (header->msg_appl != APP_CX && header->msg_appl != APP_EAP))
        return 0;
    post(NULL, msg);
    return 0;
}

static void on_wake(void *arg)
{
    eventfd_t count;
    eventfd_read(node.wake, &count);
    pthread_mutex_lock(&node.lock);
    struct delivery *d = STAILQ_FIRST(&node.inbox);
    STAILQ_INIT(&node.inbox);
    pthread_mutex_unlock(&node.lock);
    for (struct delivery *next; d; d = next) {
        next = STAILQ_NEXT(d, entry);
        struct question *q = map_get(&node.questions, &d->ticket, sizeof d->ticket);
        if (!d->ticket)
            dia_receive_request(node.d, d->msg);
        else if (q)
            conclude(q, d->msg);
        else
            fd_msg_free(d->msg);
        free(d);
    }
}

static void send_message(struct diameter *self, struct msg *m, dia_answer_fn *fn, void *arg)
{
    struct msg_hdr *header;
    MUST(fd_msg_hdr(m, &header));
    if (!(header->msg_flags & CMD_FLAG_REQUEST)) {
        MUST(fd_msg_send(&m, NULL, NULL));
        return;
    }
    node.last_ticket =
        (node.last_ticket ? node.last_ticket : (char *)&node) + 1; /* a number that is never followed */
    struct question *q = xmemdup(&(struct question){node.last_ticket, .fn = fn, .arg = arg}, sizeof *q);
    map_put(&node.questions, &q->ticket, sizeof q->ticket, q);
    timer_start(node.clock, &q->timeout, self->timeout, on_timeout, q);
    nsec end = time_wall() + self->timeout;
    header->msg_eteid = fd_msg_eteid_get();
    MUST(fd_msg_send_timeout(&m, post, q->ticket, on_expiry, &((struct timespec){end / SEC, end % SEC})));
}

static PRINTF(2, 0) void on_log(int level, const char *fmt, va_list args)
{
    char text[400];
    if (level < FD_LOG_ERROR)
        return;
    vsnprintf(text, sizeof text, fmt, args);
    log_line("freeDiameter: %s", text);
}

static void on_connected(enum fd_hook_type type, struct msg *msg, struct peer_hdr *peer, void *other,
                         struct fd_hook_permsgdata *data, void *arg)
{
    char info[64] = "";
    fd_peer_cnx_proto_info(peer, info, sizeof info);
    const char *number = strchr(info, '#');
    if (!number)
        return;
    int fd = (int)strtol(number + 1, NULL, 10);
    /* freeDiameter leaves Nagle's algorithm on, which holds a second message back for 40 ms. */
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    /* The links die with the lab, so a FIN would go unanswered. The kernel would repeat it for 100 s, and
     * only then remove the node's namespace. */
    setsockopt(fd, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0}, sizeof(struct linger));
}

/* Where an event has no hook, freeDiameter prints the whole message for a log that then drops the text. */
static void on_traffic(enum fd_hook_type type, struct msg *msg, struct peer_hdr *peer, void *other,
                       struct fd_hook_permsgdata *data, void *arg)
{
}

static int on_unknown_peer(struct peer_info *info, int *accept, int (**later)(struct peer_info *))
{
    info->config.pic_flags.sec = PI_SEC_NONE;
    *accept = 1;
    return 0;
}

static int peer_state(const struct dia_peer *peer)
{
    char name[64];
    struct peer_hdr *found = NULL;
    format(name, sizeof name, "%s." HOME_DOMAIN, peer->name);
    MUST(fd_peer_getbyid(name, strlen(name), 0, &found));
    return found ? fd_peer_get_state(found) : STATE_NEW;
}

/* fd_core_start returns before its thread listens. */
static bool listening(void)
{
    int on = 0;
    struct sockaddr_in6 self = {0};
    for (int fd = 3; fd < 64 && !on; fd++)
        if (!getsockname(fd, (struct sockaddr *)&self, &(socklen_t){sizeof self}) &&
            self.sin6_family == AF_INET6 && self.sin6_port == htons(DIA_PORT))
            getsockopt(fd, SOL_SOCKET, SO_ACCEPTCONN, &on, &(socklen_t){sizeof on});
    return on;
}

static void await_ready(void *arg)
{
    if (listening() && (!node.d->peer.name || peer_state(&node.d->peer) == STATE_OPEN))
        node.d->ready(node.d->arg);
    else
        timer_start(node.clock, &node.poll, MS, await_ready, NULL);
}

static void configure(const struct diameter *config)
{
    static char path[32]; /* freeDiameter keeps the pointer */
    struct buf text = {0};
    buf_printf(&text,
               "Identity=\"%s." HOME_DOMAIN "\"; Realm=\"" HOME_DOMAIN
               "\"; ListenOn=\"%s\"; SecPort=0; No_SCTP; No_IP; NoRelay; AppServThreads=1; "
               "ThreadsPerServer=%d; TcTimer=2;\n",
               config->self.name, ADDR(&config->self.addr), config->request ? 3 : 1);
    if (config->peer.name)
        buf_printf(&text, "ConnectPeer=\"%s." HOME_DOMAIN "\" { ConnectTo=\"%s\"; No_TLS; };\n",
                   config->peer.name, ADDR(&config->peer.addr));
    int fd = memfd_create("diameter.conf", MFD_CLOEXEC);
    MUST(fd >= 0 && fd_write(fd, text.data, text.len) ? 0 : errno);
    MUST(fd_core_parseconf(format(path, sizeof path, "/proc/self/fd/%d", fd)));
    close(fd);
    buf_free(&text);
}

/* With the usual 8 MiB, each of some fifteen threads would need page tables of its own. */
static void shrink_stacks(void)
{
    pthread_attr_t attr;
    pthread_attr_init(&attr);
    pthread_attr_setstacksize(&attr, 512 << 10);
    pthread_setattr_default_np(&attr);
    pthread_attr_destroy(&attr);
}

static void support_applications(void)
{
    struct dictionary *dict = fd_g_config->cnf_dict;
    struct dict_object *vendor, *cx, *eap;
    dia_define(dict);
    MUST(fd_dict_search(dict, DICT_VENDOR, VENDOR_BY_ID, &(vendor_id_t){VENDOR_3GPP}, &vendor, ENOENT));
    MUST(fd_dict_search(dict, DICT_APPLICATION, APPLICATION_BY_ID, &(application_id_t){APP_CX}, &cx, ENOENT));
    MUST(fd_dict_search(dict, DICT_APPLICATION, APPLICATION_BY_ID, &(application_id_t){APP_EAP}, &eap,
                        ENOENT));
    MUST(fd_disp_app_support(cx, vendor, 1, 0));
    MUST(fd_disp_app_support(eap, NULL, 1, 0));
}

/* Kamailio often leaves this out of its first CER, and nothing here needs it. */
static void waive_host_address(struct dictionary *dict)
{
    struct dict_rule_request which;
    struct dict_object *rule;
    MUST(fd_dict_search(dict, DICT_COMMAND, CMD_BY_CODE_R, &(command_code_t){CC_CAPABILITIES_EXCHANGE},
                        &which.rule_parent, ENOENT));
    MUST(fd_dict_search(dict, DICT_AVP, AVP_BY_CODE, &(avp_code_t){AVP_HOST_ADDRESS}, &which.rule_avp,
                        ENOENT));
    MUST(fd_dict_search(dict, DICT_RULE, RULE_BY_AVP_AND_PARENT, &which, &rule, ENOENT));
    MUST(fd_dict_delete(rule));
}

void diameter_start(struct loop *loop, struct diameter *config)
{
    struct fd_hook_hdl *hook;
    node.d = config;
    config->send = send_message;
    node.clock = loop_clock(loop);
    node.wake = eventfd(0, EFD_CLOEXEC);
    loop_watch(loop, node.wake, on_wake, NULL);
    fd_g_debug_lvl = FD_LOG_ERROR;
    MUST(fd_log_handler_register(on_log));
    shrink_stacks();
    MUST(fd_core_initialize());
    support_applications();
    waive_host_address(fd_g_config->cnf_dict);
    configure(config);
    MUST(fd_disp_register(on_dispatch, DISP_HOW_ANY, NULL, NULL, NULL));
    MUST(fd_peer_validate_register(on_unknown_peer));
    MUST(fd_hook_register(HOOK_MASK(HOOK_PEER_CONNECT_SUCCESS), on_connected, NULL, NULL, &hook));
    MUST(fd_hook_register(HOOK_MASK(HOOK_DATA_RECEIVED, HOOK_MESSAGE_RECEIVED, HOOK_MESSAGE_LOCAL,
                                    HOOK_MESSAGE_SENDING, HOOK_MESSAGE_SENT, HOOK_MESSAGE_ROUTING_LOCAL),
                          on_traffic, NULL, NULL, &hook));
    /* A peer whose thread has not yet run when the core starts waits up to 4 s before it connects. */
    while (config->peer.name && peer_state(&config->peer) == STATE_NEW)
        usleep(100);
    MUST(fd_core_start());
    await_ready(NULL);
}
