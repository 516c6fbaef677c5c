"""Mistakes that a student might make, each planted alone: the rule that it breaks, its scheme, and the edits."""
FORWARD = "pcscf_forward(r, copy, node_addr(r->pcscf->sip.node, NODE_SCSCF), p1_step4_release);"
ADMIT = "if (!pcscf_admit_move(r, &p2))\n        return;"
ACCEPT = "sip_server_send(server, scscf_accept(u, sip_server_request(server), NULL));"
UNCHECKED = {"scscf_admit_move(s, server)": 'scscf_subscriber(s, request, "To")'}
CLEAR = 'sip_remove(clear, "Route");'
RESUME = "ue_resume_call(ue);"
MOVE = "ue_register(ue, ue_resume_call);"
OWN_KEYS = {"digest_take_keys(m->answer, ck, ik)": "own_keys(m->answer, ck, ik)",
            "ue_abandon_requests(ue);": "uint8_t ck[16], ik[16]; struct sip_msg *c = sip_copy(response);"
            "digest_challenge(c, &ue->digest.vector); own_keys(c, ck, ik); sip_free(c); ue_abandon_requests(ue);",
            "ue->digest.vector.ck, ue->digest.vector.ik": "ck, ik"}


def keys_from(statement):
    return {**OWN_KEYS, "struct meeting {": "static bool own_keys(struct sip_msg *m, uint8_t *ck, uint8_t *ik) {"
            f"bool had = digest_take_keys(m, ck, ik); {statement}; return had; }} struct meeting {{"}


