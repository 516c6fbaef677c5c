/* An access router. Its kernel forwards; this process answers solicitations and reports a lost radio link. */
#include "roles/node/provision.h"
#include "roles/node/socket.h"
#include "roles/proto/ip6/nd.h"
#include "roles/proto/radius/radius.h"
#include "roles/roles.h"
#include "topo/frames.h"

enum { REPORT_TRIES = 6 };

struct ar {
    struct node *node;
    struct link link;
    int access, radio, radius;
    struct in6_addr pcscf;
    uint8_t secret[RADIUS_SECRET], reports;
    struct buf report;
    struct timer resend;
    int tries;
};

static void on_packet(void *arg, int port, const struct ip6_packet *p)
{
    struct ar *ar = arg;
    struct nd nd;
    if (port != ar->radio || !nd_parse(p, &nd) || nd.type != ND_SOLICIT)
        return;
    struct ip6_packet advert = {.src = addr_port(port), .dst = p->src};
    struct buf space = {0};
    nd_write(&(struct nd){ND_ADVERT, addr_prefix(ar->access), ar->pcscf}, &advert, &space);
    link_send(&ar->link, port, &advert);
    buf_free(&space);
}

static void send_report(void *arg)
{
    struct ar *ar = arg;
    socket_send(ar->radius, &(struct endpoint){ar->pcscf, RADIUS_PORT}, ar->report.data, ar->report.len);
    if (++ar->tries < REPORT_TRIES)
        timer_start(ar->node->clock, &ar->resend, sc_time(ar->node->sc, "sip.t1") << ar->tries, send_report,
                    ar);
}

static void on_radius(void *arg, const struct endpoint *from, const uint8_t *data, size_t len)
{
    struct ar *ar = arg;
    uint8_t expected[RADIUS_HEADER];
    if (!ar->report.len || len != sizeof expected)
        return;
    radius_response(buf_bytes(&ar->report), ar->secret, expected);
    if (!memcmp(expected, data, len))
        timer_stop(&ar->resend);
}

static void command(void *state, const struct control *c)
{
    struct ar *ar = state;
    if (c->kind != DO_LINK_DOWN)
        return;
    log_line("the radio link is lost");
    ar->report.len = 0;
    ar->tries = 0;
    radius_write_loss(&(struct radius_loss){addr_prefix(ar->access), c->at}, ++ar->reports, ar->secret,
                      &ar->report);
    send_report(ar);
}

static void *start(struct node *node)
{
    struct ar *ar = xalloc(sizeof *ar);
    ar->node = node;
    ar->access = node->self->number;
    ar->radio = topo_router_port(node->topo, ar->access);
    ar->pcscf = node->topo->nodes[topo_pcscf(node->topo, ar->access)].addr;
    ar->link = (struct link){.on_packet = on_packet, .arg = ar};
    link_open(&ar->link, node, FRAMES_LINK_SCOPE);
    provision_key(node->sc, "radius", 0, ar->secret, sizeof ar->secret);
    ar->radius = socket_open(node, RADIUS_PORT, on_radius, ar);
    node_ready(node);
    return ar;
}

const struct role ar_role = {start, command};
