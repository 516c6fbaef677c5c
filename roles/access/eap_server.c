#include "roles/access/eap_server.h"

#include "roles/node/provision.h"

struct conversation {
    struct eap *eap;
    int user;
    bool reported;
};

struct eap_server {
    struct node *node;
    int users;
    struct aka_card *cards;
    struct conversation *conversations; /* by station */
};

struct eap_server *eap_server_new(struct node *node)
{
    int users = sc_int(node->sc, "users");
    struct eap_server *s = xmemdup(&(struct eap_server){node, users, xalloc((users + 1) * sizeof *s->cards),
                                                        xalloc((users + 2) * sizeof *s->conversations)},
                                   sizeof *s);
    for (int user = 1; user <= users; user++)
        access_card(node->sc, user, &s->cards[user]);
    return s;
}

enum eap_state eap_server_step(struct eap_server *s, int access, int station, const struct eap_packet *in,
                               struct buf *out, uint8_t key[EAP_KEY])
{
    struct node *node = s->node;
    const struct access_hooks *hooks = node->hooks;
    char identity[64];
    if (station < 1 || station > s->users + 1)
        return EAP_IGNORED;
    struct conversation *c = &s->conversations[station];
    if (in->type == EAP_IDENTITY) {
        int user =
            provision_user(node->sc, format(identity, sizeof identity, "%.*s", (int)in->len, in->data));
        if (!provision_is_ue(node->sc, user)) {
            eap_write(out, EAP_FAILURE, in->id, 0, NULL, 0);
            return EAP_FAILED;
        }
        eap_free(c->eap);
        *c = (struct conversation){
            eap_new(&(struct eap_config){true, access_eap_type(node->traits.access), identity,
                                         &s->cards[user], sc_int(node->sc, "eap.fragment")}),
            user};
    }
    enum eap_state state = c->eap ? eap_step(c->eap, in, out) : EAP_IGNORED;
    if (state != EAP_DONE)
        return state;
    memcpy(key, eap_key(c->eap), EAP_KEY);
    if (!c->reported && hooks->tunnel_done)
        hooks->tunnel_done(node, c->user, access, c->eap);
    c->reported = true;
    return state;
}