PLANTED = {
    "no-ending": ("restored", "scheme", {MOVE: "ue_register(ue, ue_registered_only);"}),
    "no-retransmission": ("restored", "mip_ims", {"m->tries++;": "timer_stop(&m->resend);"}),
    "voice-not-moved": ("restored", "relay", {"ue_move_voice(ue)": "{ue->addr, RTP_PORT}",
                                              "/* Relay (": '#include "roles/proto/rtp/rtp.h"\n/* ('}),
    "relay-not-turned": ("restored", "relay", {" && scscf_turn_voice(u, &media)": ""}),
    "relay-not-bound": ("bye", "relay", {"scscf_bind(u, &moved);": "free(moved.contact); free(moved.features);"}),
    "bye-swallowed": ("bye", "fim", {'if (!sip_is(r->msg, "HANDOVER"))': 'if (sip_is(r->msg, "BYE") && !r->from_ue) {'
                                     'sip_reply(r->server, 200, NULL); return true; }'
                                     'if (!sip_is(r->msg, "HANDOVER"))'}),
    "hoarded-sas": ("leftover", "fim", {"pcscf_retire(c);": "timer_stop(&c->end);"}),
    "never-answered": ("leftover", "fim", {'sip_reply(t->server, 500, "Transfer Failed");': ";"}),
    "offer-never-ends": ("leftover", "emsa", {"sip_reply(m->offer, 504, NULL);": ""}),
    "keys-in-clear": ("secrecy", "emsa", {CLEAR: "digest_challenge(clear, &ue->digest.vector);"}),
    "keys-under-null-cipher": ("secrecy", "fim", {"    if (addr_eq(&p2.addr, &p->sip.self.addr))":
                                                  "pcscf_export(c, response);"
                                                  "if (addr_eq(&p2.addr, &p->sip.self.addr))"}),
    "keys-passed-on": ("secrecy", "emsa", {"&& digest_take_keys(":
                                           '&& (sip_add_from(ok, "WWW-Authenticate", m->answer), 1)'
                                           " && digest_take_keys("}),
    "vouches-blindly": ("protection", "emsa", {
        "if (!pcscf_admit_move(r, &p2.addr))\n        return;":
        'sip_endpoint(r->msg, sip_get(r->msg, "Discovered-PCSCF"), &p2); digest_mark(r->msg, true);',
        "r->context->id": "r->context ? r->context->id : 0"}),
    "forwards-anything": ("protection", "fim", {
        'if (!sip_is(r->msg, "HANDOVER"))': 'if (sip_is(r->msg, "INVITE") && r->from_ue && !r->context) {'
        "pcscf_forward(r, sip_copy(r->msg), node_addr(r->pcscf->sip.node, NODE_SCSCF), NULL); return true; }"
        'if (!sip_is(r->msg, "HANDOVER"))'}),
    "null-context": ("crash", "fim", {ADMIT: "p2 = *(volatile struct in6_addr *)&r->context->ue.addr;" + ADMIT}),
    "endless-on-refusal": ("crash", "fim", {"ue_fall_back_after(ue, response);": "for (;;) continue;"}),
    "sas-left-out": ("works", "fim", {', "T-IPSecSAs"};': "};"}),
    "old-pcscf-kept": ("works", "fim", {"ue->pcscf = ue->discovered;": ""}),
    "same-pcscf-forgotten": ("works", "fim", {"if (addr_eq(&p2.addr, &p->sip.self.addr))": "if (0)"}),
    "only-once": ("works", "fim", {RESUME: 'ue->attachments > 2 ? ue_fall_back(ue, "tired") : ' + RESUME}),
    "method-not-named": ("works", "fim", {'.method = "HANDOVER",': ""}),
    "res-not-checked": ("authentic", "fim", UNCHECKED),
    "res-not-checked-ahead": ("authentic", "sctm", UNCHECKED),
    "count-not-checked": ("authentic", "fim", {ACCEPT: "u->digest.count = 0;" + ACCEPT}),
    "voice-turned-first": ("authentic", "relay", {"struct subscriber *u = scscf_admit_move(s, server);":
                                                  'turn_voice(scscf_subscriber(s, request, "To"), request);'
                                                  "struct subscriber *u = scscf_admit_move(s, server);"}),
    "activated-early": ("authentic", "fim", {FORWARD: FORWARD + 'pcscf_activate(r->context, sip_uri(r->msg, '
                                             'sip_get(r->msg, "Contact")), 0);'}),
    "contact-from-the-clear": ("authentic", "emsa", {'sip_uri(ok, sip_get(m->answer, "Contact"))':
                                                     'sip_uri(ok, sip_get(request, "Contact"))'}),
    "names-anyone": ("authentic", "fim", {
        "    ue_send(ue, ue_move_request(ue, \"HANDOVER\", ue->access, &ue->discovered),":
        'struct sip_msg *m = ue_move_request(ue, "HANDOVER", ue->access, &ue->discovered);'
        'sip_add(m, "Moving", "<sip:%s@ims.test>", ue->name); ue_send(ue, m,',
        "scscf_bind(u, &moved);":
        'scscf_bind(scscf_subscriber(u->scscf, sip_server_request(server), "Moving"), &moved);'}),
    "user-not-compared": ("authentic", "emsa", {'sip_get(m->answer, "To")': 'sip_get(request, "To")'}),
    "offer-not-compared": ("downgrade", "emsa", {
        'sa_offer_meaning(request, "Security-Client") == sa_offer_meaning(m->answer, "Security-Client") &&': ""}),
    "constant-keys": ("keys", "emsa", keys_from("memset(ck, 7, 16); memset(ik, 9, 16)")),
    "constant-cipher-key": ("keys", "emsa", keys_from("memset(ck, 7, 16)")),
    "copied-twice": ("memory", "fim", {"sip_copy(r->msg)": "sip_copy(sip_copy(r->msg))"}),
    "transfer-not-freed": ("memory", "fim", {"free(t);": ""}),
    "malloc-not-freed": ("memory", "scheme", {MOVE: "ue->state = malloc(40);" + MOVE}),
    "freed-too-early": ("memory", "fim", {"    if (response->status < 200)\n        return;\n"
                                          "    if (sip_ok(response) && t":
                                          "free(t); if (sip_ok(response) && t", "    free(t);\n}": "}"}),
    "freed-twice": ("memory", "fim", {"free(t);": "free(t); heap_free(*(void *volatile *)&t);"}),
    "refusal-not-freed": ("memory", "emsa", {"sip_free(ok);": ""}),
}
