#include "roles/proto/sip/reginfo.h"

struct sip_msg *reginfo_subscribe(struct dialog *d, const char *subscriber_uri, const char *user)
{
    char target[128];
    dialog_start(d, subscriber_uri, format(target, sizeof target, "sip:%s@" HOME_DOMAIN, user));
    struct sip_msg *m = dialog_request(d, "SUBSCRIBE", 0);
    sip_add(m, "Event", "reg");
    sip_add(m, "Expires", "600000");
    sip_add(m, "Accept", "application/reginfo+xml");
    return m;
}

static void uri_element(struct buf *out, const char *contact)
{
    buf_str(out, "<uri>");
    buf_xml(out, contact);
    buf_str(out, "</uri>");
}

struct sip_msg *reginfo_notify(struct dialog *d, const char *user, const char *contact, const char *event)
{
    struct sip_msg *m = dialog_request(d, "NOTIFY", 0);
    struct buf xml = {0};
    bool active = str_eq(event, "registered");
    const char *state = active ? "active" : "terminated";
    sip_add(m, "Event", "reg");
    sip_add(m, "Subscription-State", active ? "active;expires=600000" : "terminated;reason=deactivated");
    buf_printf(&xml,
               "<?xml version=\"1.0\"?>\n<reginfo xmlns=\"urn:ietf:params:xml:ns:reginfo\" version=\"%u\" "
               "state=\"full\">\n<registration aor=\"sip:",
               d->local_cseq - 1);
    buf_xml(&xml, user);
    buf_printf(&xml,
               "@" HOME_DOMAIN "\" id=\"r\" state=\"%s\">\n<contact id=\"c\" state=\"%s\" event=\"%s\">",
               state, state, event);
    uri_element(&xml, contact);
    buf_str(&xml, "</contact>\n</registration>\n</reginfo>\n");
    sip_set_body(m, "application/reginfo+xml", xml.data);
    buf_free(&xml);
    return m;
}

bool reginfo_ends(const struct sip_msg *notify, const char *contact)
{
    struct buf element = {0};
    uri_element(&element, contact);
    bool ends = str_starts(sip_get(notify, "Subscription-State"), "terminated") && notify->body &&
                strstr(notify->body, element.data);
    buf_free(&element);
    return ends;
}
