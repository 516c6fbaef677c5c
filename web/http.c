#include "web/http.h"

#include <strings.h>

#include "core/report/chart.h"

void reply_head(struct request *r, int status, const char *type, size_t len, const char *const *headers)
{
    struct buf head = {0};
    buf_printf(&head,
               "HTTP/1.1 %d %s\r\nContent-Type: %s\r\nCache-Control: no-store\r\n"
               "X-Content-Type-Options: nosniff\r\nReferrer-Policy: same-origin\r\n"
               "Content-Security-Policy: default-src 'self'; img-src 'self' blob:; base-uri 'none'; "
               "frame-ancestors 'none'\r\n"
               "Connection: close\r\n", /* an idle connection would keep its thread */
               status, mg_get_response_code_text(r->connection, status), type);
    for (; headers && *headers; headers += 2)
        buf_printf(&head, "%s: %s\r\n", headers[0], headers[1]);
    if (len != SIZE_MAX)
        buf_printf(&head, "Content-Length: %zu\r\n", len);
    buf_str(&head, "\r\n");
    mg_write(r->connection, head.data, head.len);
    buf_free(&head);
    r->answered = true;
}

bool reply_part(struct request *r, const void *data, size_t len)
{
    return !str_eq(r->method, "HEAD") && (!len || mg_write(r->connection, data, len) == (int)len);
}

void reply_text(struct request *r, int status, const char *type, const char *text, const char *const *headers)
{
    reply_head(r, status, type, strlen(text), headers);
    reply_part(r, text, strlen(text));
}

static void reply(struct request *r, int status, const char *type, struct buf *body, const char *header,
                  const char *value)
{
    reply_head(r, status, type, body->len, (const char *[]){header, value, NULL});
    reply_part(r, body->data, body->len);
    buf_free(body);
}

void reply_buf(struct request *r, const char *type, struct buf *body, const char *file_name)
{
    char value[200];
    reply(r, 200, type, body, file_name ? "Content-Disposition" : NULL,
          format(value, sizeof value, "attachment; filename=\"%s\"", file_name ? file_name : ""));
}

void reply_json(struct request *r, int status, json_t *value)
{
    struct buf body = {0};
    buf_json(&body, value);
    buf_str(&body, "\n");
    reply(r, status, "application/json", &body,
          status == 202   ? "Location"
          : status == 429 ? "Retry-After"
                          : NULL,
          status == 202 ? json_text(value, "url") : "5");
    json_decref(value);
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
    const char *query = r->info->query_string ? r->info->query_string : "";
    char *value = xalloc(strlen(query) + 1);
    mg_get_var(query, strlen(query), key, value, strlen(query) + 1);
    format(out, size, "%s", value);
    free(value);
    return out;
}

const char *request_header(const struct request *r, const char *name)
{
    return mg_get_header(r->connection, name);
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
    if (!r->store && !(r->store = store_open(r->config->db, &err)))
        reply_error(r, 500, "%s", err.text);
    return r->store;
}

struct framing {
    const char *length, *coding;
    int hosts;
    bool ambiguous;
};

static void note_header(struct framing *f, const char *name, const char *value)
{
    f->hosts += !strcasecmp(name, "Host");
    f->ambiguous |= strpbrk(name, " \t") != NULL;
    if (!strcasecmp(name, "Content-Length")) {
        f->ambiguous |=
            (f->length && !str_eq(f->length, value)) || !*value || value[strspn(value, "0123456789")];
        f->length = value;
    } else if (!strcasecmp(name, "Transfer-Encoding")) {
        f->ambiguous |= f->coding != NULL;
        f->coding = value;
    }
}

static void refuse_size(struct request *r)
{
    reply_error(r, 413, "the body is larger than the limit of %d KiB.", BODY_MAX >> 10);
}

/* RFC 9112, 6.1 and 6.3; RFC 9110, 8.4 and 10.1.1. A client that is already sending would miss an early
 * refusal, so a body a little too large is read first. */
bool request_check_framing(struct request *r)
{
    struct framing f = {0};
    const char *expect = request_header(r, "Expect"), *content = request_header(r, "Content-Encoding");
    for (int i = 0; i < r->info->num_headers; i++)
        note_header(&f, r->info->http_headers[i].name, r->info->http_headers[i].value);
    if (r->info->num_headers >= MG_MAX_HEADERS) /* CivetWeb drops the rest without a word */
        reply_error(r, 431, "the request has more than the limit of %d headers.", MG_MAX_HEADERS - 1);
    else if (f.ambiguous || f.hosts > 1 || (f.length && f.coding))
        reply_error(r, 400,
                    "a request has one Host, and at most one valid Content-Length or one Transfer-Encoding.");
    else if (f.coding && strcasecmp(f.coding, "chunked") != 0)
        reply_error(r, 400, "the only Transfer-Encoding allowed is chunked.");
    else if (content && strcasecmp(content, "identity") != 0)
        reply_error(r, 415, "a body must not be compressed.");
    else if (expect && strcasecmp(expect, "100-continue") != 0)
        reply_error(r, 417, "the only Expect allowed is 100-continue.");
    else if (f.length && str_int(f.length, INT64_MAX) > (expect ? BODY_MAX : BODY_READ_MAX))
        refuse_size(r);
    if (r->answered || expect) /* or CivetWeb would wait for a body that may never come */
        mg_disable_connection_keep_alive(r->connection);
    return !r->answered;
}

/* Keeps the first BODY_MAX bytes. Returns how many came, or -1 if the body ended too early. */
static int64_t read_body(struct request *r, struct buf *kept)
{
    static const char go_on[] = "HTTP/1.1 100 Continue\r\n\r\n";
    char block[8192];
    int64_t total = 0;
    int got = 0;
    if (!request_header(r, "Content-Length") && !request_header(r, "Transfer-Encoding"))
        return 0;
    if (request_header(r, "Expect") && !str_eq(r->info->http_version, "1.0"))
        mg_write(r->connection, go_on, strlen(go_on));
    while (total <= BODY_READ_MAX && (got = mg_read(r->connection, block, sizeof block)) > 0)
        if ((total += got) <= BODY_MAX)
            buf_add(kept, block, got);
    return got < 0 || total < r->info->content_length ? -1 : total;
}

bool request_parse_body(struct request *r)
{
    json_error_t problem = {0};
    struct buf text = {0};
    int64_t len = read_body(r, &text);
    if (len < 0)
        reply_error(r, 400, "the body ended before all of it had come.");
    else if (len > BODY_MAX)
        refuse_size(r);
    else if (!(r->body =
                   len ? json_loadb(text.data, text.len, JSON_REJECT_DUPLICATES, &problem) : json_object()))
        reply_error(r, 400, "the body is not valid JSON: %s, on line %d.", problem.text, problem.line);
    buf_free(&text);
    return !r->answered;
}
