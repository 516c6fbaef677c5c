#include "core/lab/lab.h"

#include <stdarg.h>

void lab_prepare_links(struct lab *lab)
{
    lab->links.topo = lab->topo;
    lab->links.sc = lab->sc;
    lab->links.clock = lab->clock;
    lab->links.capture = capture_open(lab->topo, lab->files, sc_is(lab->sc, "capture", "all"));
    files_get(lab->files, "events.jsonl");
}

void lab_tell(struct lab *lab, int node, struct control command)
{
    if (!lab->members[node].stopped)
        lab->engine->tell(lab, node, &command);
}

void lab_stop_node(struct lab *lab, int node)
{
    if (!lab->members[node].stopped)
        lab->engine->stop(lab, node);
    lab->members[node].stopped = true;
}

void lab_record(struct lab *lab, nsec date, const char *event, json_t *more)
{
    struct buf *out = files_get(lab->files, "events.jsonl");
    json_t *line = json_pack("{sI ss}", "at_ns", (json_int_t)date, "event", event);
    if (more)
        json_object_update_new(line, more);
    buf_json(out, line);
    buf_str(out, "\n");
    json_decref(line);
}

void lab_note(struct lab *lab, const char *event, json_t *more)
{
    lab_record(lab, clock_date(lab->clock), event, more);
}

void lab_flush(struct lab *lab)
{
    struct error err;
    if (files_flush(lab->files, &err))
        lab_fail(lab, "%s", err.text);
}

void lab_finish(struct lab *lab)
{
    lab->finishing = true;
    for (int i = 0; i < lab->topo->node_count; i++) {
        lab->members[i].awaited = !lab->members[i].stopped;
        lab_tell(lab, i, (struct control){DO_FINISH});
    }
    lab_end_if_answered(lab);
}

void lab_end_if_answered(struct lab *lab)
{
    for (int i = 0; i < lab->topo->node_count; i++)
        if (lab->members[i].awaited)
            return;
    lab->engine->end(lab);
}

void lab_fail(struct lab *lab, const char *fmt, ...)
{
    char text[2048];
    va_list args;
    va_start(args, fmt);
    vsnprintf(text, sizeof text, fmt, args);
    va_end(args);
    json_object_set_new(lab->outcome, "error", json_lossy(text));
    lab->engine->end(lab);
    abort();
}
