#include "web/http.h"

#include <strings.h>

#include "core/report/chart.h"

void reply_with(struct request *r, int status, const char *type, struct MHD_Response *response,
                const char *const *headers)
{
    MHD_add_response_header(response, "Content-Type", type);
    MHD_add_response_header(response, "Cache-Control", "no-store");
    MHD_add_response_header(response, "X-Content-Type-Options", "nosniff");
    MHD_add_response_header(response, "Referrer-Policy", "same-origin");
    MHD_add_response_header(
        response, "Content-Security-Policy",
        "default-src 'self'; img-src 'self' blob:; base-uri 'none'; frame-ancestors 'none'");
    for (; headers && *headers; headers += 2)
        MHD_add_response_header(response, headers[0], headers[1]);
    /* No chunks, and the connection ends with the answer, so that it keeps no thread. */
    MHD_set_response_options(response, MHD_RF_HTTP_VERSION_1_0_ONLY, MHD_RO_END);
    MHD_queue_response(r->connection, status, response);
    MHD_destroy_response(response);
    r->answered = true;
}

void reply_text(struct request *r, int status, const char *type, const char *text, const char *const *headers)
{
    reply_with(r, status, type,
               MHD_create_response_from_buffer(strlen(text), (void *)text, MHD_RESPMEM_MUST_COPY), headers);
}

static void reply(struct request *r, int status, const char *type, struct buf *body, const char *header,
                  const char *value)
{
    size_t len = body->len;
    reply_with(r, status, type, MHD_create_response_from_buffer(len, buf_take(body), MHD_RESPMEM_MUST_FREE),
               (const char *[]){header, value, NULL});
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
    const char *value = MHD_lookup_connection_value(r->connection, MHD_GET_ARGUMENT_KIND, key);
    return format(out, size, "%s", value ? value : "");
}

const char *request_header(const struct request *r, const char *name)
{
    return MHD_lookup_connection_value(r->connection, MHD_HEADER_KIND, name);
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

struct framing {
    const char *length, *coding;
    int hosts;
    bool ambiguous;
};

static enum MHD_Result note_header(void *arg, enum MHD_ValueKind kind, const char *name, const char *value)
{
    struct framing *f = arg;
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
    return MHD_YES;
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
    MHD_get_connection_values(r->connection, MHD_HEADER_KIND, note_header, &f);
    if (f.ambiguous || f.hosts > 1 || (f.length && f.coding))
        reply_error(r, 400,
                    "a request has one Host, and at most one valid Content-Length or one Transfer-Encoding.");
    else if (f.coding && strcasecmp(f.coding, "chunked") != 0)
        reply_error(r, strcasestr(f.coding, "chunked") && strchr(f.coding, ',') ? 501 : 400,
                    "the only Transfer-Encoding allowed is chunked.");
    else if (content && strcasecmp(content, "identity") != 0)
        reply_error(r, 415, "a body must not be compressed.");
    else if (expect && strcasecmp(expect, "100-continue") != 0)
        reply_error(r, 417, "the only Expect allowed is 100-continue.");
    else if (f.length && str_int(f.length, INT64_MAX) > (expect ? BODY_MAX : BODY_READ_MAX))
        refuse_size(r);
    return !r->answered;
}

bool request_parse_body(struct request *r)
{
    json_error_t problem = {0};
    if (r->uploaded > BODY_MAX)
        refuse_size(r);
    else if (!(r->body = r->uploaded
                             ? json_loadb(r->upload.data, r->upload.len, JSON_REJECT_DUPLICATES, &problem)
                             : json_object()))
        reply_error(r, 400, "the body is not valid JSON: %s, on line %d.", problem.text, problem.line);
    return !r->answered;
}
