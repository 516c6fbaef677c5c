#include "core/analysis/intrusion.h"

#include "roles/node/node.h"

enum { VICTIM = 1 };

static PRINTF(3, 4) void achieve(struct intrusion *in, uint32_t witness, const char *fmt, ...)
{
    va_list args;
    if (*in->achieved)
        return;
    va_start(args, fmt);
    vsnprintf(in->achieved, sizeof in->achieved, fmt, args);
    va_end(args);
    in->witness = witness;
}

static bool is_its(const struct intrusion *in, uint32_t number)
{
    return number && map_get(&in->its_messages, &number, sizeof number);
}

void intrusion_expect(struct intrusion *in, const struct events *events)
{
    for (const struct event *e = events->list; e && e < events->list + events->count; e++) {
        in->present |= e->kind == EVENT_ATTACK || e->kind == EVENT_FAULT;
        if (e->kind == EVENT_INTRUSION)
            map_put(&in->its_messages, &e->number, sizeof e->number, in);
        if (e->kind == EVENT_ATTACK && !in->staged_from) {
            in->staged_from = e->at;
            in->staged_until = INT64_MAX;
        } else if (in->staged_from &&
                   (e->kind == EVENT_WARNING || e->kind == EVENT_LINK_DOWN || e->kind == EVENT_HANGUP)) {
            in->staged_until = MIN(in->staged_until, e->at);
        }
    }
}

/* In real time a capture has no causes. There the copy comes long after its original, so any later message of
 * its transaction follows from it. */
static bool follows_copy(const struct intrusion *in, const struct message *m)
{
    if (!in->copy.at || m->from != in->copy.at - 1)
        return false;
    if (in->copy.number)
        return m->origin.cause == in->copy.number;
    const char *via;
    for (int i = 0; m->sip && *in->copy.branch && (via = sip_nth(m->sip, "Via", i)); i++)
        if (strstr(via, in->copy.branch))
            return true;
    return false;
}

static void watch_for_replay(struct intrusion *in, const struct message *m)
{
    enum node_kind to = in->topo->nodes[m->to].kind;
    if (follows_copy(in, m))
        achieve(in, m->origin.number, "%s acted on a protected packet that it had received before",
                in->topo->nodes[m->from].name);
    if (m->lost || !m->ip || !esp_spi(m->ip) || (to != NODE_PCSCF && to != NODE_UE) ||
        !hash_set_add(&in->protected, hash_bytes(m->ip->payload, m->ip->len) + m->to))
        return;
    if (m->origin.number && !is_its(in, m->origin.number) && !in->staged_from)
        return; /* the fault duplicate, whose two copies have one number */
    const char *branch = m->sip ? sip_header_param(m->sip, "Via", "branch") : NULL;
    in->copy.at = m->to + 1; /* as 0 is none */
    in->copy.number = m->origin.number;
    COPY(in->copy.branch, branch ? branch : "");
}

bool intrusion_add(struct intrusion *in, const struct message *m)
{
    if (!in->present)
        return false;
    /* What the victim sends is its own, whatever has prompted it. */
    if (is_its(in, m->origin.cause) && m->origin.number && in->topo->nodes[m->from].kind != NODE_UE)
        map_put(&in->its_messages, &m->origin.number, sizeof m->origin.number, in);
    watch_for_replay(in, m);
    bool to_intruder =
        m->ip && in->topo->nodes[m->to].kind == NODE_UE && addr_user_of(&m->ip->dst) > in->users;
    if (to_intruder && (m->protocol == PROTO_RTP || (m->kind == KIND_HANGUP && m->request)))
        achieve(in, m->origin.number, "the victim's %s goes to the intruder", m->request ? "BYE" : "voice");
    return is_its(in, m->origin.number);
}

static void judge_state(struct intrusion *in, char *line)
{
    enum { MOVES = 2 }; /* the first of the changes */
    static const char *const changes[][2] = {{"moved", "moved the victim's registration"},
                                             {"prepared", "prepared to move the victim's registration"},
                                             {"registered", "registered the victim"},
                                             {"removed", "removed the victim's registration"},
                                             {"SAs", "put SAs in use for the victim"},
                                             {"voice", "turned the victim's voice"}};
    nsec at = str_int(strsep(&line, " "), 0);
    uint32_t cause = (uint32_t)str_int(strsep(&line, " "), 0);
    const char *node = strsep(&line, " "), *what = strsep(&line, " ");
    struct in6_addr addr = in6addr_any;
    addr_parse(strsep(&line, "\n"), &addr);
    for (int i = 0; i < ARRAY_LEN(changes); i++) {
        /* During a staged attack the victim may refresh its registration, but does not move it. */
        bool staged = i < MOVES && in->staged_from && at > in->staged_from && at < in->staged_until;
        bool elsewhere = addr_user_of(&addr) > VICTIM;
        if (str_eq(what, changes[i][0]) && (staged || elsewhere || is_its(in, cause)))
            achieve(in, cause, "%.16s %s%s", node, changes[i][1],
                    elsewhere ? ", with the intruder's address" : " at the intruder's word");
    }
}

void intrusion_finish(struct intrusion *in, const struct files *files)
{
    FILE *log = in->present ? files_read(files, STATE_LOG) : NULL;
    char from_packets[sizeof in->achieved], line[200];
    uint32_t witness = in->witness;
    COPY(from_packets, in->achieved);
    *in->achieved = 0; /* the state tells the earlier part of the story */
    while (log && fgets(line, sizeof line, log))
        judge_state(in, line);
    if (*from_packets)
        achieve(in, witness, "%s", from_packets);
    if (log)
        fclose(log);
    map_clear(&in->its_messages, NULL);
    free(in->protected.slots);
}
