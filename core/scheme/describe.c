/* A scheme as data, and back. */
#include <fnmatch.h>
#include <pthread.h>

#include "core/base/crypto.h"
#include "core/base/map.h"
#include "core/base/text.h"
#include "core/scheme/private.h"

enum { KNOWN_MB = 256, NAME_MAX_LEN = 24, LINE_MAX_LEN = 400 };

struct known_scheme {
    struct scheme scheme;
    struct scheme_file file;
    struct param params[MAX_OWN_PARAMS + 1];
};

static struct {
    pthread_mutex_t lock;
    struct map by_description, by_source;
    size_t bytes;
} known = {PTHREAD_MUTEX_INITIALIZER};

static char *sha256_of(const char *text, char out[65])
{
    uint8_t hash[32];
    crypto_hash(HASH_SHA256, text, strlen(text), hash, sizeof hash);
    return hex_encode(hash, sizeof hash, out);
}

static char *source_key(const char *path, const char *source, char out[65])
{
    char *both = xprintf("%s\n%s", path, source);
    sha256_of(both, out);
    free(both);
    return out;
}

json_t *scheme_describe(const struct scheme *s, const char *path, const char *source)
{
    json_t *params = json_array();
    struct scenario *sc = scenario_new();
    char hash[65];
    for (const struct param *p = s->params; p && p->name && json_array_size(params) <= MAX_OWN_PARAMS; p++)
        json_array_append_new(params,
                              json_pack("{so si so so so so so so}", "name", json_lossy(p->name), "type",
                                        p->type, "min", json_round(p->min, 9), "max", json_round(p->max, 9),
                                        "initial", json_round(p->initial, 9), "help", json_lossy(p->help),
                                        "choices", json_lossy(p->choices), "unit", json_lossy(p->unit)));
    bool asks = s->tunnel_is_local && !scenario_add_params(sc, s->params, NULL);
    json_t *description = json_pack(
        "{so ss so so so so si sb sb sb sb sb so so so so}", "path", json_lossy(path), "sha256",
        sha256_of(source, hash), "name", json_lossy(s->name), "title",
        json_lossy(s->title ? s->title : s->name), "summary", json_lossy(s->summary ? s->summary : ""),
        "params", params, "topology", (int)s->topology, "relays_voice", s->scscf.relays_voice,
        "without_reinvite", s->without_reinvite, "keeps_registration", s->keeps_registration,
        "skips_challenge", s->skips_challenge, "two_radios", s->two_radios, "method", json_lossy(s->method),
        "lead", json_lossy(s->lead), "tunnel_is_local",
        asks ? json_boolean(s->tunnel_is_local(sc)) : json_null(), "source", json_lossy(source));
    scenario_free(sc);
    return description;
}

