#include "core/explore/targets.h"

#include "core/analysis/record.h"

struct finder {
    struct targets *targets;
    const struct topo *topo;
    uint32_t first, last; /* numbers */
    uint32_t late;        /* the last message that is sent while the call still has some time to go */
};

static void offer(struct finder *f, enum fault_kind kind, const struct message *m, const char *word,
                  bool also_late)
{
    struct targets *t = f->targets;
    for (int late = kind == FAULT_REUSE; late <= (also_late && f->late > m->origin.number); late++) {
        if (t->intrusion_count == MAX_INTRUSIONS)
            return;
        struct fault *fault = &t->intrusions[t->intrusion_count++];
        *fault = (struct fault){kind, m->origin.number, .after = late ? f->late : 0};
        COPY(fault->word, word);
    }
}

/* A header that comes twice is offered once. */
static void offer_headers(struct finder *f, enum fault_kind kind, const struct message *m, const char *one,
                          const char *other)
{
    for (const struct sip_field *field = m->sip->fields; field < m->sip->fields + m->sip->count; field++)
        if (sip_get(m->sip, field->name) == field->value && !str_eq(field->name, "Via") &&
            strlen(field->name) < 32 && (strstr(field->value, one) || (other && strstr(field->value, other))))
            offer(f, kind, m, field->name, false);
}

static void on_message(void *arg, const struct message *m)
{
    struct finder *f = arg;
    if (m->origin.number < f->first || m->origin.number > f->last || m->repeated || m->fault || !m->ip)
        return;
    bool from_phone = f->topo->nodes[m->from].kind == NODE_UE,
         to_phone = f->topo->nodes[m->to].kind == NODE_UE,
         asks = from_phone && m->sip && m->request && m->kind != KIND_ACK && m->phase != PHASE_SUBSCRIPTION;
    if (m->user == 2 && asks) {
        offer(f, FAULT_IMPERSONATE, m, "", false);
        offer_headers(f, FAULT_IMPERSONATE, m, "user2", NULL);
    }
    if (m->user != 1)
        return;
    if (from_phone && m->protocol != PROTO_ND) {
        offer(f, FAULT_REPLAY, m, "", true);
        offer(f, FAULT_REPLAY, m, "spoofed", true);
    }
    if (asks) {
        offer(f, FAULT_FORGE, m, "", true);
        offer(f, FAULT_FORGE, m, "spoofed", true);
    }
    if (asks && m->secure && m->phase == PHASE_REGISTRATION) {
        offer(f, FAULT_STEAL, m, "", true);
        offer(f, FAULT_REUSE, m, "", true);
    }
    if (m->sip && !m->secure && (from_phone || to_phone))
        offer_headers(f, FAULT_ALTER, m, ADDR(from_phone ? &m->ip->src : &m->ip->dst), "alg=");
    if (m->sip && !m->secure && from_phone && m->sip->body)
        offer(f, FAULT_ALTER, m, "body", false);
}

static int by_number(const void *a, const void *b)
{
    return (int)((const struct target *)a)->number - (int)((const struct target *)b)->number;
}

void targets_find(struct targets *t, const struct files *files, const struct scheme *scheme,
                  const struct scenario *sc)
{
    struct record *r = record_read(files, scheme, sc, &(struct record_options){.user = 1});
    struct finder f = {t, r->topo};
    nsec from = INT64_MAX, until = INT64_MAX;
    for (const struct event *e = r->events.list; e && e < r->events.list + r->events.count; e++) {
        if (e->kind == EVENT_WARNING || e->kind == EVENT_LINK_DOWN) {
            from = MIN(from, e->at);
            until = INT64_MAX;
        } else if (e->kind == EVENT_HANGUP || e->kind == EVENT_SETTLE) {
            until = MIN(until, e->at);
        }
        if (from == INT64_MAX && (e->kind == EVENT_CALL || e->kind == EVENT_HANGUP))
            t->in_call = e->kind == EVENT_CALL;
    }
    for (const struct rung *m = r->ladder.rungs; m && m < r->ladder.rungs + r->ladder.count; m++) {
        if (m->sent < from || m->sent >= until || t->count == MAX_TARGETS)
            continue;
        struct target *target = &t->list[t->count++];
        target->number = m->number;
        COPY(target->from, r->topo->nodes[m->from].name);
        COPY(target->to, r->topo->nodes[m->to].name);
        COPY(target->label, m->label);
        f.late = m->sent < until - 100 * MS ? MAX(f.late, m->number) : f.late;
    }
    qsort(t->list, t->count, sizeof *t->list, by_number);
    f.first = t->count ? t->list[0].number : 1;
    f.last = t->count ? t->list[t->count - 1].number : 0;
    record_free(record_read(files, scheme, sc, &(struct record_options){.watcher = on_message, .arg = &f}));
    record_free(r);
}
