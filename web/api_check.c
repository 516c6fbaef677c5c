/* The route that gives a verdict on a scheme. */
#include <pthread.h>

#include "core/base/proc.h"
#include "core/explore/check.h"
#include "web/api.h"

enum { CHECKS_WAITING = 40 };

/* A check uses every CPU, so one runs at a time. */
json_t *check_in_turn(const struct plan *plan, bool quick, struct error *err)
{
    static pthread_mutex_t running = PTHREAD_MUTEX_INITIALIZER;
    static atomic_int waiting;
    json_t *page = NULL;
    if (++waiting > CHECKS_WAITING) {
        fail(err, "the server is at its limit of %d waiting checks. Try again in a minute.", CHECKS_WAITING);
    } else {
        pthread_mutex_lock(&running);
        page = check_in_worker(&(struct check){{plan->schemes[0], plan->sc, .jobs = proc_cpu_count()}, quick},
                               err);
        pthread_mutex_unlock(&running);
    }
    waiting--;
    return page;
}

void post_check(struct request *r)
{
    struct plan plan;
    struct error err;
    bool quick = json_is_true(json_at(r->body, "quick"));
    json_object_del(r->body, "quick");
    request_plan(r, &plan);
    int rc = plan_read_json(&plan, r->body, &err);
    if (!rc && (!plan.schemes[0] || plan.schemes[1]))
        rc = fail(&err, "a check is of one scheme: give scheme or source.");
    json_t *page = rc ? NULL : check_in_turn(&plan, quick, &err);
    if (page)
        reply_json(r, 200, page);
    else
        reply_error(r, 400, "%s", err.text);
    plan_free(&plan);
}
