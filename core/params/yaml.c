#include "core/params/yaml.h"

#include <yaml.h>

#include "core/base/text.h"
#include "core/params/timeline.h"

/* Values and bytes are counted as aliases unfold them. libyaml compares each anchor with every other. */
enum { MAX_DEPTH = 8, MAX_VALUES = 100000, MAX_UNFOLDED = 2 * TEXT_FILE_MAX, MAX_ANCHORS = 200 };

struct reader {
    struct document *doc;
    yaml_document_t yaml;
    int values;
    size_t bytes;
    bool nulls; /* a plain null or ~ is empty, and not that word */
    struct error *err;
};

int document_blame(const struct document *doc, const char *path, struct error *err)
{
    return fail(err, "%s:%d: %s", doc->name,
                MAX((int)json_integer_value(json_object_get(doc->lines, path)), 1), err->text);
}

static json_t *convert(struct reader *r, const yaml_node_t *node, const char *path, int depth);

static int add_child(struct reader *r, json_t *parent, const char *path, const char *key,
                     const yaml_node_t *at, int child, int depth)
{
    char inner[256];
    int line = (int)at->start_mark.line + 1;
    format(inner, sizeof inner, "%s%s%s", path, *path ? "." : "", key);
    const yaml_node_t *node = yaml_document_get_node(&r->yaml, child);
    json_t *earlier = json_object_get(r->doc->lines, inner);
    if (earlier && (node->type != YAML_MAPPING_NODE || json_object_get(parent, key)))
        return fail(r->err, "%s:%d: '%s' is given twice; the first is on line %d.", r->doc->name, line, inner,
                    (int)json_integer_value(earlier));
    if (node->type != YAML_MAPPING_NODE || !earlier)
        json_object_set_new(r->doc->lines, inner, json_integer(line));
    json_t *value = convert(r, node, inner, depth + 1);
    if (!value)
        return -1;
    return json_is_array(parent) ? json_array_append_new(parent, value)
                                 : json_object_set_new_nocheck(parent, key, value);
}

static bool is_merge(const yaml_node_t *key)
{
    return key->type == YAML_SCALAR_NODE && key->data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
           str_eq((const char *)key->data.scalar.value, "<<");
}

static int count_value(struct reader *r, const yaml_node_t *node, int depth)
{
    r->bytes += node->type == YAML_SCALAR_NODE ? node->data.scalar.length : 0;
    if (depth <= MAX_DEPTH && ++r->values <= MAX_VALUES && r->bytes <= MAX_UNFOLDED)
        return 0;
    return fail(
        r->err,
        "%s:%zu: with its aliases written out, the file is past the limit of %d levels, %d values or %d KiB.",
        r->doc->name, node->start_mark.line + 1, MAX_DEPTH, MAX_VALUES, MAX_UNFOLDED >> 10);
}

static int merge(struct reader *r, json_t *out, const yaml_node_t *node, const char *path, int depth);

/* A mapping's own keys come first, and what "<<" brings in gives way to them. */
static int add_pairs(struct reader *r, json_t *out, const yaml_node_t *map, const char *path, int depth,
                     bool merged)
{
    const yaml_node_pair_t *first = map->data.mapping.pairs.start, *end = map->data.mapping.pairs.top;
    int rc = 0;
    for (const yaml_node_pair_t *pair = first; !rc && pair < end; pair++) {
        const yaml_node_t *key = yaml_document_get_node(&r->yaml, pair->key);
        if (key->type != YAML_SCALAR_NODE)
            return fail(r->err, "%s:%zu: a key must be a plain name.", r->doc->name,
                        key->start_mark.line + 1);
        const char *name = (const char *)key->data.scalar.value;
        rc = count_value(r, key, depth);
        if (!rc && !is_merge(key) && !(merged && json_object_get(out, name)))
            rc = add_child(r, out, path, name, key, pair->value, depth);
    }
    for (const yaml_node_pair_t *pair = first; !rc && pair < end; pair++)
        if (is_merge(yaml_document_get_node(&r->yaml, pair->key)))
            rc = merge(r, out, yaml_document_get_node(&r->yaml, pair->value), path, depth + 1);
    return rc;
}

static int merge(struct reader *r, json_t *out, const yaml_node_t *node, const char *path, int depth)
{
    int rc = count_value(r, node, depth);
    if (rc || node->type == YAML_MAPPING_NODE)
        return rc ? rc : add_pairs(r, out, node, path, depth, true);
    if (node->type != YAML_SEQUENCE_NODE)
        return fail(r->err, "%s:%zu: '<<' takes a mapping, as in '<<: *name', or a list of them.",
                    r->doc->name, node->start_mark.line + 1);
    for (const yaml_node_item_t *item = node->data.sequence.items.start;
         !rc && item < node->data.sequence.items.top; item++)
        rc = merge(r, out, yaml_document_get_node(&r->yaml, *item), path, depth + 1);
    return rc;
}

