/* The routes about runs. A request names a run by its id, and never a file. */
#include <pthread.h>

#include "core/analysis/voice.h"
#include "core/params/timeline.h"
#include "core/report/compare.h"
#include "core/report/export.h"
#include "core/run/stored.h"
#include "web/api.h"
#include "web/jobs.h"
#include "web/limits.h"

/* The decoders share their ciphers. One at a time also bounds the memory and the CPU that readers can take.
 */
static pthread_mutex_t decoding = PTHREAD_MUTEX_INITIALIZER;

/* NULL means that it has answered. */
static json_t *named_run(struct request *r)
{
    struct error err;
    if (!request_store(r))
        return NULL;
    json_t *run = store_lookup(r->store, r->name, &err);
    if (!run)
        reply_error(r, 404, "%s", err.text);
    return run;
}

static json_t *own_run(struct request *r)
{
    json_t *run = named_run(r);
    if (run && request_may_change(r, run))
        return run;
    json_decref(run);
    return NULL;
}

void get_runs(struct request *r)
{
    char search[256], owner[NAME_MAX_BYTES + 2];
    int final = 0;
    struct error err;
    struct store_query query = {request_query(r, "search", search, sizeof search), 50};
    if (!request_int(r, "limit", 1, 1000, &query.limit) || !request_int(r, "final", 0, 1, &final) ||
        !request_int(r, "offset", 0, INT_MAX, &query.offset) || !request_store(r))
        return;
    query.owner = *request_query(r, "owner", owner, sizeof owner) ? owner : NULL;
    query.final = final;
    json_t *list = store_list(r->store, &query, &err);
    if (list)
        reply_json(r, 200, list);
    else
        reply_error(r, 500, "%s", err.text);
}

void post_runs(struct request *r)
{
    struct plan plan;
    struct error err;
    request_plan(r, &plan);
    submit_plan(r, &plan, plan_read_json(&plan, r->body, &err), &err);
}

void get_run(struct request *r)
{
    json_t *run = named_run(r);
    if (run && !request_owns(r, run))
        json_object_del(json_at(run, "scheme_file"), "source");
    if (run)
        reply_json(r, 200, run);
}

void patch_run(struct request *r)
{
    struct error err;
    const char *label = json_string_value(json_at(r->body, "label"));
    json_t *run = own_run(r);
    if (!run)
        return;
    if (!label || json_object_size(r->body) > 1)
        reply_error(r, 400, "allowed is {\"label\": TEXT}.");
    else if (store_label(r->store, json_int(run, "id"), label, &err))
        reply_error(r, 400, "%s", err.text);
    else
        get_run(r);
    json_decref(run);
}

void delete_run(struct request *r)
{
    struct error err;
    json_t *run = own_run(r);
    if (!run)
        return;
    int rc = store_remove(r->store, json_int(run, "id"), &err);
    jobs_recount_disk();
    if (rc < 0)
        reply_error(r, 409, "%s", err.text);
    else
        reply_json(r, 200, json_pack("{s[O]}", "removed", json_at(run, "id")));
    json_decref(run);
}

void post_rerun(struct request *r)
{
    struct plan plan;
    struct error err;
    json_t *run = named_run(r);
    if (!run)
        return;
    if (!json_at(run, "scheme_file") || request_may_change(r, run)) {
        request_plan(r, &plan);
        submit_plan(r, &plan, plan_from_run(&plan, run, &err), &err);
    }
    json_decref(run);
}

void get_flow(struct request *r)
{
    struct error err;
    struct record_options filter = {.user = 1, .text = true};
    json_t *run = request_int(r, "handover", 0, MAX_STEPS, &filter.handover) &&
                          request_int(r, "user", 1, MAX_USERS, &filter.user)
                      ? named_run(r)
                      : NULL;
    if (!run)
        return;
    pthread_mutex_lock(&decoding);
    json_t *flow = run_flow(run, &filter, &err);
    pthread_mutex_unlock(&decoding);
    if (flow)
        reply_json(r, 200, flow);
    else
        reply_error(r, 404, "%s", err.text);
    json_decref(run);
}

static void reply_from_folder(struct request *r, bool audio)
{
    struct error err;
    struct setting s;
    struct buf body = {0};
    char name[64], file[80];
    json_t *run = named_run(r);
    if (!run)
        return;
    int rc = setting_of(&s, run, &err);
    if (!rc)
        format(name, sizeof name, "%s-%lld", s.scheme->name, (long long)json_int(run, "id"));
    pthread_mutex_lock(&decoding);
    if (!rc && audio)
        voice_wav(&s.files, s.topo, s.sc, &body);
    else if (!rc)
        rc = archive_run(&s.files, name, &body, &err);
    pthread_mutex_unlock(&decoding);
    if (rc)
        reply_error(r, 404, "%s", err.text);
    else
        reply_buf(r, audio ? "audio/wav" : "application/zip", &body,
                  audio ? NULL : format(file, sizeof file, "%s.zip", name));
    buf_free(&body);
    setting_free(&s);
    json_decref(run);
}

void get_audio(struct request *r)
{
    reply_from_folder(r, true);
}

void get_capture(struct request *r)
{
    reply_from_folder(r, false);
}

/* Appends the runs that the query lists. */
static int listed_runs(struct request *r, json_t *runs, struct error *err)
{
    char ids[QUERY_MAX], *rest = request_query(r, "runs", ids, sizeof ids);
    int rc = 0;
    for (char *id; !rc && (id = strsep(&rest, ",")) && *id;)
        rc = json_array_size(runs) == JOB_MAX_RUNS
                 ? fail(err, "more than the limit of %d runs.", JOB_MAX_RUNS)
                 : json_array_append_new(runs, store_lookup(r->store, id, err));
    return rc;
}

void get_summary(struct request *r)
{
    struct error err;
    if (!request_store(r))
        return;
    json_t *runs = json_array();
    if (listed_runs(r, runs, &err))
        reply_error(r, 400, "%s", err.text);
    else
        reply_json(r, 200, runs_compare(runs));
    json_decref(runs);
}

void get_export(struct request *r)
{
    struct error err;
    struct buf csv = {0};
    if (!request_store(r))
        return;
    json_t *runs = json_array(), *rows = listed_runs(r, runs, &err) ? NULL : export_rows(runs);
    if (rows) {
        export_csv(rows, &csv);
        reply_buf(r, "text/csv; charset=utf-8", &csv, "runs.csv");
    } else {
        reply_error(r, 400, "%s", err.text);
    }
    json_decref(rows);
    json_decref(runs);
}

void get_chart(struct request *r)
{
    char x[64], metric[64];
    struct error err;
    if (!request_store(r))
        return;
    if (!*request_query(r, "metric", metric, sizeof metric))
        COPY(metric, "signalling_ms");
    const char *param = *request_query(r, "x", x, sizeof x) ? x : NULL;
    json_t *runs = json_array();
    int rc = !metric_label(metric, &err) || listed_runs(r, runs, &err);
    json_t *chart = rc || export_check_x(runs, &param, &err) ? NULL : export_chart(runs, param, metric);
    if (chart)
        reply_chart(r, chart, "sweep");
    else
        reply_error(r, 400, "%s", err.text);
    json_decref(chart);
    json_decref(runs);
}
