#include "core/run/preview.h"

#include <fcntl.h>

#include "core/run/process.h"
#include "core/run/task.h"

static void take_result(void *run, json_t *event)
{
    if (str_eq(json_text(event, "event"), "result"))
        json_object_update(run, json_at(event, "result"));
}

int preview_run(struct batch *b, const char *flow, int handover, struct error *err)
{
    struct lab_process *labs = xalloc(b->count * sizeof *labs);
    int nowhere = open("/", O_PATH | O_CLOEXEC), started = 0, rc = 0;
    for (struct task *t = b->tasks; !rc && started < b->count; t++) {
        bool with_flow = flow && str_eq(flow, t->scheme->name);
        flow = with_flow ? NULL : flow;
        t->run = task_run(t);
        rc = process_start(&labs[started], nowhere,
                           json_pack("{ss sO sI sb so*}", "scheme", t->scheme->name, "params",
                                     json_at(t->run, "changed"), "seed", (json_int_t)t->sc->seed, "in_memory",
                                     true, "flow", with_flow ? json_integer(handover) : NULL),
                           0, true, err);
        started += !rc;
    }
    for (int i = 0; i < started; i++) {
        while (process_read(&labs[i], take_result, b->tasks[i].run))
            continue;
        process_wait(&labs[i]);
        if (str_eq(json_text(b->tasks[i].run, "status"), "running"))
            rc = fail(err, "the lab's process died.");
        json_object_del(b->tasks[i].run, "id");
    }
    close(nowhere);
    free(labs);
    return rc;
}
