/* The table of routes, and those about parameters and jobs. */
#include "web/api.h"

#include "core/base/assets.h"
#include "core/lab/check.h"
#include "core/model/model.h"
#include "core/report/export.h"
#include "web/jobs.h"
#include "web/limits.h"

enum { STREAMS_MAX = 64 }; /* each holds a thread */

static void get_params(struct request *r)
{
    json_t *list = json_array();
    for (int i = 0; schemes[i]; i++)
        json_array_append_new(list,
                              json_pack("{ss ss ss sb}", "name", schemes[i]->name, "title", schemes[i]->title,
                                        "summary", schemes[i]->summary, "extra", schemes[i]->extra));
    reply_json(r, 200,
               json_pack("{sb ss so so so so ss}", "compile", r->config->compile, "build", build_id, "params",
                         params_json(), "schemes", list, "metrics", metrics_json(), "limits", jobs_limits(),
                         "version", IMSLAB_VERSION));
}

static void get_scenarios(struct request *r)
{
    json_t *list = json_array();
    struct error err;
    char id[64], about[256];
    for (const struct asset *a = assets; a->path; a++) {
        struct plan plan;
        if (!asset_name(a, "topo/scenarios/", ".yaml", id))
            continue;
        plan_init(&plan);
        if (plan_read_text(&plan, id, a->text, "topo/scenarios", &err))
            warn_of(&err);
        json_t *example = plan_json(&plan);
        format(about, sizeof about, "%.*s", (int)strcspn(a->text + 2, "\n"), a->text + 2);
        json_object_update_new(example,
                               json_pack("{ss ss? ss}", "id", id, "name", plan.name, "about", about));
        json_array_append_new(list, example);
        plan_free(&plan);
    }
    reply_json(r, 200, json_pack("{so}", "scenarios", list));
}

static void post_scenarios(struct request *r)
{
    struct plan plan;
    struct error err;
    plan_init(&plan);
    if (plan_read_text(&plan, *json_text(r->body, "name") ? json_text(r->body, "name") : "the scenario",
                       json_text(r->body, "text"), NULL, &err))
        reply_error(r, 400, "%s", err.text);
    else
        reply_json(r, 200, plan_json(&plan));
    plan_free(&plan);
}

/* A form asks this at every key, so a value that is not yet valid is an answer here and not a failure. */
static void post_model(struct request *r)
{
    struct plan plan;
    struct error err;
    struct buf command = {0};
    request_plan(r, &plan);
    int rc = plan_read_json(&plan, r->body, &err);
    scenario_resolve(plan.sc);
    for (int i = 0; !rc && plan.schemes[i]; i++)
        rc = lab_check(plan.schemes[i], plan.sc, &err);
    json_t *model = rc ? json_pack("{so}", "error", json_lossy(err.text)) : model_json(plan.schemes, plan.sc);
    plan_command(&plan, &command);
    if (!rc)
        json_object_update_new(model, json_pack("{so so}", "command", json_lossy(command.data), "params",
                                                scenario_json(plan.sc, false)));
    reply_json(r, rc && !*request_query(r, "lenient", (char[8]){0}, 8) ? 400 : 200, model);
    buf_free(&command);
    plan_free(&plan);
}

static void post_signal(struct request *r)
{
    struct plan plan;
    struct error err;
    request_plan(r, &plan);
    int rc = plan_read_json(&plan, r->body, &err);
    scenario_resolve(plan.sc);
    json_t *chart = rc ? NULL : signal_chart(plan.sc, &err);
    if (chart)
        reply_chart(r, chart, "signal");
    else
        reply_error(r, 400, "%s", err.text);
    json_decref(chart);
    plan_free(&plan);
}

void submit_batch(struct request *r, struct batch *batch, const char *command)
{
    struct error err;
    struct job_order order = {command, r->student, *r->student ? r->student : r->info->remote_addr};
    int id = 0, status = jobs_submit(batch, &order, &id, &err);
    if (status == 202)
        reply_json(r, status, jobs_get(id));
    else
        reply_error(r, status, "%s", err.text);
}

void submit_plan(struct request *r, struct plan *plan, int rc, struct error *err)
{
    struct batch batch = {.resume = plan->axis_count > 0};
    struct buf command = {0};
    plan_command(plan, &command);
    if (rc || plan_expand(plan, &batch, JOB_MAX_RUNS, err)) {
        reply_error(r, 400, "%s", err->text);
        batch_free(&batch);
    } else {
        submit_batch(r, &batch, command.data);
    }
    buf_free(&command);
    plan_free(plan);
}

static int job_id(const struct request *r)
{
    return (int)MIN(MAX(str_int(r->name, 0), 0), INT_MAX);
}

static void get_jobs(struct request *r)
{
    reply_json(r, 200, json_pack("{so}", "jobs", jobs_list()));
}

