/* Subscriptions to a user's registration: one from the UE, and one from its P-CSCF. */
#include "roles/proto/sip/reginfo.h"
#include "roles/scscf/private.h"

void watch_notify(struct subscriber *u, struct dialog *watch, const char *event)
{
    struct sip_port *sip = &u->scscf->sip;
    if (!watch->call_id)
        return;
    struct sip_msg *m = reginfo_notify(watch, u->name, u->binding.contact, event);
    struct sip_peer to = sip_peer_at(&u->binding.pcscf);
    if (watch == &u->ue_watch)
        route_to_binding(u, m);
    sip_add(m, "Contact", "<sip:[%s]>", ADDR(&sip->self.addr));
    sip_add_via(m, &sip->self, NULL);
    sip_client_start(sip->stack, m, &to, NULL, NULL, NULL);
    if (!str_eq(event, "registered"))
        dialog_clear(watch);
}

void watch_subscribe(struct subscriber *u, struct sip_server *server, struct sip_msg *request)
{
    bool from_ue = sip_get(request, "P-Asserted-Identity");
    if (!str_eq(sip_get(request, "Event"), "reg")) {
        sip_reply(server, 489, NULL);
        return;
    }
    if (from_ue && scscf_subscriber(u->scscf, request, "P-Asserted-Identity") != u) {
        sip_reply(server, 403, NULL);
        return;
    }
    struct dialog *watch = from_ue ? &u->ue_watch : &u->pcscf_watch;
    int64_t seconds = sip_lifetime(request, 600000);
    if (!dialog_matches(watch, request))
        dialog_accept(watch, request);
    struct sip_msg *ok = dialog_response(watch, request, 200);
    sip_add(ok, "Contact", "<sip:[%s]>", ADDR(&u->scscf->sip.self.addr));
    sip_add(ok, "Expires", "%d", seconds ? 600000 : 0);
    sip_server_send(server, ok);
    if (seconds)
        watch_notify(u, watch, "registered");
    else
        dialog_clear(watch);
}
