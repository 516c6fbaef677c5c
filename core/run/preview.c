#include "core/run/preview.h"

#include "core/run/process.h"
#include "core/run/task.h"
#include "core/run/worker.h"

static void take_result(void *run, json_t *event)
{
    if (str_eq(json_text(event, "event"), "result"))
        json_object_update(run, json_at(event, "result"));
}

int preview_run(struct batch *b, const char *flow, int handover, struct error *err)
{
    struct lab_process *labs = xalloc(b->count * sizeof *labs);
    int started = 0, rc = 0;
    for (struct task *t = b->tasks; !rc && started < b->count; t++) {
        t->run = task_run(t);
        json_t *order = worker_order(t->scheme, t->sc);
        json_object_set_new(order, "in_memory", json_true());
        if (flow && str_eq(flow, t->scheme->name)) {
            json_object_set_new(order, "flow", json_integer(handover));
            flow = NULL;
        }
        rc = process_start(&labs[started], NULL, order, 0, err);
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
    free(labs);
    return rc;
}
