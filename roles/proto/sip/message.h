/* SIP messages, as a list of headers with one value each.
 *
 * A message owns every string that these functions return, until sip_free. Readers accept a NULL value and
 * return NULL for whatever is missing. */
#pragma once

#include "roles/proto/ip6/ip6.h"

enum { SIP_PORT = 5060, SIP_MAX_BYTES = 16384, SIP_MAX_HEADERS = 128 };

struct sip_field {
    const char *name, *value;
};

struct sip_msg {
    const char *method; /* of a response, that in CSeq */
    const char *uri;    /* NULL in a response */
    int status;         /* 0 in a request */
    const char *reason;
    uint32_t cseq;
    const char *body;
    const char *received_body; /* while body is this one, it has received_len bytes, which may be zeros */
    size_t received_len;
    struct sip_field *fields;
    int count, room;
    struct sip_chunk *chunks;
};

/* Made and not yet freed, so that a search can see a leak. */
extern _Thread_local long sip_messages_in_use;

struct sip_msg *sip_new(void); /* empty */
/* NULL unless it is well formed, within the limits, and has Via, From, To, Call-ID and CSeq. */
struct sip_msg *sip_parse(const void *data, size_t len);
/* The length of a stream's first message, or of the line ends before it; 0 if more must come, and SIZE_MAX if
 * it can be no message. */
size_t sip_frame(const uint8_t *data, size_t len);
struct sip_msg *sip_request(const char *method, const char *uri, uint32_t cseq);
/* Copies the headers that RFC 3261, 8.2.6 names. A NULL reason is the usual phrase. */
struct sip_msg *sip_response(struct sip_msg *request, int status, const char *reason);
struct sip_msg *sip_copy(const struct sip_msg *m);
void sip_free(struct sip_msg *m);
void sip_encode(const struct sip_msg *m, struct buf *out);
static inline bool sip_is(const struct sip_msg *m, const char *method)
{
    return str_eq(m->method, method);
}
static inline bool sip_ok(const struct sip_msg *m)
{
    return m->status / 100 == 2;
}

const char *sip_nth(const struct sip_msg *m, const char *name, int n);
static inline const char *sip_get(const struct sip_msg *m, const char *name)
{
    return sip_nth(m, name, 0);
}
/* Whether any such header has this word, as Supported may have 100rel. It is for headers that are lists. */
bool sip_lists(const struct sip_msg *m, const char *name, const char *word);
/* name must outlive the message. Line ends in a value become spaces, so text cannot add a header. */
void sip_add(struct sip_msg *m, const char *name, const char *fmt, ...) PRINTF(3, 4);  /* last */
void sip_push(struct sip_msg *m, const char *name, const char *fmt, ...) PRINTF(3, 4); /* first of its name */
void sip_append(struct sip_msg *m, const char *name, const char *fmt, ...)
    PRINTF(3, 4); /* to the first's value */
void sip_add_from(struct sip_msg *m, const char *name, const struct sip_msg *source); /* all that it has */
void sip_add_field(struct sip_msg *m, const char *name, const char *value); /* one line that m owns */
void sip_set_cseq(struct sip_msg *m, uint32_t cseq);
void sip_pop(struct sip_msg *m, const char *name);
void sip_remove(struct sip_msg *m, const char *name);
void sip_remove_value(struct sip_msg *m, const char *name, const char *word);
size_t sip_body_length(const struct sip_msg *m);
/* The body if it is of this type or of none, or such a part of a multipart body (RFC 5621). Else NULL, as
 * also if another part says that it must be understood. */
const char *sip_body_part(struct sip_msg *m, const char *type);
void sip_set_body(struct sip_msg *m, const char *type, const char *body);

/* A parameter of a header's value, unquoted; "" if it has no value. Those inside <> are not seen. */
const char *sip_param(struct sip_msg *m, const char *value, const char *name);
static inline const char *sip_header_param(struct sip_msg *m, const char *header, const char *name)
{
    return sip_param(m, sip_get(m, header), name);
}
void sip_remove_param(struct sip_msg *m, const char *header, const char *name);
void sip_cut_param(char *value, const char *name);
/* The URI of a value such as "Name <sip:user@host>;tag=1", and its parts. */
const char *sip_uri(struct sip_msg *m, const char *value);
const char *sip_uri_span(const char *value, size_t *len); /* within value, which is not NULL */
/* The length of the quoted string or the <URI> that text starts with; 0 if it is left open. */
size_t sip_enclosed(const char *text);
const char *sip_user(struct sip_msg *m, const char *value);
const char *sip_host(struct sip_msg *m, const char *value);
bool sip_endpoint(struct sip_msg *m, const char *value, struct endpoint *out);
/* The sent-by of the first Via. */
bool sip_via_endpoint(struct sip_msg *m, struct endpoint *out);
/* The seconds that a registration asks for or is granted, or fallback. */
int64_t sip_lifetime(struct sip_msg *m, int64_t fallback);
int64_t sip_contact_lifetime(struct sip_msg *m, const char *contact,
                             int64_t fallback); /* of one of several */
/* By the rules of RFC 3261, 19.1.4. False if either is NULL. */
bool sip_same_uri(struct sip_msg *m, const char *one, const char *other);
/* A new 420 if Require or Proxy-Require names an option that the list known, such as "a, b", lacks; else
 * NULL. */
struct sip_msg *sip_refuse_extensions(struct sip_msg *request, const char *header, const char *known);

char *sip_strndup(struct sip_msg *m, const char *text, size_t len);
char *sip_printf(struct sip_msg *m, const char *fmt, ...) PRINTF(2, 3);
/* A new tag, branch or Call-ID. */
const char *sip_token(struct sip_msg *m);