static bool is_null(const yaml_node_t *scalar)
{
    const char *text = (const char *)scalar->data.scalar.value;
    return str_eq((const char *)scalar->tag, YAML_NULL_TAG) ||
           (scalar->data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
            (str_eq(text, "~") || str_eq(text, "null") || str_eq(text, "Null") || str_eq(text, "NULL")));
}

static json_t *convert(struct reader *r, const yaml_node_t *node, const char *path, int depth)
{
    int rc = count_value(r, node, depth);
    if (rc || node->type == YAML_SCALAR_NODE)
        return rc ? NULL : json_lossy(r->nulls && is_null(node) ? "" : (const char *)node->data.scalar.value);
    json_t *out = node->type == YAML_MAPPING_NODE ? json_object() : json_array();
    char index[16];
    if (node->type == YAML_MAPPING_NODE)
        rc = add_pairs(r, out, node, path, depth, false);
    else
        for (yaml_node_item_t *item = node->data.sequence.items.start;
             !rc && item < node->data.sequence.items.top; item++)
            rc = add_child(r, out, path, format(index, sizeof index, "%zu", json_array_size(out)),
                           yaml_document_get_node(&r->yaml, *item), *item, depth);
    if (rc)
        json_decref(out);
    return rc ? NULL : out;
}

static void find_reused(struct reader *r, const yaml_node_t *root)
{
    int *uses = xalloc((r->yaml.nodes.top - r->yaml.nodes.start + 1) * sizeof *uses);
    for (const yaml_node_t *n = r->yaml.nodes.start; n < r->yaml.nodes.top; n++) {
        for (const yaml_node_pair_t *p = n->data.mapping.pairs.start;
             n->type == YAML_MAPPING_NODE && p < n->data.mapping.pairs.top; p++)
            uses[p->value]++;
        for (const yaml_node_item_t *i = n->data.sequence.items.start;
             n->type == YAML_SEQUENCE_NODE && i < n->data.sequence.items.top; i++)
            uses[*i]++;
    }
    for (const yaml_node_pair_t *p = root->data.mapping.pairs.start; p < root->data.mapping.pairs.top; p++) {
        const yaml_node_t *key = yaml_document_get_node(&r->yaml, p->key);
        if (uses[p->value] > 1 && key->type == YAML_SCALAR_NODE &&
            yaml_document_get_node(&r->yaml, p->value)->type == YAML_MAPPING_NODE)
            json_object_set_new(r->doc->reused, (const char *)key->data.scalar.value, json_true());
    }
    free(uses);
}

bool document_is_template(const struct document *doc, const char *key)
{
    struct guess guess = {.typed = key};
    char start[32];
    if (!json_object_get(doc->reused, key))
        return false;
    for (int i = 0; i < params_count(); i++)
        guess_offer(&guess, format(start, sizeof start, "%.*s", (int)strcspn(params_at(i)->name, "."),
                                   params_at(i)->name));
    return !*guess.hint || guess.edits > 1;
}

/* Goes through the tokens first, as building a document can take quadratic time. Faults of syntax are left
 * to that. */
static int check_size(const char *name, const char *text, struct error *err)
{
    yaml_parser_t parser;
    yaml_token_t token;
    int depth = 0, tokens = 0, anchors = 0, rc = 0;
    yaml_parser_initialize(&parser);
    yaml_parser_set_input_string(&parser, (const uint8_t *)text, strlen(text));
    for (bool more = true; more && !rc && yaml_parser_scan(&parser, &token); yaml_token_delete(&token)) {
        yaml_token_type_t t = token.type;
        depth += t == YAML_BLOCK_MAPPING_START_TOKEN || t == YAML_BLOCK_SEQUENCE_START_TOKEN ||
                 t == YAML_FLOW_MAPPING_START_TOKEN || t == YAML_FLOW_SEQUENCE_START_TOKEN;
        depth -= depth && (t == YAML_BLOCK_END_TOKEN || t == YAML_FLOW_MAPPING_END_TOKEN ||
                           t == YAML_FLOW_SEQUENCE_END_TOKEN);
        anchors += t == YAML_ANCHOR_TOKEN || t == YAML_TAG_DIRECTIVE_TOKEN;
        if (depth > MAX_DEPTH || ++tokens > 4 * MAX_VALUES || anchors > MAX_ANCHORS)
            rc = fail(err, "%s:%zu: past the limit of %d levels, %d values or %d anchors.", name,
                      token.start_mark.line + 1, MAX_DEPTH, MAX_VALUES, MAX_ANCHORS);
        more = t != YAML_STREAM_END_TOKEN;
    }
    yaml_parser_delete(&parser);
    return rc;
}

static int load(yaml_parser_t *parser, yaml_document_t *yaml, const char *name, const char *text,
                struct error *err)
{
    if (yaml_parser_load(parser, yaml))
        return 0;
    size_t line = parser->problem_mark.line + 1;
    const char *start = text;
    for (size_t i = 0; parser->error == YAML_READER_ERROR && i < parser->problem_offset; i++)
        line += text[i] == '\n';
    for (size_t i = 1; i < line && strchr(start, '\n'); i++)
        start = strchr(start, '\n') + 1;
    bool tab = start[strspn(start, " ")] == '\t';
    return fail(err, "%s:%zu: not valid YAML: %s.", name, line,
                tab               ? "the line is indented with a tab; use spaces"
                : parser->problem ? parser->problem
                                  : "unreadable");
}

