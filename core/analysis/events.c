#include "core/analysis/events.h"

static struct event event_of(json_t *line, const struct topo *t)
{
    static const char *const names[] = {[EVENT_WARNING] = "warning",
                                        [EVENT_LINK_DOWN] = "link_down",
                                        [EVENT_CALL] = "call",
                                        [EVENT_HANGUP] = "hangup",
                                        [EVENT_SET] = "set",
                                        [EVENT_ATTACK] = "attack",
                                        [EVENT_FAULT] = "fault",
                                        [EVENT_INTRUSION] = "intrusion",
                                        [EVENT_FALL_BACK] = "fall_back",
                                        [EVENT_FAILED] = "failed",
                                        [EVENT_SETTLE] = "settle"};
    struct event e = {EVENT_OTHER,
                      json_int(line, "at_ns"),
                      {(int)json_int(line, "from"), (int)json_int(line, "to"),
                       json_is_true(json_at(line, "call")), json_num(line, "lead_ms")},
                      (uint32_t)json_int(line, "number"),
                      json_is_true(json_at(line, "moving")),
                      json_text(line, "text"),
                      line};
    for (int kind = 0; kind < ARRAY_LEN(names); kind++)
        if (str_eq(names[kind], json_text(line, "event")))
            e.kind = kind;
    /* The file may come from a merged database or a sandbox, and the networks are used as indices. */
    if (e.kind == EVENT_LINK_DOWN &&
        (MIN(e.move.from, e.move.to) < 1 || MAX(e.move.from, e.move.to) > t->access_count))
        e.kind = EVENT_OTHER;
    return e;
}

struct events events_read(const struct files *files, const struct topo *t)
{
    struct events events = {0};
    FILE *file = files_read(files, "events.jsonl");
    for (json_t *line; file && (line = json_loadf(file, JSON_DISABLE_EOF_CHECK, NULL));) {
        struct event e = event_of(line, t);
        int at = events.count++;
        if (at % 64 == 0)
            events.list = xrealloc(events.list, (at + 64) * sizeof e);
        for (; at && events.list[at - 1].at > e.at; at--)
            events.list[at] = events.list[at - 1];
        events.list[at] = e;
    }
    if (file)
        fclose(file);
    return events;
}

void events_free(struct events *events)
{
    for (int i = 0; i < events->count; i++)
        json_decref(events->list[i].json);
    free(events->list);
}
