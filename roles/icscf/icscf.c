/* The Interrogating CSCF: asks the HSS which S-CSCF serves a user (TS 24.229, 5.3). */
#include "roles/node/provision.h"
#include "roles/node/socket.h"
#include "roles/proto/sip/proxy.h"

struct icscf {
    struct sip_port sip;
    bool second_uar;
    /* Users whose last REGISTER was challenged, with the S-CSCF that waits for the answer. */
    struct endpoint *challenger;
};

struct query {
    struct icscf *icscf;
    struct sip_server *server;
};

static void on_register_response(void *arg, struct sip_server *server, struct sip_msg *response)
{
    if (response->status >= 200 && response->status != 401)
        ((struct endpoint *)arg)->port = 0;
}

static void forward(struct icscf *i, struct sip_server *server, struct endpoint scscf)
{
    struct sip_msg *copy = sip_copy(sip_server_request(server));
    struct proxy_hop hop = {i->sip.self, {scscf}};
    int user = provision_header(i->sip.node->sc, copy, "To");
    /* One that names its S-CSCF is no part of a challenge, and may pass in the middle of one. */
    if (sip_is(copy, "REGISTER") && user >= 0 && !sip_get(copy, "Route")) {
        i->challenger[user] = scscf;
        hop.on_response = on_register_response;
        hop.arg = &i->challenger[user];
    }
    sip_remove(copy, "Route");
    sip_add(copy, "Route", "<sip:[%s]:%u;lr>", ADDR(&scscf.addr), scscf.port);
    proxy_forward(i->sip.stack, server, copy, &hop);
}

static int refusal_for(struct msg *answer, bool registering)
{
    enum dia_result result = dia_result(answer);
    if (!answer)
        return 504;
    if (registering)
        return result == DIA_NOT_AUTHORISED || (result >= CX_USER_UNKNOWN && result <= CX_ROAMING_NOT_ALLOWED)
                   ? 403
                   : 480;
    return result == CX_USER_UNKNOWN ? 404 : 480;
}

static void on_answer(void *arg, struct msg *answer)
{
    struct query *q = arg;
    struct sip_msg *request = sip_server_request(q->server);
    struct endpoint scscf = {*node_addr(q->icscf->sip.node, NODE_SCSCF),
                             SIP_PORT}; /* the choice, if the HSS names none */
    enum dia_result result = dia_result(answer);
    char name[256];
    bool registering = sip_is(request, "REGISTER"),
         found = !*dia_text(answer, AVP_SERVER_NAME, name, sizeof name) ||
                 sip_endpoint(request, sip_printf(request, "<%s>", name), &scscf);
    if (result != DIA_SUCCESS && (result < CX_FIRST_REGISTRATION || result > CX_UNREGISTERED_SERVICE))
        sip_reply(q->server, refusal_for(answer, registering), NULL);
    else if (found)
        forward(q->icscf, q->server, scscf);
    else
        sip_reply(q->server, 480, "Unknown S-CSCF");
    free(q);
}

/* A public identity goes without its parameters (TS 29.228, 6). */
static void ask(struct icscf *i, struct sip_server *server, struct sip_msg *request, int user)
{
    bool registering = sip_is(request, "REGISTER");
    const char *impi = sip_header_param(request, "Authorization", "username"),
               *visited = sip_get(request, "P-Visited-Network-ID"),
               *uri = registering ? sip_uri(request, sip_get(request, "To")) : request->uri;
    char derived[IDENTITY_MAX];
    struct msg *m = dia_request(&i->sip.node->diameter, registering ? DIA_UAR : DIA_LIR, NULL);
    if (registering) {
        dia_add_text(m, AVP_USER_NAME, "%s",
                     impi        ? impi
                     : user >= 0 ? provision_impi(i->sip.node->sc, user, derived)
                                 : strchr(uri, ':') + 1);
        dia_add_text(m, AVP_VISITED_NETWORK, "%s", visited ? visited : HOME_DOMAIN);
    }
    if (registering && sip_get(request, "Contact") && !sip_nth(request, "Contact", 1) &&
        !sip_lifetime(request, 1))
        dia_add_number(m, AVP_AUTHORIZATION_TYPE, CX_TO_DEREGISTER);
    bool by_number = !registering && provision_dialled(uri, derived) &&
                     (strstr(uri, "user=phone") || strchr(uri, '+') || !strchr(uri, '@'));
    if (by_number) /* TS 24.229, 5.3.2.1 */
        dia_add_text(m, AVP_PUBLIC_IDENTITY, "tel:%s", derived);
    else
        dia_add_text(m, AVP_PUBLIC_IDENTITY, "%.*s", (int)strcspn(uri, ";?"), uri);
    dia_send(&i->sip.node->diameter, m, on_answer, xmemdup(&(struct query){i, server}, sizeof(struct query)));
}

static void on_request(void *arg, struct sip_server *server, struct sip_msg *request,
                       const struct sip_peer *from)
{
    struct icscf *i = arg;
    bool registering = sip_is(request, "REGISTER");
    const char *domain = sip_host(request, request->uri),
               *nonce = sip_header_param(request, "Authorization", "nonce");
    int user = provision_header(i->sip.node->sc, request, "To");
    struct endpoint named;
    proxy_pop_route(request, &i->sip.self.addr);
    if (!server)
        return;
    if (node_kind_of(i->sip.node, &from->at.addr) != (registering ? NODE_PCSCF : NODE_CN))
        sip_reply(server, 403, NULL);
    else if (registering && (!domain || strcasecmp(domain, HOME_DOMAIN) != 0))
        sip_reply(server, 403, "Not Our Domain");
    else if (registering && sip_endpoint(request, sip_get(request, "Route"), &named) &&
             node_kind_of(i->sip.node, &named.addr) == NODE_SCSCF)
        forward(i, server, named);
    else if (registering && !i->second_uar && user >= 0 && nonce && *nonce && i->challenger[user].port)
        forward(i, server, i->challenger[user]);
    else
        ask(i, server, request, user);
}

static void on_stray(void *arg, struct sip_msg *response, const struct sip_peer *from)
{
    proxy_stray(((struct icscf *)arg)->sip.stack, response);
}

static void *start(struct node *node)
{
    struct icscf *i = xalloc(sizeof *i);
    i->second_uar = sc_int(node->sc, "ims.second_uar");
    i->challenger = xalloc(provision_count(node->sc) * sizeof *i->challenger);
    sip_port_open(&i->sip, node, (struct sip_handlers){.request = on_request, .stray = on_stray});
    node_start_diameter(node, NODE_HSS, NULL);
    return i;
}

const struct role icscf_role = {start, NULL, sip_port_gauges};
