/* A scheme with one mistake in it: lab sheet 7 is about finding and mending that.
 * The phone keeps its old P-CSCF, and tells the network its new address in one request, MOVE. */
#include "roles/schemes/scheme.h"

/* Step 4, in the phone: the answer has come. A time-out arrives here too, as a 408. */
static void on_answer(void *ue, struct sip_msg *response)
{
    if (sip_ok(response))
        ue_resume_call(ue);
    else if (response->status >= 300)
        ue_fall_back_after(ue, response);
}

/* Step 1, in the phone. The request names the P-CSCF that is to serve it: the one that it has. */
static void moved(struct ue *ue)
{
    ue_send(ue, ue_move_request(ue, "MOVE", ue->access, &ue->pcscf), &ue->pcscf, &ue->sa, on_answer, 0);
}

/* In the P-CSCF, as the answer passes: only now does it trust the new address. */
static void on_accepted(void *pcscf, struct sip_server *server, struct sip_msg *response)
{
    struct sip_msg *request = sip_server_request(server);
    struct context *c = pcscf_find(pcscf, sip_server_peer(server)->sa);
    if (c && sip_ok(response))
        pcscf_activate(c, sip_uri(request, sip_get(request, "Contact")), 0);
}

/* Step 2, in the P-CSCF. It sees every request, and returns false for those that are not its business. */
static bool at_pcscf(const struct pcscf_request *r)
{
    struct in6_addr named;
    if (!sip_is(r->msg, "MOVE"))
        return false;
    if (!pcscf_admit_move(r, &named))
        return true;
    struct sip_msg *copy = sip_copy(r->msg);
    pcscf_add_path(r->pcscf, copy, &r->pcscf->sip.self.addr);
    pcscf_forward(r, copy, node_addr(r->pcscf->sip.node, NODE_SCSCF), on_accepted);
    return true;
}

/* Step 3, in the S-CSCF. */
static bool at_scscf(struct scscf *s, struct sip_server *server, struct sip_msg *request)
{
    struct binding moved_to = {0};
    if (!sip_is(request, "MOVE"))
        return false;
    struct subscriber *user = scscf_subscriber(s, request, "To");
    if (!user)
        return false;
    binding_read(&moved_to, request);
    scscf_bind(user, &moved_to);
    sip_server_send(server, scscf_accept(user, request, NULL));
    return true;
}

/* The router, MOVE and its answer, and three messages to the far end, all through the old P-CSCF. */
static double predict(const struct paths *p)
{
    double to_far_end = p->C - p->p2 - p->c2 + p->p1 + p->c1;
    return 2 * p->a + 2 * (p->p1 + p->c1) + 3 * to_far_end;
}

const struct scheme scheme_mine = {
    .name = "mine",
    .title = "Mine",
    .summary = "Stays with its P-CSCF, and tells it the new address in one MOVE.",
    .keeps_registration = true, /* so the network waits for it, and it falls back if it must */
    .method = "MOVE",           /* this request may use the keys from a new address */
    .predict = predict,
    .ue.moved = moved,
    .pcscf.request = at_pcscf,
    .scscf.request = at_scscf,
};
