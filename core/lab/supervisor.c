#include "core/lab/supervisor.h"

#include <limits.h>

#include "core/base/file.h"
#include "core/lab/crash.h"
#include "core/lab/script.h"
#include "roles/schemes/assign.h"

enum { LOG_LINES = 6 };

void supervisor_blame(struct lab *lab, int node, const char *what)
{
    const char *name = lab->topo->nodes[node].name;
    struct buf text = {0};
    char path[PATH_MAX];
    buf_printf(&text, "%s %s", name, what);
    if (lab->files->dir) {
        struct error unwritten;
        if (files_flush(lab->files, &unwritten))
            buf_printf(&text, "\n  %s", unwritten.text);
        buf_printf(&text, "\n  The end of logs/%s.log:", name);
        size_t before = text.len;
        file_tail(format(path, sizeof path, "%s/logs/%s.log", lab->files->dir, name), LOG_LINES, &text);
        buf_str(&text, text.len == before ? " (empty)" : "");
    } else if (lab->ending == ENDING_CRASH) {
        const struct buf *log = files_get(lab->files, format(path, sizeof path, "logs/%s.log", name));
        const char *last = log->len > 1 ? memrchr(log->data, '\n', log->len - 1) : NULL;
        if (last)
            buf_printf(&text, "\n  The last line of its log: %.*s", (int)strcspn(last + 1, "\n"), last + 1);
    }
    script_fail(lab, text.data);
    buf_free(&text);
}

void supervisor_blame_signal(struct lab *lab, int node, int number, const char *site)
{
    char what[CRASH_SITE_TEXT + 96];
    lab->ending = ENDING_CRASH;
    if (number == SIGVTALRM)
        format(what, sizeof what, "hangs%s: it has not returned from one event, as in an endless loop.",
               site);
    else
        format(what, sizeof what, "died of signal %d (%s)%s.", number, strsignal(number), site);
    json_object_set_new(lab->outcome, "crash",
                        json_pack("{si si sb}", "node", node, "message", (int)cause_now.message, "in_timer",
                                  cause_now.message && cause_now.since < clock_now(lab->clock)));
    supervisor_blame(lab, node, what);
}

void supervisor_start(struct lab *lab)
{
    const struct topo *t = lab->topo;
    int order = INT_MAX;
    for (int i = 0; i < t->node_count; i++)
        if (!lab->members[i].ready)
            order = MIN(order, role_start_order(t->nodes[i].kind));
    for (int i = 0; i < t->node_count; i++) {
        if (!lab->members[i].started && role_start_order(t->nodes[i].kind) == order) {
            lab->members[i].started = true;
            lab_tell(lab, i, (struct control){DO_START});
        }
        if (order == INT_MAX)
            lab_tell(lab, i, (struct control){DO_BEGIN});
    }
    if (order == INT_MAX)
        script_start(lab);
}

static json_t *gauge(long value)
{
    return value ? json_integer(value) : json_null();
}

static void note_gauges(struct lab *lab, int node, const struct gauges *g)
{
    const char *name = lab->topo->nodes[node].name;
    json_t *resources = json_object_get(lab->outcome, "resources");
    if (!resources)
        json_object_set_new(lab->outcome, "resources", resources = json_object());
    if (!json_object_get(resources, name))
        json_object_set_new(resources, name, json_array());
    json_array_append_new(json_object_get(resources, name),
                          json_pack("{si si so so si si}", "bindings", (int)g->bindings, "calls",
                                    (int)g->calls, "memory_kb", gauge(g->memory_kb), "descriptors",
                                    gauge(g->descriptors), "transactions", (int)g->transactions, "sas",
                                    (int)g->sas));
}

void supervisor_hear(struct lab *lab, int node, const struct control *message)
{
    struct member *m = &lab->members[node];
    char what[256];
    if (message->kind == SAY_READY) {
        m->ready = true;
        supervisor_start(lab);
    } else if (message->kind == SAY_GAUGES) {
        note_gauges(lab, node, &message->gauges);
        m->awaited &= message->number != DO_FINISH;
        if (message->number == DO_FINISH)
            lab_end_if_answered(lab);
    } else if (message->kind == SAY_CRASHED) {
        lab_stop_node(lab, node);
        supervisor_blame_signal(lab, node, message->number, message->text);
    } else if (lab->finishing) {
        return;
    } else if (message->kind == SAY_FELL_BACK) {
        lab_note(lab, "fall_back", json_pack("{so}", "text", json_lossy(message->text)));
    } else if (message->kind == SAY_DONE) {
        script_heard(lab, message->number);
    } else if (script_is_failure(lab, message->kind)) {
        if (!json_object_get(lab->outcome, "error"))
            lab->ending = ENDING_REPORTED;
        supervisor_blame(lab, node, format(what, sizeof what, "failed: %s.", message->text));
    }
}
