/* The UE's end of Gm: its SAs, and SIP inside or outside them. */
#include "roles/ue/private.h"

static bool has_spi(const struct ue *ue, const struct ue_sa *sa, uint32_t spi)
{
    return (sa->set.local.spi_s == spi || sa->set.local.spi_c == spi) &&
           sa->expires > clock_now(ue->node->clock);
}

static struct ue_sa *sa_with(struct ue *ue, uint32_t spi)
{
    for (struct ue_sa *sa = ue->own->previous; sa < ue->own->previous + PREVIOUS_SAS; sa++)
        if (has_spi(ue, sa, spi))
            return sa;
    return has_spi(ue, &ue->sa, spi) ? &ue->sa : has_spi(ue, &ue->offered, spi) ? &ue->offered : NULL;
}

bool gm_send(void *arg, const struct sip_peer *to, const char *data, size_t len)
{
    struct phone *phone = arg;
    struct ue *ue = to->owner;
    struct ue_sa *sa = to->sa ? sa_with(ue, to->sa) : NULL;
    struct in6_addr self =
        sa && phone->leaving && addr_network(&sa->addr) == phone->leaving ? sa->addr : ue->addr;
    struct buf payload = {0};
    if (!to->sa)
        udp_write(&(struct udp){{ue->addr, SIP_PORT}, to->at, (const uint8_t *)data, len}, &payload);
    else if (!sa || !sa_seal(&sa->set, &self, &to->at.addr, data, len, &payload))
        return false;
    struct ip6_packet p = {.src = self,
                           .dst = to->at.addr,
                           .protocol = sa ? IPPROTO_ESP : IPPROTO_UDP,
                           .payload = buf_bytes(&payload),
                           .len = payload.len};
    ue_output(ue, &p);
    if (phone->intruder && sa && ue->number == 1)
        intruder_overhear(phone->intruder, &p, data, len);
    buf_free(&payload);
    return true;
}

void gm_input(struct ue *ue, const struct ip6_packet *p)
{
    struct ue_sa *sa = sa_with(ue, esp_spi(p));
    struct buf plain = {0};
    struct udp u;
    enum esp_result result = sa                                           ? sa_open(&sa->set, p, &plain, &u)
                             : udp_parse(p, &u) && u.dst.port == SIP_PORT ? ESP_OK
                                                                          : ESP_MALFORMED;
    if (result == ESP_OK)
        sip_receive(ue->node, ue->own->phone->stack, u.data, u.len,
                    &(struct sip_peer){u.src, sa ? sa->set.local.spi_s : 0, ue}, NULL, NULL);
    else if (p->protocol == IPPROTO_ESP)
        log_line("%s dropped ESP with SPI %#x: %s", ue->name, esp_spi(p),
                 sa ? esp_result_text(result) : "no such SA");
    buf_free(&plain);
}

void ue_new_offer(struct ue *ue, bool new_port)
{
    uint32_t spi = 0x10000000 + 2 * ++ue->own->phone->made;
    unsigned turn = ue->own->phone->made / ue->own->phone->users;
    if (new_port)
        ue->own->port_s = sa_port(turn, true);
    free(ue->offered.verify);
    ue->offered = (struct ue_sa){.set.local = {spi, spi + 1, sa_port(turn, false), ue->own->port_s}};
}

void ue_add_offer(struct ue *ue, struct sip_msg *request)
{
    sa_announce(request, "Security-Client", &ue->offered.set.local, "hmac-sha-1-96", true);
    sa_announce(request, "Security-Client", &ue->offered.set.local, "hmac-sha-1-96", false);
}

/* Wireshark and the analysis both decrypt the capture with these lines. */
static void log_keys(struct ue *ue, const struct sa_set *set)
{
    struct buf lines = {0};
    sa_table_write(set, &lines);
    node_record(ue->node, "wireshark/esp_sa", lines.data, lines.len);
    buf_free(&lines);
}

bool ue_agree(struct ue *ue, struct sip_msg *response, const uint8_t *ck, const uint8_t *ik)
{
    struct sa_set *set = &ue->offered.set;
    if (!sa_choose(response, "Security-Server", true, &set->remote, &set->keys))
        return false;
    memcpy(set->keys.ck, ck, AKA_KEY);
    memcpy(set->keys.ik, ik, AKA_KEY);
    ue->offered.addr = ue->addr;
    ue->offered.expires = clock_now(ue->node->clock) + SA_PENDING_LIFETIME;
    str_set(&ue->offered.verify, sa_offer_text(response, "Security-Server"));
    log_keys(ue, set);
    return true;
}

