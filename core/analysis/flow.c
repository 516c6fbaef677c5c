#include "core/analysis/flow.h"

#include "roles/schemes/predict.h"

struct builder {
    const struct scheme *scheme;
    const struct topo *topo;
    struct scenario *sc; /* follows the timeline's changes */
    const struct flow_filter *filter;
    json_t *events, *messages, *voice;
    size_t next_event;
    nsec zero, from, until;
    bool lost, truncated;
    struct buf departures;
};

struct departure {
    double ms;
    size_t order;
    uint32_t number;
    uint64_t identity;
    json_t *entry; /* NULL if the filter leaves it out */
};

/* A capture has arrivals only. The departure is the arrival less the path's configured delay. */
static double sent_ms(const struct topo *t, const struct scenario *sc, const struct message *m, nsec zero)
{
    return to_ms(m->at - zero) - topo_path_ms(t, sc, m->from, m->to, MIN(MAX(m->access, 1), t->access_count));
}

static json_t *describe(const struct topo *t, const struct scenario *sc, const struct message *m, nsec zero)
{
    return json_pack("{so so ss ss si ss ss so}", "at_ms", json_round(to_ms(m->at - zero), 3), "sent_ms",
                     json_round(sent_ms(t, sc, m, zero), 3), "from", t->nodes[m->from].name, "to",
                     t->nodes[m->to].name, "access", m->access, "protocol", protocol_names[m->protocol],
                     "phase", phase_names[m->phase], "label", json_lossy(m->label));
}

static bool is_background(const struct topo *t, const struct message *m)
{
    return (m->protocol == PROTO_CHORD && m->phase == PHASE_OTHER) || t->nodes[m->from].kind == NODE_LOAD ||
           t->nodes[m->to].kind == NODE_LOAD;
}

static bool concerns(const struct topo *t, const struct message *m, int user, int users)
{
    return !is_background(t, m) &&
           (m->user == user || m->user < 0 || (user == 1 && (m->user == 0 || m->user > users)));
}

static void add_voice(struct builder *b, const struct message *m)
{
    json_t *list = json_object_get(b->voice, b->topo->nodes[m->to].name);
    if (list && !b->lost && json_array_size(list) < FLOW_MAX_VOICE)
        json_array_append_new(list, json_round(to_ms(m->at - b->zero), 3));
}

/* Returns the new entry, which the list owns. */
static json_t *add_entry(struct builder *b, const struct message *m)
{
    json_t *entry = describe(b->topo, b->sc, m, b->zero);
    json_object_update_new(
        entry, json_pack("{sI sI sb sb sb sb sb ss? ss}", "frame", (json_int_t)(b->lost ? 0 : m->frame),
                         "bytes", (json_int_t)m->bytes, "secure", m->secure, "lost", b->lost, "repeated",
                         m->repeated, "resent", false, "critical", false, "fault", m->fault, "purpose",
                         flow_explain(b->scheme, m->label, phase_names[m->phase], json_text(entry, "from"),
                                      json_text(entry, "to"))));
    if (b->filter->text) {
        struct buf text = {0};
        message_text(m, &text);
        json_object_set_new(entry, "text", json_lossy(buf_text(&text)));
        buf_free(&text);
    }
    size_t at = json_array_size(b->messages);
    while (at && json_num(json_array_get(b->messages, at - 1), "at_ms") > json_num(entry, "at_ms"))
        at--;
    json_array_insert_new(b->messages, at, entry);
    return entry;
}

static void on_message(void *arg, const struct message *m)
{
    struct builder *b = arg;
    struct error ignored;
    for (const json_t *e; (e = json_array_get(b->events, b->next_event)) && json_int(e, "at_ns") <= m->at;
         b->next_event++)
        if (str_eq(json_text(e, "event"), "set"))
            scenario_assign(b->sc, json_text(e, "text"), &ignored);
    bool wanted = m->at < b->until && concerns(b->topo, m, b->filter->user, sc_int(b->sc, "users"));
    if (wanted && m->phase == PHASE_VOICE && m->protocol == PROTO_RTP && m->at >= b->from - 400 * MS)
        add_voice(b, m);
    if (m->phase == PHASE_VOICE || is_background(b->topo, m))
        return;
    wanted &= m->at >= b->from;
    b->truncated |= wanted && json_array_size(b->messages) >= FLOW_MAX_MESSAGES;
    struct departure d = {round(1000 * sent_ms(b->topo, b->sc, m, b->zero)) / 1000, b->departures.len,
                          m->number, m->identity, wanted && !b->truncated ? add_entry(b, m) : NULL};
    if (d.entry || !d.number)
        buf_add(&b->departures, &d, sizeof d);
}

