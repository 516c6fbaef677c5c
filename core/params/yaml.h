/* YAML files that users write: scenarios and experiments. */
#pragma once

#include "core/params/scenario.h"

/* A parsed document. Every scalar is a string, as it was typed. */
struct document {
    const char *name; /* borrowed; for messages */
    json_t *root;     /* an object */
    json_t *lines;    /* dotted path to line number; a list's items are PATH.0, PATH.1 ... */
    json_t *reused;   /* as keys: those at the top whose mapping an alias repeats elsewhere */
};

/* Parses UTF-8 text. Call document_free whatever the result. */
int document_parse(struct document *doc, const char *name, const char *text, struct error *err);
/* The same for data, not settings: its root may be a list too, and YAML's null is an empty string. */
int document_parse_any(struct document *doc, const char *name, const char *text, struct error *err);
/* Whether a key at the top only holds a mapping for aliases to repeat: it is not near the start of any
 * parameter's name. */
bool document_is_template(const struct document *doc, const char *key);
/* Puts the file and the line of path before the message in err, and returns -1. */
int document_blame(const struct document *doc, const char *path, struct error *err);
/* Sets the parameters in value, which stands at path. The parameter's name is what follows skip bytes of it.
 */
int document_apply(const struct document *doc, const char *path, size_t skip, const json_t *value,
                   struct scenario *sc, struct error *err);
/* Appends a scalar, or a list of scalars joined by commas. */
void document_join(const json_t *value, struct buf *out);
void document_free(struct document *doc);