static const char *text_or_null(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

static bool is_line(const char *text, size_t longest)
{
    return !text || (strlen(text) <= longest && !text_has_controls(text));
}

static int read_param(struct param *p, const json_t *from, struct error *err)
{
    int64_t type = json_int(from, "type");
    *p = (struct param){json_text(from, "name"),       (enum param_type)MIN(MAX(type, 0), PARAM_TEXT),
                        json_num(from, "min"),         json_num(from, "max"),
                        json_num(from, "initial"),     json_text(from, "help"),
                        text_or_null(from, "choices"), text_or_null(from, "unit")};
    int choices = 1;
    for (const char *c = p->choices; c && (c = strchr(c, '|')); c++)
        choices++;
    if (fnmatch("[a-z]*([a-z0-9_-]).+([a-z0-9_.-])", p->name, FNM_EXTMATCH) || strlen(p->name) > 48)
        return fail(err, "a parameter's name is in lower case with a point, as in mine.delay.");
    if (p->type != type || !is_line(p->help, LINE_MAX_LEN) || !is_line(p->choices, LINE_MAX_LEN) ||
        !is_line(p->unit, NAME_MAX_LEN) || (p->type == PARAM_CHOICE) != !!p->choices ||
        isnan(p->min + p->max + p->initial))
        return fail(
            err, "the parameter %s needs a type, a line of help, and choices only if it is a PARAM_CHOICE.",
            p->name);
    bool ranged = p->type < PARAM_SWITCH;
    if (p->initial < (ranged ? p->min : 0) || p->initial > (ranged ? p->max : p->choices ? choices - 1 : 1))
        return fail(err, "the initial value of %s is not among those that it allows.", p->name);
    return 0;
}

static int check_names(const struct scheme *s, struct error *err)
{
    if (fnmatch("[a-zA-Z]*([a-zA-Z0-9_-])", s->name, FNM_EXTMATCH) || strlen(s->name) > NAME_MAX_LEN)
        return fail(err, "the scheme needs a .name of at most %d letters, digits and hyphens.", NAME_MAX_LEN);
    if (!is_line(s->title, 2 * (size_t)NAME_MAX_LEN) || !is_line(s->summary, LINE_MAX_LEN) ||
        !is_line(s->method, NAME_MAX_LEN) || !is_line(s->file->path, PATH_MAX) ||
        strlen(s->file->source) > SOURCE_MAX)
        return fail(err, "its .title, .summary and .method must each be one short line.");
    struct scenario *sc = scenario_new();
    int rc = scenario_add_params(sc, s->params, err), lead = s->lead ? sc_index(sc, s->lead, NULL) : -1;
    if (!rc && s->lead && (lead < 0 || !str_eq(sc_param(sc, lead)->name, s->lead)))
        rc = fail(err, "its .lead names no parameter.");
    scenario_free(sc);
    return rc;
}

static bool always(const struct scenario *sc)
{
    return true;
}

static bool never(const struct scenario *sc)
{
    return false;
}

static int fill(struct known_scheme *k, const json_t *d, struct error *err)
{
    struct scheme *s = &k->scheme;
    const json_t *params = json_at(d, "params"), *tunnel = json_at(d, "tunnel_is_local");
    s->name = json_text(d, "name");
    s->title = json_text(d, "title");
    s->summary = json_text(d, "summary");
    s->method = text_or_null(d, "method");
    s->lead = text_or_null(d, "lead");
    s->topology = (unsigned)json_int(d, "topology");
    s->keeps_registration = json_is_true(json_at(d, "keeps_registration"));
    s->skips_challenge = json_is_true(json_at(d, "skips_challenge"));
    s->two_radios = json_is_true(json_at(d, "two_radios"));
    s->without_reinvite = json_is_true(json_at(d, "without_reinvite"));
    s->scscf.relays_voice = json_is_true(json_at(d, "relays_voice"));
    s->params = k->params;
    s->file = &k->file;
    s->extra = true;
    if (!k->file.trusted && json_is_boolean(tunnel))
        s->tunnel_is_local = json_is_true(tunnel) ? always : never;
    if (json_array_size(params) > MAX_OWN_PARAMS)
        return fail(err, "it has more than the limit of %d parameters. Does its table end with {0}?",
                    MAX_OWN_PARAMS);
    for (size_t i = 0; i < json_array_size(params); i++)
        if (read_param(&k->params[i], json_array_get(params, i), err))
            return -1;
    return check_names(s, err);
}

static struct known_scheme *make(const json_t *description, const struct scheme *loaded, struct error *err)
{
    struct known_scheme *k = xalloc(sizeof *k);
    json_t *copy = json_deep_copy(description);
    char hash[65];
    json_object_set_new(copy, "sha256", json_string(sha256_of(json_text(copy, "source"), hash)));
    k->file = (struct scheme_file){copy, json_text(copy, "path"), json_text(copy, "source"), loaded};
    if (loaded)
        k->scheme = *loaded;
    if (!fill(k, copy, err))
        return k;
    json_decref(copy);
    free(k);
    return NULL;
}

const struct scheme *scheme_make(const json_t *description, const struct scheme *loaded, struct error *err)
{
    struct buf text = {0};
    char key[65];
    buf_str(&text, loaded ? "loaded" : "described");
    buf_json(&text, description);
    pthread_mutex_lock(&known.lock);
    struct known_scheme *k = map_find(&known.by_description, sha256_of(text.data, key));
    if (!k && known.bytes >> 20 >= KNOWN_MB) {
        fail(err, "this process has read its limit of %d MB of schemes. Start it again.", KNOWN_MB);
    } else if (!k && (k = make(description, loaded, err))) {
        map_set(&known.by_description, key, k);
        known.bytes += text.len + sizeof *k;
    }
    pthread_mutex_unlock(&known.lock);
    buf_free(&text);
    return k ? &k->scheme : NULL;
}

const struct scheme *scheme_described(const json_t *description, struct error *err)
{
    char key[65];
    const struct scheme *scheme = scheme_make(description, NULL, err);
    pthread_mutex_lock(&known.lock);
    if (scheme)
        map_set(&known.by_source, source_key(scheme->file->path, scheme->file->source, key), (void *)scheme);
    pthread_mutex_unlock(&known.lock);
    return scheme;
}

const struct scheme *scheme_recall(const char *path, const char *source)
{
    char key[65];
    pthread_mutex_lock(&known.lock);
    const struct scheme *scheme = map_find(&known.by_source, source_key(path, source, key));
    pthread_mutex_unlock(&known.lock);
    return scheme;
}

const struct scheme *scheme_of_run(const json_t *run, struct error *err)
{
    const json_t *description = json_at(run, "scheme_file");
    return description ? scheme_make(description, NULL, err) : scheme_find(json_text(run, "scheme"), err);
}

const char *run_title(const json_t *run)
{
    const struct scheme *scheme = scheme_of_run(run, NULL);
    const char *phone = json_text(run, "params.phone");
    if (*phone)
        return str_eq(phone, "linphone") || str_eq(phone, "baresip") ? phone : "Your phone";
    return scheme ? scheme->title : json_text(run, "scheme");
}
