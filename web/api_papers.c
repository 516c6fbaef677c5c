/* The routes about the papers' experiments. Results come from whichever of their runs the store has. */
#include "core/report/claims.h"
#include "core/report/experiment.h"
#include "core/run/task.h"
#include "web/api.h"

static bool is_quick(const struct request *r)
{
    return str_int(request_query(r, "quick", (char[8]){0}, 8), 0) != 0;
}

/* NULL means that it has answered. */
static struct experiment *load(struct request *r, const char *id)
{
    char engine[16];
    struct error err;
    bool known = experiment_text(id, &err);
    struct experiment *e =
        known ? experiment_load(id, false, is_quick(r),
                                *request_query(r, "engine", engine, sizeof engine) ? engine : "real", &err)
              : NULL;
    if (!e)
        reply_error(r, known ? 400 : 404, "%s", err.text);
    return e;
}

/* Plans the experiment, with the runs that the store has. Once it has them all, seeds are added as reproduce
 * adds them. Returns how many are stored. */
static int plan_with_stored(struct request *r, struct experiment *e, struct batch *batch)
{
    char point[POINT_TEXT];
    int stored = 0;
    experiment_plan(e, batch);
    for (int i = 0; i < batch->count; i++) {
        json_t *run = store_find_point(r->store, task_point(&batch->tasks[i], point));
        if (json_is_true(json_at(run, "superseded")))
            json_decref(run);
        else
            stored += (batch->tasks[i].run = run) != NULL;
        if (stored == batch->count && !is_quick(r))
            experiments_extend((struct experiment *[]){e, NULL}, batch);
    }
    return stored;
}

/* A new result with runs and stored. NULL means that it has answered. */
static json_t *stored_result(struct request *r, const char *id)
{
    struct experiment *e = load(r, id);
    struct batch batch = {.resume = true, .no_files = true};
    if (!e)
        return NULL;
    int stored = plan_with_stored(r, e, &batch);
    json_t *result = experiment_result(e, &batch);
    json_object_update_new(result, json_pack("{si si}", "runs", batch.count, "stored", stored));
    batch_free(&batch);
    experiment_free(e);
    return result;
}

void get_experiments(struct request *r)
{
    reply_json(r, 200, json_pack("{so ss}", "experiments", experiment_list(), "rule", claims_rule));
}

void get_experiment(struct request *r)
{
    int chart = 0;
    if (!request_int(r, "chart", 1, MAX_METRICS, &chart) || !request_store(r))
        return;
    json_t *result = stored_result(r, r->name), *one = json_array_get(json_at(result, "charts"), chart - 1);
    if (!result)
        return;
    if (chart && !one)
        reply_error(r, 404, "the experiment has no such chart.");
    else if (one)
        reply_chart(r, one, json_text(result, "id"));
    else
        reply_json(r, 200, json_incref(result));
    json_decref(result);
}

void post_experiment(struct request *r)
{
    struct batch batch = {.resume = true, .no_files = true};
    char command[128];
    struct experiment *e = request_store(r) ? load(r, r->name) : NULL;
    if (!e)
        return;
    plan_with_stored(r, e, &batch);
    for (struct task *t = batch.tasks; t < batch.tasks + batch.count; t++) { /* the job finds them again */
        json_decref(t->run);
        t->run = NULL;
    }
    submit_batch(r, &batch,
                 format(command, sizeof command, "imslab reproduce %s%s%s", e->id,
                        is_quick(r) ? " --quick" : "",
                        batch.count && !task_is_virtual(batch.tasks) ? " --engine real" : ""));
    experiment_free(e);
}

void get_claims(struct request *r)
{
    struct buf csv = {0};
    if (!request_store(r))
        return;
    json_t *list = experiment_list(), *results = json_array();
    for (size_t i = 0; !r->answered && i < json_array_size(list); i++)
        json_array_append_new(results, stored_result(r, json_text(json_array_get(list, i), "id")));
    json_t *claims = claims_all(results);
    if (!r->answered && str_eq(request_query(r, "format", (char[8]){0}, 8), "csv")) {
        claims_csv(claims, &csv);
        reply_buf(r, "text/csv; charset=utf-8", &csv, "claims.csv");
    } else if (!r->answered) {
        reply_json(r, 200, json_pack("{sO}", "claims", claims));
    }
    json_decref(claims);
    json_decref(results);
    json_decref(list);
}
