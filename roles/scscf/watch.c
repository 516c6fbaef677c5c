/* Subscriptions to a user's registration (RFC 3680): for each binding one from its P-CSCF, and one from its
 * UE. */
#include "roles/proto/sip/reginfo.h"
#include "roles/scscf/private.h"

enum { OF_PCSCF, OF_UE };
enum { DEFAULT_SECONDS = 3761, MOST_SECONDS = 600000 };

struct watcher {
    struct binding *binding;
    struct dialog dialog;
    struct timer expiry;
};

static void forget(struct watcher *w)
{
    if (!w)
        return;
    dialog_clear(&w->dialog);
    timer_stop(&w->expiry);
}

/* ending, which may be NULL, ends by this event. With a reason the subscription ends too. */
static void notify(struct watcher *w, const struct binding *ending, const char *event, const char *reason)
{
    struct reginfo_contact contacts[MAX_BINDINGS];
    int count = 0;
    if (!w || !w->dialog.call_id)
        return;
    const struct binding *own = w->binding;
    struct sip_port *sip = &own->user->scscf->sip;
    FOREACH_BINDING (b, own->user)
        contacts[count++] = (struct reginfo_contact){b->contact, b == ending ? event : "registered",
                                                     hash_bytes(b->contact, strlen(b->contact)),
                                                     b == ending ? 0 : timer_left(&b->expiry) / SEC};
    char identity[IDENTITY_MAX];
    struct sip_msg *m = reginfo_notify(&w->dialog, profile_identities(own->user, identity), contacts, count,
                                       reason ? 0 : MAX(timer_left(&w->expiry) / SEC, 1), reason);
    struct sip_peer to = sip_peer_at(&own->pcscf);
    if (w == own->watchers[OF_UE]) {
        if (provision_is_ue(sip->node->sc, own->user->number))
            m->uri = sip_printf(m, "%s", own->contact);
        sip_remove(m, "Route");
        sip_add(m, "Route", "%s", binding_route(own, m));
    }
    sip_add(m, "Contact", "<sip:[%s]>", ADDR(&sip->self.addr));
    sip_add_via(m, &sip->self, NULL);
    sip_client_start(sip->stack, m, &to, NULL, NULL, NULL);
    if (reason)
        forget(w);
}

void watch_tell(struct binding *changed, const char *event)
{
    FOREACH_BINDING (b, changed->user) {
        const char *reason = b == changed && event ? "deactivated" : NULL;
        notify(b->watchers[OF_UE], event ? changed : NULL, event, reason);
        notify(b->watchers[OF_PCSCF], event ? changed : NULL, event, reason);
    }
}

void watch_leave_pcscf(struct binding *b, bool quietly)
{
    if (!quietly)
        notify(b->watchers[OF_PCSCF], b, "unregistered", "deactivated");
    forget(b->watchers[OF_PCSCF]);
}

void watch_forget_ue(struct binding *b)
{
    forget(b->watchers[OF_UE]);
}

static void on_expiry(void *arg)
{
    notify(arg, NULL, NULL, "timeout");
}

/* A P-CSCF does not say for which contact it subscribes, so it gets the first that it does not yet watch. */
static struct watcher *watcher_for(struct subscriber *u, struct sip_msg *request,
                                   const struct in6_addr *pcscf)
{
    int kind = sip_nth(request, "Via", 1) ? OF_UE : OF_PCSCF;
    struct binding *chosen = binding_near(u, request, sip_uri(request, sip_get(request, "Contact")), pcscf);
    bool spare = false;
    FOREACH_BINDING (b, u) {
        struct watcher *w = b->watchers[kind];
        if (w && dialog_matches(&w->dialog, request))
            return w;
        if (kind == OF_PCSCF && !spare && addr_eq(&b->pcscf, pcscf) && (spare = !w || !w->dialog.call_id))
            chosen = b;
    }
    if (sip_header_param(request, "To", "tag"))
        return NULL;
    if (!chosen->watchers[kind])
        chosen->watchers[kind] = xmemdup(&(struct watcher){chosen}, sizeof(struct watcher));
    chosen->loss_reported &= kind != OF_PCSCF; /* it has new SAs, made since the loss */
    dialog_accept(&chosen->watchers[kind]->dialog, request);
    return chosen->watchers[kind];
}

void watch_subscribe(struct subscriber *u, struct sip_server *server, struct sip_msg *request,
                     const struct in6_addr *pcscf)
{
    const char *event = sip_get(request, "Event");
    if (!str_eq(event, "reg") && !str_starts(event, "reg;")) {
        struct sip_msg *refusal = sip_response(request, 489, NULL);
        sip_add(refusal, "Allow-Events", "reg");
        sip_server_send(server, refusal);
        return;
    }
    bool own = scscf_subscriber(u->scscf, request, "To") == u;
    struct watcher *w = own ? watcher_for(u, request, pcscf) : NULL;
    if (!w) {
        sip_reply(server, own ? 481 : 403, NULL);
        return;
    }
    int64_t seconds = MIN(MAX(str_int(sip_get(request, "Expires"), DEFAULT_SECONDS), 0), MOST_SECONDS);
    struct sip_msg *ok = dialog_response(&w->dialog, request, 200);
    sip_add(ok, "Contact", "<sip:[%s]>", ADDR(&u->scscf->sip.self.addr));
    sip_add(ok, "Expires", "%lld", (long long)seconds);
    sip_server_send(server, ok);
    timer_start(u->scscf->sip.node->clock, &w->expiry, seconds * SEC, on_expiry, w);
    notify(w, NULL, NULL, seconds ? NULL : "timeout");
}