void ue_adopt(struct ue *ue, struct sip_msg *ok)
{
    struct ue_sa *previous = ue->own->previous;
    free(previous[PREVIOUS_SAS - 1].verify);
    memmove(previous + 1, previous, (PREVIOUS_SAS - 1) * sizeof *previous);
    *previous = ue->sa;
    previous->expires = MIN(ue->sa.expires, clock_now(ue->node->clock) + 64 * sip_t1(ue->own->phone->stack));
    ue->sa = ue->offered;
    ue->offered = (struct ue_sa){0};
    ue->sa.expires = clock_now(ue->node->clock) + sip_lifetime(ok, 0) * SEC + SA_EXTRA_LIFETIME;
    ue->pcscf = ue->discovered;
    str_set(&ue->own->service_route, sip_get(ok, "Service-Route"));
}

/* The count of attachments makes each contact new, even on a network that the UE returns to. */
const char *ue_contact(struct ue *ue, struct sip_msg *m, int access)
{
    bool fixed = ue->node->topo->anchored;
    struct in6_addr addr = fixed ? ue->addr : addr_user(access, ue->number);
    return sip_printf(m, "sip:%s@[%s]:%u;at=%u", ue->name, ADDR(&addr), ue->own->port_s,
                      fixed ? 1 : ue->attachments + (access != ue->access));
}

static void prepare(struct ue *ue, struct sip_msg *request, const struct in6_addr *pcscf,
                    const struct ue_sa *sa, struct sip_peer *to)
{
    char radio[16];
    int padding = sc_int(ue->node->sc, "sip.padding") +
                  (sip_is(request, "INVITE") ? sc_int(ue->node->sc, "sip.invite_padding") : 0);
    *to =
        (struct sip_peer){{*pcscf, sa ? sa->set.remote.port_s : SIP_PORT}, sa ? sa->set.local.spi_s : 0, ue};
    sip_push(request, "Route", "<sip:[%s]:%u;lr>", ADDR(pcscf), to->at.port);
    sip_add_via(request, &(struct endpoint){ue->addr, sa ? sa->set.local.port_s : SIP_PORT}, NULL);
    if (!sip_is(request, "ACK") && (sa || sip_get(request, "Security-Client"))) {
        sip_add(request, "Require", "sec-agree");
        sip_add(request, "Proxy-Require", "sec-agree");
    }
    if (sa && sa->verify)
        sip_add(request, "Security-Verify", "%s", sa->verify);
    bool lte = sc_is(ue->node->sc, format(radio, sizeof radio, "radio.access%d", MAX(ue->access, 1)), "lte");
    sip_add(request, "P-Access-Network-Info", lte ? "3GPP-E-UTRAN-FDD" : "IEEE-802.11");
    if (padding)
        sip_add(request, "X-Padding", "%0*d", padding, 0);
    if (ue->number > ue->own->phone->users)
        intruder_tamper(ue->own->phone->intruder, request, sa);
}

void ue_send(struct ue *ue, struct sip_msg *request, const struct in6_addr *pcscf, const struct ue_sa *sa,
             sip_response_fn *fn, int slot)
{
    struct sip_peer to;
    if (sip_get(request, "Authorization"))
        ue->own->attempt.sent = clock_now(ue->node->clock);
    prepare(ue, request, pcscf, sa, &to);
    sip_client_start(ue->own->phone->stack, request, &to, fn, ue, &ue->own->requests[slot]);
}

/* A dialog's route set starts with the P-CSCF that it was made through, so the present one takes its place.
 */
void ue_route(void *arg, struct sip_msg *request, struct sip_peer *to)
{
    struct ue *ue = arg;
    if (sip_get(request, "Route"))
        sip_pop(request, "Route");
    else if (ue->own->service_route)
        sip_add(request, "Route", "%s", ue->own->service_route);
    prepare(ue, request, &ue->pcscf, &ue->sa, to);
}

struct sip_msg *ue_request(struct ue *ue, const char *method, int access)
{
    char uri[64];
    format(uri, sizeof uri, "sip:%s@" HOME_DOMAIN, ue->name);
    if (!ue->own->registration.call_id) {
        dialog_start(&ue->own->registration, uri, uri);
        str_set(&ue->own->registration.target, "sip:" HOME_DOMAIN);
    }
    struct sip_msg *m = dialog_request(&ue->own->registration, method, 0);
    sip_add(m, "Contact", "<%s>;+sip.instance=\"<urn:uuid:00000000-0000-4000-8000-%012x>\"",
            ue_contact(ue, m, access), ue->number);
    if (ue->own->flow)
        sip_append(m, "Contact", ";reg-id=%d", ue->own->flow);
    sip_add(m, "Expires", "%lld", (long long)ue->own->attempt.seconds);
    return m;
}

struct sip_msg *ue_move_request(struct ue *ue, const char *method, int access,
                                const struct in6_addr *discovered)
{
    struct sip_msg *m = ue_request(ue, method, access);
    sip_add(m, "Discovered-PCSCF", "<sip:[%s]>", ADDR(discovered));
    if (ue->own->service_route && !sip_is(m, "REGISTER"))
        sip_add(m, "Route", "%s", ue->own->service_route);
    digest_sign(m, ue->name, &ue->digest, NULL);
    return m;
}