static int by_departure(const void *one, const void *other)
{
    const struct departure *a = one, *b = other;
    return a->number != b->number         ? (a->number < b->number ? -1 : 1)
           : !a->number && a->ms != b->ms ? (a->ms < b->ms ? -1 : 1)
           : a->order < b->order          ? -1
                                          : 1;
}

static bool is_resent(const struct departure *lost, const struct departure *d)
{
    static const char *const same[] = {"from", "to", "label"};
    bool resent = d->entry && d->identity == lost->identity;
    for (int i = 0; resent && i < ARRAY_LEN(same); i++)
        resent = json_equal(json_at(d->entry, same[i]), json_at(lost->entry, same[i]));
    return resent;
}

/* A message that a fault has struck left at the time of that event. */
static void apply_faults(const struct builder *b, const struct departure *d)
{
    size_t i;
    const json_t *e;
    json_array_foreach (b->events, i, e)
        if (d->number && json_int(e, "number") == d->number)
            json_object_set_new(d->entry, "sent_ms", json_round(to_ms(json_int(e, "at_ns") - b->zero), 3));
}

/* A virtual run's capture has the numbers. A real one's follow from the times. */
static void number_messages(struct builder *b)
{
    struct departure *list = (struct departure *)b->departures.data;
    size_t count = b->departures.len / sizeof *list, at = 0;
    if (count)
        qsort(list, count, sizeof *list, by_departure);
    for (struct departure *d = list; count && d < list + count; d++) {
        if (!d->entry)
            continue;
        bool lost = json_is_true(json_at(d->entry, "lost")), last = d + 1 == list + count;
        bool told = lost && d->number && !last && d[1].number == d->number &&
                    str_eq(json_text(d->entry, "protocol"), "fragment");
        if (!told)
            json_object_set_new(d->entry, "number", json_integer(d->number ? d->number : d - list + 1));
        apply_faults(b, d);
        struct departure *again = d + 1;
        while (lost && again < list + count && !is_resent(d, again))
            again++;
        if (lost && again < list + count)
            json_object_set_new(again->entry, "resent", json_true());
    }
    /* The other fragments of a message that was lost whole. */
    while (at < json_array_size(b->messages))
        if (json_at(json_array_get(b->messages, at), "number"))
            at++;
        else
            json_array_remove(b->messages, at);
    buf_free(&b->departures);
}

static bool can_matter(const json_t *m)
{
    const char *phase = json_text(m, "phase");
    int index = 0;
    while (!str_eq(phase_names[index], phase))
        index++;
    return index <= PHASE_CALL && !*json_text(m, "fault") && !json_is_true(json_at(m, "lost")) &&
           !json_is_true(json_at(m, "repeated")) && !str_starts(json_text(m, "label"), "100 ") &&
           !strstr(json_text(m, "label"), "BYE");
}

static bool ends_handover(const json_t *m, bool call)
{
    if (str_eq(json_text(m, "protocol"), "dhcp"))
        return str_eq(json_text(m, "to"), "ue");
    if (call)
        return str_eq(json_text(m, "label"), "ACK") && str_eq(json_text(m, "to"), "cn");
    return str_starts(json_text(m, "label"), "200") && str_eq(json_text(m, "phase"), "registration") &&
           str_eq(json_text(m, "to"), "ue");
}

/* What follows it in the access phase, such as a ticket's renewal, holds nothing up. */
static double admitted_ms(const json_t *messages, double down_ms)
{
    size_t i;
    const json_t *m;
    json_array_foreach (messages, i, m)
        if (json_num(m, "at_ms") >= down_ms && can_matter(m) &&
            (str_eq(json_text(m, "label"), "EAP Success") || str_eq(json_text(m, "label"), "TALM Admitted")))
            return json_num(m, "at_ms");
    return INFINITY;
}

/* Back from the handover's last message, the cause of each is the last to reach its sender before it left. */
static void mark_critical(json_t *messages, double down_ms, bool call, double slack_ms)
{
    size_t at = 0, count = json_array_size(messages);
    json_t *effect;
    for (; (effect = json_array_get(messages, at)); at++)
        if (json_num(effect, "at_ms") >= down_ms && can_matter(effect) && ends_handover(effect, call))
            break;
    if (at == count)
        return;
    json_object_set_new(effect, "critical", json_true());
    double admitted = admitted_ms(messages, down_ms);
    for (json_t *m; at-- > 0 && json_num(m = json_array_get(messages, at), "at_ms") >= down_ms;)
        if (can_matter(m) && str_eq(json_text(m, "to"), json_text(effect, "from")) &&
            json_num(m, "at_ms") <= json_num(effect, "sent_ms") + slack_ms &&
            !(str_eq(json_text(m, "phase"), "access") && json_num(m, "at_ms") > admitted)) {
            json_object_set_new(m, "critical", json_true());
            effect = m;
        }
}