static int parse(struct document *doc, const char *name, const char *text, bool lists, struct error *err)
{
    struct reader r = {.doc = doc, .nulls = lists, .err = err};
    yaml_parser_t parser;
    *doc = (struct document){.name = name, .lines = json_object(), .reused = json_object()};
    if (check_size(name, text, err))
        return -1;
    yaml_parser_initialize(&parser);
    yaml_parser_set_input_string(&parser, (const uint8_t *)text, strlen(text));
    int rc = 0;
    for (bool more = true; more && !rc && !(rc = load(&parser, &r.yaml, name, text, err));
         yaml_document_delete(&r.yaml)) {
        const yaml_node_t *root = yaml_document_get_root_node(&r.yaml);
        more = root != NULL;
        if (!root || (root->type == YAML_SCALAR_NODE && !root->data.scalar.length))
            continue;
        if (doc->root)
            rc = fail(err, "%s:%zu: a second document starts here; a file holds one.", name,
                      root->start_mark.line + 1);
        else if (root->type != YAML_MAPPING_NODE && !(lists && root->type == YAML_SEQUENCE_NODE))
            rc = fail(err, "%s:%zu: expected lines of 'key: value', with a space after the colon.", name,
                      root->start_mark.line + 1);
        else if (!(doc->root = convert(&r, root, "", 0)))
            rc = -1;
        else if (!lists)
            find_reused(&r, root);
    }
    yaml_parser_delete(&parser);
    if (!doc->root)
        doc->root = json_object();
    return rc;
}

int document_parse(struct document *doc, const char *name, const char *text, struct error *err)
{
    return parse(doc, name, text, false, err);
}

int document_parse_any(struct document *doc, const char *name, const char *text, struct error *err)
{
    return parse(doc, name, text, true, err);
}

/* A step is "wait 1s", {wait: 1s} or {set: {KEY: VALUE ...}}. */
static void step_text(const json_t *step, struct buf *out)
{
    const char *verb, *key;
    json_t *argument, *value;
    if (!json_is_object(step))
        buf_printf(out, "%s; ", json_is_string(step) ? json_string_value(step) : "[list]");
    json_object_foreach ((json_t *)step, verb, argument) {
        if (!json_is_object(argument))
            buf_printf(out, "%s %s; ", verb,
                       json_is_string(argument) ? json_string_value(argument) : "[list]");
        json_object_foreach (argument, key, value)
            buf_printf(out, "%s %s=%s; ", verb, key, json_is_string(value) ? json_string_value(value) : "");
    }
}

static int apply_steps(const struct document *doc, const char *path, const char *key, const json_t *list,
                       struct scenario *sc, struct error *err)
{
    struct buf all = {0};
    char inner[256];
    int rc = 0;
    /* One past the limit is enough for the whole to be refused. */
    for (size_t i = 0; !rc && i < MIN(json_array_size(list), MAX_STEPS + 1); i++) {
        size_t start = all.len;
        step_text(json_array_get(list, i), &all);
        if (scenario_set(sc, key, buf_text(&all) + start, err))
            rc = document_blame(doc, format(inner, sizeof inner, "%s.%zu", path, i), err);
    }
    if (all.len)
        all.data[all.len - 2] = 0;
    if (!rc && scenario_set(sc, key, buf_text(&all), err))
        rc = document_blame(doc, path, err);
    buf_free(&all);
    return rc;
}

int document_apply(const struct document *doc, const char *path, size_t skip, const json_t *value,
                   struct scenario *sc, struct error *err)
{
    const char *key = path + MIN(skip, strlen(path)), *name;
    char inner[256];
    json_t *child;
    json_object_foreach ((json_t *)value, name, child)
        if (document_apply(doc, format(inner, sizeof inner, "%s.%s", path, name), skip, child, sc, err))
            return -1;
    if (json_is_object(value))
        return 0;
    if (json_is_array(value) && (text_alike(key, "timeline") || text_alike(key, "faults")))
        return apply_steps(doc, path, key, value, sc, err);
    if (json_is_string(value) && !scenario_set(sc, key, json_string_value(value), err))
        return 0;
    if (json_is_array(value) && sc_index(sc, key, err) >= 0)
        fail(err, "%s takes one value, not a list. 'imslab sweep --vary' tries several.", key);
    return document_blame(doc, path, err);
}

void document_join(const json_t *value, struct buf *out)
{
    if (!json_is_array(value))
        buf_str(out, json_is_string(value) ? json_string_value(value) : "?");
    for (size_t i = 0; i < json_array_size(value); i++) {
        if (i)
            buf_str(out, ",");
        document_join(json_array_get(value, i), out);
    }
}

void document_free(struct document *doc)
{
    json_decref(doc->root);
    json_decref(doc->lines);
    json_decref(doc->reused);
}
