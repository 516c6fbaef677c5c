#include "web/http.h"

#include "core/report/chart.h"

void reply_head(struct request *r, int status, const char *type, size_t len, const char *extra)
{
    mg_printf(r->connection,
              "HTTP/1.1 %d %s\r\nContent-Type: %s\r\nCache-Control: no-store\r\nX-Content-Type-Options: "
              "nosniff\r\nReferrer-Policy: same-origin\r\n"
              "Content-Security-Policy: default-src 'self'; img-src 'self' blob:; base-uri 'none'; "
              "frame-ancestors 'none'\r\nConnection: close\r\n%s",
              status, mg_get_response_code_text(r->connection, status), type, extra);
    if (len != SIZE_MAX)
        mg_printf(r->connection, "Content-Length: %zu\r\n", len);
    mg_write(r->connection, "\r\n", 2);
}

static void reply(struct request *r, int status, const char *type, struct buf *body, const char *extra)
{
    reply_head(r, status, type, body->len, extra);
    if (body->len && !str_eq(r->info->request_method, "HEAD"))
        mg_write(r->connection, body->data, body->len);
    buf_free(body);
}

void reply_buf(struct request *r, const char *type, struct buf *body, const char *file_name)
{
    char extra[200] = "";
    if (file_name)
        format(extra, sizeof extra, "Content-Disposition: attachment; filename=\"%s\"\r\n", file_name);
    reply(r, 200, type, body, extra);
}

void reply_json(struct request *r, int status, json_t *value)
{
    struct buf body = {0};
    char extra[96] = "";
    if (status == 202)
        format(extra, sizeof extra, "Location: %s\r\n", json_text(value, "url"));
    if (status == 429)
        COPY(extra, "Retry-After: 5\r\n");
    buf_json(&body, value);
    buf_str(&body, "\n");
    json_decref(value);
    reply(r, status, "application/json", &body, extra);
}

void reply_error(struct request *r, int status, const char *fmt, ...)
{
    char text[2048];
    va_list args;
    va_start(args, fmt);
    vsnprintf(text, sizeof text, fmt, args);
    va_end(args);
    reply_json(r, status, json_pack("{so}", "error", json_lossy(text)));
}

void reply_chart(struct request *r, const json_t *chart, const char *name)
{
    char kind[16], file[96];
    struct buf body = {0};
    bool svg = str_eq(request_query(r, "format", kind, sizeof kind), "svg");
    if (!*kind || str_eq(kind, "json")) {
        reply_json(r, 200, json_deep_copy(chart));
        return;
    }
    if (!svg && !str_eq(kind, "csv")) {
        reply_error(r, 400, "format: '%s' is not a choice. Allowed: json, svg, csv.", kind);
        return;
    }
    (svg ? chart_svg : chart_csv)(chart, &body);
    reply_buf(r, svg ? "image/svg+xml" : "text/csv; charset=utf-8", &body,
              format(file, sizeof file, "%s.%s", name, kind));
}

char *request_query(const struct request *r, const char *key, char *out, size_t size)
{
    const char *query = r->info->query_string;
    char whole[QUERY_MAX + 1];
    return format(out, size, "%s",
                  query && mg_get_var(query, strlen(query), key, whole, sizeof whole) >= 0 ? whole : "");
}

bool request_int(struct request *r, const char *key, int min, int max, int *value)
{
    char text[64];
    double number;
    struct error err;
    if (!*request_query(r, key, text, sizeof text))
        return true;
    if (param_parse(&(struct param){key, PARAM_COUNT, min, max}, text, &number, &err)) {
        reply_error(r, 400, "%s", err.text);
        return false;
    }
    *value = (int)number;
    return true;
}

struct store *request_store(struct request *r)
{
    struct error err;
    if (!r->store && !(r->store = store_open(r->db, &err)))
        reply_error(r, 500, "%s", err.text);
    return r->store;
}

bool request_read_body(struct request *r)
{
    struct buf text = {0};
    json_error_t problem = {0};
    char block[4096];
    /* Reading a little past the limit lets a client that is still sending see the refusal. */
    for (int got; r->info->content_length <= 64L * BODY_MAX && text.len <= 64L * BODY_MAX &&
                  (got = mg_read(r->connection, block, sizeof block)) > 0;)
        buf_add(&text, block, got);
    bool large = text.len > BODY_MAX || r->info->content_length > BODY_MAX;
    r->body = large      ? NULL
              : text.len ? json_loadb(text.data, text.len, JSON_REJECT_DUPLICATES, &problem)
                         : json_object();
    buf_free(&text);
    if (large)
        reply_error(r, 413, "the body is larger than the limit of %d KiB.", BODY_MAX >> 10);
    else if (!r->body)
        reply_error(r, 400, "the body is not valid JSON: %s, on line %d.", problem.text, problem.line);
    return r->body != NULL;
}
