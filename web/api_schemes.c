/* The routes about students' own schemes. Their code never enters this process. */
#include "web/api.h"

void request_plan(const struct request *r, struct plan *plan)
{
    plan_init(plan);
    plan->takes_source = r->config->compile;
}

void get_sources(struct request *r)
{
    reply_json(r, 200, json_pack("{so}", "sources", scheme_starters()));
}

/* A new array of the compiler's lines of the form FILE:LINE:COLUMN: error: TEXT. */
static json_t *diagnostics_in(const char *said)
{
    json_t *list = json_array();
    char *copy = xstrdup(said), *rest = copy;
    for (char *line; (line = strsep(&rest, "\n"));) {
        if (!str_starts(line, SENT_PATH ":"))
            continue;
        long number = strtol(line + strlen(SENT_PATH ":"), &line, 10),
             column = *line == ':' ? strtol(line + 1, &line, 10) : 0;
        const char *error = strstr(line, "error: "), *warning = strstr(line, "warning: ");
        if (number > 0 && (error || warning))
            json_array_append_new(list,
                                  json_pack("{sI sI ss so}", "line", (json_int_t)number, "column",
                                            (json_int_t)column, "severity", error ? "error" : "warning",
                                            "text", json_lossy(strchr(error ? error : warning, ' ') + 1)));
    }
    free(copy);
    return list;
}

static json_t *catalogue_entry(const struct scheme *scheme)
{
    json_t *params = json_array();
    for (const struct param *p = scheme->params; p->name; p++)
        if (params_exact(p->name) < 0)
            json_array_append_new(params, param_json(p));
    return json_pack("{ss ss ss sb so}", "name", scheme->name, "title", scheme->title, "summary",
                     scheme->summary, "extra", true, "params", params);
}

/* A mistake in the source is an answer here, and no failure. */
void post_compile(struct request *r)
{
    const char *source = json_string_value(json_at(r->body, "source"));
    struct buf said = {0};
    struct error err;
    if (!r->config->compile)
        reply_error(r, 403, "this server runs no code. 'imslab serve --compile' does, in a sandbox.");
    else if (!source || json_object_size(r->body) > 1)
        reply_error(r, 400, "allowed is {\"source\": TEXT}.");
    if (r->answered || !request_await_cpu(r))
        return;
    const struct scheme *scheme = scheme_from_source(SENT_PATH, source, &said, &err);
    request_leave_cpu();
    bool good = scheme && !schemes_add((const struct scheme *[MAX_SCHEMES + 1]){0}, scheme, &err);
    reply_json(r, 200,
               json_pack("{so so so}", "scheme", good ? catalogue_entry(scheme) : json_null(), "error",
                         json_lossy(good ? NULL : err.text), "diagnostics", diagnostics_in(buf_text(&said))));
    buf_free(&said);
}

/* Compiling takes a CPU, so a request that brings a new source waits for its turn before it is read. */
bool request_compile(struct request *r)
{
    const char *source = json_string_value(json_at(r->body, "source"));
    struct error err;
    if (!source || !r->config->compile || scheme_recall(SENT_PATH, source) || !request_await_cpu(r))
        return !r->answered;
    if (!scheme_from_source(SENT_PATH, source, NULL, &err))
        reply_error(r, 400, "%s", err.text);
    request_leave_cpu();
    return !r->answered;
}
