/* The route that runs at once and stores nothing. */
#include <pthread.h>

#include "core/base/proc.h"
#include "core/params/timeline.h"
#include "core/report/compare.h"
#include "core/run/preview.h"
#include "web/api.h"
#include "web/limits.h"

enum { PREVIEWS_MAX = 64 };

/* One for each CPU runs, in the order of coming. */
static struct {
    pthread_mutex_t lock;
    pthread_cond_t ended;
    int64_t come, gone;
} line = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER};

bool request_await_cpu(struct request *r)
{
    pthread_mutex_lock(&line.lock);
    bool room = line.come - line.gone < PREVIEWS_MAX;
    int64_t ticket = room ? line.come++ : 0;
    while (ticket >= line.gone + proc_cpu_count())
        pthread_cond_wait(&line.ended, &line.lock);
    pthread_mutex_unlock(&line.lock);
    if (!room)
        reply_error(r, 429, "the server is at its limit of %d previews at once. Try again in a moment.",
                    PREVIEWS_MAX);
    return room;
}

void request_leave_cpu(void)
{
    pthread_mutex_lock(&line.lock);
    line.gone++;
    pthread_cond_broadcast(&line.ended);
    pthread_mutex_unlock(&line.lock);
}

void post_preview(struct request *r)
{
    char flow[64];
    struct plan plan;
    struct error err;
    struct batch batch = {0};
    int handover = 0;
    if (!request_int(r, "handover", 0, MAX_STEPS, &handover))
        return;
    request_plan(r, &plan);
    scenario_set(plan.sc, "engine", "virtual", NEVER_FAILS);
    if (plan_read_json(&plan, r->body, &err) || plan_expand(&plan, &batch, PREVIEW_MAX_RUNS, &err) ||
        limit_preview(&batch, &err)) {
        reply_error(r, 400, "%s", err.text);
    } else if (request_await_cpu(r)) {
        int rc = preview_run(&batch, request_query(r, "flow", flow, sizeof flow), handover, &err);
        request_leave_cpu();
        json_t *runs = rc ? NULL : batch_runs(&batch);
        if (rc)
            reply_error(r, 500, "%s", err.text);
        else
            reply_json(r, 200, json_pack("{so so}", "runs", runs, "summary", runs_compare(runs)));
    }
    batch_free(&batch);
    plan_free(&plan);
}