static double jitter_ms(const struct scenario *sc)
{
    double sum = 0.002;
    for (int i = 0; i < params_count(); i++)
        sum += str_starts(params_at(i)->name, "jitter.") ? sc->values[i] : 0;
    return sum;
}

static void choose_window(struct builder *b)
{
    int wanted = MAX(b->filter->handover, 1), seen = 0;
    nsec warned = 0;
    size_t i;
    const json_t *e;
    b->zero = json_int(json_array_get(b->events, 0), "at_ns");
    b->until = INT64_MAX;
    json_array_foreach (b->events, i, e) {
        nsec at = json_int(e, "at_ns");
        if (str_eq(json_text(e, "event"), "warning") && !warned)
            warned = at;
        if (!str_eq(json_text(e, "event"), "link_down"))
            continue;
        if (++seen == wanted)
            b->zero = at;
        if (seen == b->filter->handover)
            b->from = warned ? warned : at;
        if (b->filter->handover && seen == wanted + 1)
            b->until = warned ? warned : at;
        warned = 0;
    }
}

static json_t *nodes_in(const struct builder *b)
{
    json_t *nodes = json_array(), *m;
    for (int node = 0; node < b->topo->node_count; node++) {
        const char *name = b->topo->nodes[node].name;
        size_t i;
        json_array_foreach (b->messages, i, m)
            if (str_eq(json_text(m, "from"), name) || str_eq(json_text(m, "to"), name)) {
                json_array_append_new(nodes, json_string(name));
                break;
            }
    }
    return nodes;
}

json_t *flow_build(const struct files *files, const struct scheme *scheme, const struct scenario *sc,
                   const struct flow_filter *filter)
{
    struct topo *t = scheme_topo(scheme, sc);
    struct builder b = {
        scheme, t, NULL, filter, events_read(files), json_array(), json_pack("{s[] s[]}", "ue", "cn")};
    json_t *events = json_array(), *e;
    size_t i;
    choose_window(&b);
    for (int pass = 0; pass < 2; pass++) {
        struct decoder *d = decoder_open(files, pass ? "lost.pcapng" : "capture.pcapng", t, sc);
        b.sc = scenario_copy(sc);
        b.next_event = 0;
        b.lost = pass;
        decoder_read(d, on_message, &b);
        decoder_close(d);
        scenario_free(b.sc);
    }
    number_messages(&b);
    json_array_foreach (b.events, i, e) {
        nsec at = json_int(e, "at_ns");
        if (at < b.from || at >= b.until)
            continue;
        if (str_eq(json_text(e, "event"), "link_down"))
            mark_critical(b.messages,
                          to_ms(at - b.zero) - (scheme->two_radios ? MAX(json_num(e, "lead_ms"), 0) : 0),
                          json_is_true(json_at(e, "call")), jitter_ms(sc));
        json_object_set_new(e, "at_ms", json_round(to_ms(at - b.zero), 3));
        json_object_del(e, "at_ns");
        json_array_append(events, e);
    }
    json_t *flow =
        json_pack("{ss so so so so so sb}", "engine", sc_is(sc, "engine", "virtual") ? "virtual" : "real",
                  "nodes", nodes_in(&b), "topology", topo_json(t, sc), "events", events, "messages",
                  b.messages, "voice", b.voice, "truncated", b.truncated);
    json_decref(b.events);
    free(t);
    return flow;
}

struct follower {
    const struct topo *topo;
    const struct scenario *sc;
    struct decoder *decoder;
    int sent;
    void (*fn)(void *arg, json_t *message);
    void *arg;
};

struct follower *follower_new(const struct files *files, const struct topo *t, const struct scenario *sc)
{
    return xmemdup(&(struct follower){t, sc, decoder_open(files, "capture.pcapng", t, sc)},
                   sizeof(struct follower));
}

static void on_followed(void *arg, const struct message *m)
{
    struct follower *f = arg;
    bool skipped = m->protocol == PROTO_RTP && m->rtp.sequence % 3;
    if (!skipped && concerns(f->topo, m, 1, MAX_USERS) && f->sent++ < FLOW_MAX_MESSAGES)
        f->fn(f->arg, describe(f->topo, f->sc, m, 0));
}

void follower_read(struct follower *f, void (*fn)(void *arg, json_t *message), void *arg)
{
    f->fn = fn;
    f->arg = arg;
    if (f->sent < FLOW_MAX_MESSAGES)
        decoder_read(f->decoder, on_followed, f);
}
