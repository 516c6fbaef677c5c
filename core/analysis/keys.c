#include "core/analysis/keys.h"

#include "core/base/crypto.h"

enum { IK = 16 };

struct key_history {
    nsec first_seen;
    bool held_by[MAX_NODES];
};

struct sighting {
    struct key_trace *trace;
    const struct message *message;
};

static struct key_history *history_of(struct key_trace *k, const uint8_t *ik, nsec now)
{
    struct key_history *history = map_get(&k->by_ik, ik, IK);
    if (!history)
        map_put(&k->by_ik, ik, IK, history = xmemdup(&(struct key_history){now}, sizeof *history));
    return history;
}

static void note(void *arg, const char *name, const uint8_t *key, size_t len)
{
    const struct sighting *s = arg;
    if (len != IK || !str_eq(name, "IK"))
        return;
    struct key_history *history = history_of(s->trace, key, s->message->at);
    history->held_by[s->message->from] = history->held_by[s->message->to] = true;
}

/* CK and IK travel together, so IK stands for both. In SIP it is the parameter ik of any header. */
void key_trace_add(struct key_trace *k, const struct topo *t, const struct message *m)
{
    struct sighting sighting = {k, m};
    uint8_t ik[IK];
    if (m->protocol == PROTO_DIAMETER)
        diameter_secrets(m, note, &sighting);
    for (int i = 0; m->sip && i < m->sip->count; i++)
        if (strstr(m->sip->fields[i].value, "ik=") &&
            hex_decode(sip_param(m->sip, m->sip->fields[i].value, "ik"), ik, IK))
            note(&sighting, "IK", ik, IK);
    if (m->keys && m->request && t->nodes[m->from].kind == NODE_UE)
        k->in_use = history_of(k, m->keys->ik, m->at);
}

struct key_holders key_trace_holders(const struct key_trace *k, const struct topo *t, nsec now)
{
    struct key_holders holders = {.age_ms = k->in_use ? to_ms(now - k->in_use->first_seen) : NAN};
    for (int node = 0; k->in_use && node < t->node_count; node++)
        holders.nodes[node] = k->in_use->held_by[node] && t->nodes[node].kind != NODE_UE;
    return holders;
}

void key_trace_free(struct key_trace *k)
{
    map_clear(&k->by_ik, free);
}
