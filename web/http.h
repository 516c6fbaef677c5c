/* One HTTP request, and the ways to answer it. Each request gets exactly one answer. */
#pragma once

#include <civetweb.h>

#include "core/base/files.h"
#include "core/store/class.h"
#include "web/server.h"

enum { BODY_MAX = 64 << 10, BODY_READ_MAX = 64 * BODY_MAX, QUERY_MAX = 8192 };

struct request {
    struct mg_connection *connection;
    const struct mg_request_info *info;
    const char *method, *path;
    const struct server_config *config;
    const char *teacher_key;
    bool answered;
    char name[64];                    /* what the route's * matched */
    json_t *body;                     /* {} if there was none */
    struct store *store;              /* NULL until request_store */
    char student[NAME_MAX_BYTES + 1]; /* who asks, or "" */
    bool teacher;
};

/* Sends the head of an answer whose body the caller then writes with reply_part. A len of SIZE_MAX is
 * unknown. headers is a name and a value in turn, up to a NULL name; it may be NULL. */
void reply_head(struct request *r, int status, const char *type, size_t len, const char *const *headers);
/* False if the client has gone, or asked only for the head. */
bool reply_part(struct request *r, const void *data, size_t len);
/* A whole answer, with headers as for reply_head. */
void reply_text(struct request *r, int status, const char *type, const char *text,
                const char *const *headers);
/* Empties body. With a file name the browser saves it. */
void reply_buf(struct request *r, const char *type, struct buf *body, const char *file_name);
/* Releases value. */
void reply_json(struct request *r, int status, json_t *value);
void reply_error(struct request *r, int status, const char *fmt, ...) PRINTF(3, 4);
/* Answers with a chart, as the query's format says: json, svg or csv. */
void reply_chart(struct request *r, const json_t *chart, const char *name);

/* A value of the query, or "". */
char *request_query(const struct request *r, const char *key, char *out, size_t size);
/* Leaves *value alone if the key is absent. Otherwise false means that it has answered 400. */
bool request_int(struct request *r, const char *key, int min, int max, int *value);
/* NULL means that it has answered. */
struct store *request_store(struct request *r);
/* Or NULL. */
const char *request_header(const struct request *r, const char *name);
/* Checks what the headers say of the body, before any is read. False means that it has answered. */
bool request_check_framing(struct request *r);
/* Reads the whole body and parses it. False means that it has answered. */
bool request_parse_body(struct request *r);

/* Answers anything under /api/. */
void api_dispatch(struct request *r);
/* Appends a ZIP archive of a run's capture, profile and scenario. */
int archive_run(const struct files *files, const char *name, struct buf *out, struct error *err);