static void get_job(struct request *r)
{
    json_t *job = jobs_get(job_id(r));
    if (job)
        reply_json(r, 200, job);
    else
        reply_error(r, 404, "there is no job %s.", r->name);
}

static void cancel_job(struct request *r)
{
    json_t *job = jobs_get(job_id(r));
    if (request_may_change(r, job)) {
        jobs_cancel(job_id(r));
        get_job(r);
    }
    json_decref(job);
}

static atomic_int streams;

static void stream_events(struct request *r, int job)
{
    struct job_cursor cursor = {0};
    struct buf news = {0};
    reply_head(r, 200, "text/event-stream", SIZE_MAX, NULL);
    for (bool more = true; more; news.len = 0) {
        more = jobs_await(job, &cursor, &news);
        more &= reply_part(r, news.data, news.len);
    }
    buf_free(&news);
}

static void get_events(struct request *r)
{
    json_t *job = jobs_get(job_id(r));
    if (!job) {
        get_job(r);
    } else if (++streams > STREAMS_MAX) {
        streams--;
        reply_error(r, 429, "the server is at its limit of %d event streams. Poll the job instead.",
                    STREAMS_MAX);
    } else {
        stream_events(r, job_id(r));
        streams--;
    }
    json_decref(job);
}

static const struct route {
    const char *method, *path; /* a * is one segment */
    void (*handle)(struct request *r);
} routes[] = {
    {"GET", "params", get_params},
    {"GET", "scenarios", get_scenarios},
    {"POST", "scenarios", post_scenarios},
    {"POST", "model", post_model},
    {"POST", "preview", post_preview},
    {"GET", "sources", get_sources},
    {"POST", "compile", post_compile},
    {"POST", "check", post_check},
    {"POST", "signal", post_signal},
    {"GET", "summary", get_summary},
    {"GET", "runs", get_runs},
    {"POST", "runs", post_runs},
    {"GET", "runs/*", get_run},
    {"PATCH", "runs/*", patch_run},
    {"DELETE", "runs/*", delete_run},
    {"POST", "runs/*/rerun", post_rerun},
    {"GET", "runs/*/flow", get_flow},
    {"GET", "runs/*/audio.wav", get_audio},
    {"GET", "runs/*/capture.zip", get_capture},
    {"GET", "chart", get_chart},
    {"GET", "export", get_export},
    {"GET", "experiments", get_experiments},
    {"GET", "experiments/*", get_experiment},
    {"POST", "experiments/*", post_experiment},
    {"GET", "claims", get_claims},
    {"GET", "me", get_me},
    {"GET", "students", get_students},
    {"POST", "students", post_students},
    {"GET", "sheets", get_sheets},
    {"PATCH", "sheets/*", patch_sheet},
    {"GET", "sheets/*/answers", get_answers},
    {"GET", "sheets/*/work", get_work},
    {"PATCH", "sheets/*/work", patch_work},
    {"POST", "sheets/*/hand-in", post_hand_in},
    {"GET", "sheets/*/class", get_class},
    {"PATCH", "sheets/*/marks", patch_marks},
    {"GET", "marks", get_marks},
    {"GET", "glossary", get_glossary},
    {"GET", "jobs", get_jobs},
    {"GET", "jobs/*", get_job},
    {"DELETE", "jobs/*", cancel_job},
    {"POST", "jobs/*/cancel", cancel_job},
    {"GET", "jobs/*/events", get_events},
};

static bool matches(const char *pattern, const char *path, char name[64])
{
    size_t before = strcspn(pattern, "*");
    if (!pattern[before])
        return str_eq(pattern, path);
    if (strncmp(pattern, path, before) != 0)
        return false;
    size_t len = strcspn(path + before, "/");
    format(name, 64, "%.*s", (int)len, path + before);
    return len && len < 64 && str_eq(pattern + before + 1, path + before + len);
}

void api_dispatch(struct request *r)
{
    const char *path = r->path + strlen("/api/"), *method = str_eq(r->method, "HEAD") ? "GET" : r->method;
    char refusal[96];
    struct buf allowed = {0};
    const struct route *found = NULL;
    for (const struct route *route = routes; !found && route < routes + ARRAY_LEN(routes); route++) {
        if (!matches(route->path, path, r->name))
            continue;
        buf_printf(&allowed, "%s%s", allowed.len ? ", " : "", route->method);
        if (str_eq(route->method, method))
            found = route;
    }
    if (!found && allowed.len)
        reply_text(r, 405, "application/json",
                   format(refusal, sizeof refusal, "{\"error\":\"this route takes: %s.\"}\n", allowed.data),
                   (const char *[]){"Allow", allowed.data, NULL});
    else if (!found)
        reply_error(r, 404, "there is no such route. docs/api.md lists them.");
    else if (request_identify(r) &&
             (str_eq(method, "GET") ||
              (request_parse_body(r) && (found->handle == post_compile || request_compile(r)))))
        found->handle(r);
    buf_free(&allowed);
    json_decref(r->body);
    store_close(r->store);
}
