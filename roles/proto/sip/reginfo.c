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

/* place makes the ids unique. It is 0 for the first identity, and the others are registered along with that.
 */
static void add_registration(struct buf *xml, const char *identity, size_t place,
                             const struct reginfo_contact *contacts, int count)
{
    bool any = false;
    for (int i = 0; i < count; i++)
        any |= str_eq(contacts[i].event, "registered");
    buf_str(xml, "<registration aor=\"");
    buf_xml(xml, identity);
    buf_printf(xml, "\" id=\"r%.0zu\" state=\"%s\">\n", place, any ? "active" : "terminated");
    for (const struct reginfo_contact *c = contacts; c < contacts + count; c++) {
        bool active = str_eq(c->event, "registered");
        buf_printf(xml, "<contact id=\"%llx\" state=\"%s\" event=\"%s\" expires=\"%lld\">",
                   (unsigned long long)c->id + place, active ? "active" : "terminated",
                   active && place ? "created" : c->event, (long long)c->expires);
        uri_element(xml, c->uri);
        buf_str(xml, "</contact>\n");
    }
    buf_str(xml, "</registration>\n");
}

struct sip_msg *reginfo_notify(struct dialog *d, const char *identities,
                               const struct reginfo_contact *contacts, int count, int64_t seconds,
                               const char *reason)
{
    struct sip_msg *m = dialog_request(d, "NOTIFY", 0);
    struct buf xml = {0};
    sip_add(m, "Event", "reg");
    if (seconds)
        sip_add(m, "Subscription-State", "active;expires=%lld", (long long)seconds);
    else
        sip_add(m, "Subscription-State", "terminated;reason=%s", reason);
    buf_printf(&xml,
               "<?xml version=\"1.0\"?>\n<reginfo xmlns=\"urn:ietf:params:xml:ns:reginfo\" version=\"%u\" "
               "state=\"full\">\n",
               d->local_cseq - 1);
    char uri[256];
    for (size_t place = 0; str_next_word(&identities, uri, sizeof uri); place++)
        add_registration(&xml, uri, place, contacts, count);
    buf_str(&xml, "</reginfo>\n");
    sip_set_body(m, "application/reginfo+xml", xml.data);
    buf_free(&xml);
    return m;
}

const char *reginfo_end(struct sip_msg *notify, const char *contact)
{
    struct buf element = {0};
    uri_element(&element, contact);
    const char *uri = notify->body ? strstr(notify->body, element.data) : NULL, *start = uri;
    buf_free(&element);
    while (start && start > notify->body && !str_starts(start, "<contact "))
        start--;
    const char *tag = start ? sip_strndup(notify, start + 1, strcspn(start + 1, ">")) : NULL,
               *event = sip_param(notify, tag, "event");
    return !str_eq(sip_param(notify, tag, "state"), "terminated") ? NULL : event ? event : "";
}
