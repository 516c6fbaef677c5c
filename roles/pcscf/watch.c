/* How a P-CSCF learns that a UE is gone: from the access router, and from the S-CSCF. */
#include "roles/pcscf/private.h"
#include "roles/proto/radius/radius.h"
#include "roles/proto/sip/reginfo.h"

static void send_home(struct pcscf *p, struct sip_msg *m, sip_response_fn *fn)
{
    struct sip_peer to = sip_peer_at(node_addr(p->sip.node, NODE_SCSCF));
    sip_add_via(m, &p->sip.self, NULL);
    sip_client_start(p->sip.stack, m, &to, fn, p, NULL);
}

static char *own_uri(const struct pcscf *p, char out[64])
{
    return format(out, 64, "sip:%s." HOME_DOMAIN, p->sip.node->self->name);
}

static struct context *watcher_of(struct pcscf *p, struct sip_msg *m)
{
    int user = provision_header(p->sip.node->sc, m, m->status ? "To" : "From");
    struct context *c = user < 0 ? NULL : LIST_FIRST(&p->own->users[user]);
    while (c && !dialog_matches(&c->watch, m))
        c = LIST_NEXT(c, entry);
    return c;
}

/* The S-CSCF may not yet have moved the binding here. If it refuses again, the UE is somewhere else. */
static void on_subscribed(void *arg, struct sip_msg *response)
{
    struct pcscf *p = arg;
    struct context *c = response->status == 403 ? watcher_of(p, response) : NULL;
    if (!c || c->state != CONTEXT_ACTIVE)
        return;
    dialog_clear(&c->watch);
    if (c->watch_refused)
        pcscf_retire(c);
    else
        timer_start(p->sip.node->clock, &c->subscribe, 64 * sip_t1(p->sip.stack), watch_start, c);
    c->watch_refused = true;
}

void watch_start(void *context)
{
    struct context *c = context;
    char self[64], name[USER_NAME_MAX];
    struct sip_msg *m = reginfo_subscribe(&c->watch, own_uri(c->pcscf, self),
                                          provision_name(c->pcscf->sip.node->sc, c->user, name));
    sip_add(m, "Contact", "<sip:[%s]>", ADDR(&c->pcscf->sip.self.addr));
    sip_add(m, "P-Asserted-Identity", "<sip:%s@[%s]>", name, ADDR(&c->pcscf->sip.self.addr)); /* as in Path */
    sip_add(m, "P-Charging-Vector", "icid-value=%s", sip_token(m));
    send_home(c->pcscf, m, on_subscribed);
}

/* It may be about any of the user's contacts. A last message may still have to pass through one that has
 * ended. */
void watch_notified(const struct pcscf_request *r)
{
    struct context *c = watcher_of(r->pcscf, r->msg), *next;
    if (c && str_starts(sip_get(r->msg, "Subscription-State"), "terminated"))
        dialog_clear(&c->watch);
    for (next = c ? LIST_FIRST(&r->pcscf->own->users[c->user]) : NULL; next;) {
        struct context *other = next;
        const char *event =
            other->contact && other->state != CONTEXT_RETIRED ? reginfo_end(r->msg, other->contact) : NULL;
        next = LIST_NEXT(other, entry);
        if (other->state == CONTEXT_LOST && str_eq(event, "deactivated"))
            context_free(other);
        else if (event)
            pcscf_retire(other);
    }
    sip_reply(r->server, c ? 200 : 481, NULL);
}

static void report(void *context)
{
    struct context *c = context;
    struct dialog once = {0};
    char self[64], name[USER_NAME_MAX], user[64];
    dialog_start(&once, own_uri(c->pcscf, self),
                 format(user, sizeof user, "sip:%s@" HOME_DOMAIN,
                        provision_name(c->pcscf->sip.node->sc, c->user, name)));
    struct sip_msg *m = dialog_request(&once, "MESSAGE", 0);
    dialog_clear(&once);
    sip_add(m, "Lost-Contact", "<%s>", c->contact);
    sip_add(m, "Reason", "SIP;cause=503;text=\"Access link lost\"");
    send_home(c->pcscf, m, NULL);
}

void watch_report_loss(struct context *c, nsec delay)
{
    context_lose(c);
    timer_start(c->pcscf->sip.node->clock, &c->subscribe, delay, report, c);
}

void watch_loss(void *pcscf, const struct endpoint *from, const uint8_t *data, size_t len)
{
    struct pcscf *p = pcscf;
    const struct scenario *sc = p->sip.node->sc;
    struct radius_loss loss;
    uint8_t secret[RADIUS_SECRET], response[RADIUS_HEADER];
    provision_key(sc, "radius", 0, secret, sizeof secret);
    if (!radius_read_loss(data, len, secret, &loss))
        return;
    radius_response(data, secret, response);
    socket_send(p->own->radius, from, response, sizeof response);
    /* A crowd's reports leave at the pace at which its members arrive on the new link. */
    nsec spacing = sc_time(sc, "users.spacing");
    for (int user = GUEST, users = provision_count(sc); user < users; user++) {
        struct context *c;
        LIST_FOREACH (c, &p->own->users[user], entry) {
            if (c->since > loss.at || addr_network(&c->ue.addr) != addr_network(&loss.prefix))
                continue;
            c->lost_while_pending = c->state == CONTEXT_PENDING;
            if (c->state == CONTEXT_ACTIVE)
                watch_report_loss(c, provision_is_ue(sc, user) * (user - 1) * spacing);
        }
    }
}
