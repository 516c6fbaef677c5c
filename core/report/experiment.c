/* Reading an experiment's file. */
#include "core/report/experiment.h"

#include <ctype.h>
#include <libgen.h>

#include "core/base/assets.h"
#include "core/base/text.h"
#include "core/lab/check.h"
#include "core/params/yaml.h"
#include "core/report/measure.h"
#include "core/run/task.h"

#define FOLDER "core/experiments/"

enum { QUICK_QUANTILE_RUNS = 5, MOST_RUNS = 200 /* at a point whose verdict stays in doubt */ };

const char *experiment_text(const char *id, struct error *err)
{
    struct guess guess = {.typed = id};
    char name[64];
    for (const struct asset *a = assets; a->path; a++) {
        if (!asset_name(a, FOLDER, ".yaml", name))
            continue;
        if (text_alike(name, id))
            return a->text;
        guess_offer(&guess, name);
    }
    fail(err, "unknown experiment '%.60s'.%s 'imslab reproduce --list' shows what is allowed.", id,
         guess.hint);
    return NULL;
}

json_t *experiment_list(void)
{
    json_t *list = json_array();
    char id[64];
    for (const struct asset *a = assets; a->path; a++) {
        struct document doc;
        if (!asset_name(a, FOLDER, ".yaml", id))
            continue;
        document_parse(&doc, id, a->text, NEVER_FAILS);
        json_array_append_new(list, json_pack("{ss ss ss}", "id", id, "title", json_text(doc.root, "title"),
                                              "source", json_text(doc.root, "source")));
        document_free(&doc);
    }
    return list;
}

static int check_keys(const struct document *doc, const char *path, const char *allowed, struct error *err)
{
    char inner[160];
    const char *key;
    json_t *value;
    json_object_foreach (*path ? json_at(doc->root, path) : doc->root, key, value) {
        char list[256], word[80];
        if (strstr(format(list, sizeof list, "|%s|", allowed), format(word, sizeof word, "|%s|", key)) ||
            (!*path && document_is_template(doc, key)))
            continue;
        if (!param_parse(&(struct param){"key", PARAM_CHOICE, .choices = allowed}, key, &(double){0}, err))
            fail(err, "write the key '%s' in lower case, as the manual does.", key);
        return document_blame(doc, format(inner, sizeof inner, "%s%s%s", path, *path ? "." : "", key), err);
    }
    return 0;
}

/* Leaves *value alone if the key is absent. */
static int read_value(const struct document *doc, const json_t *text, struct param p, double *value,
                      struct error *err)
{
    return text && param_parse(&p, json_is_string(text) ? json_string_value(text) : "[list]", value, err)
               ? document_blame(doc, p.name, err)
               : 0;
}

static int read_key(const struct document *doc, struct param p, double *value, struct error *err)
{
    return read_value(doc, json_at(doc->root, p.name), p, value, err);
}

static int refuse(const struct document *doc, const char *path, const char *why, struct error *err)
{
    fail(err, "%s: %s", path, why);
    return document_blame(doc, path, err);
}

static int read_points(struct experiment *e, const struct document *doc, struct error *err)
{
    const char *path = e->quick && json_at(doc->root, "x.quick") ? "x.quick" : "x.values", *name;
    const json_t *settings = json_at(doc->root, "x.settings"), *values = json_at(doc->root, path);
    size_t count = json_object_size(settings) + json_array_size(values), i;
    json_t *value;
    if (!count || count > MAX_POINTS || (settings && values))
        return refuse(doc, "x", "it needs either values, a list, or settings; 1 to 64 of them.", err);
    json_object_foreach ((json_t *)settings, name, value) {
        e->x[e->point_count] = e->point_count;
        e->settings[e->point_count++] = name;
    }
    json_array_foreach (values, i, value)
        if (read_value(doc, value, (struct param){path, PARAM_NUMBER, -1e12, 1e12}, &e->x[e->point_count++],
                       err))
            return -1;
    return 0;
}

static int apply_params(const struct document *doc, const char *path, const json_t *params,
                        struct scenario *sc, struct error *err)
{
    if (params && !json_is_object(params))
        return refuse(doc, path, "expected parameters, as KEY: VALUE.", err);
    return params ? document_apply(doc, path, strlen(path) + 1, params, sc, err) : 0;
}

/* Voice is half of a lab's work. */
static bool measures_voice(const struct experiment *e)
{
    for (const char *const *name = e->metrics; name < e->metrics + MAX_METRICS && *name; name++)
        if (str_starts(*name, "lost_") || str_starts(*name, "quality.") || strstr(*name, "_gap_"))
            return true;
    return false;
}

static int fill_cell(const struct experiment *e, const struct document *doc, struct series *s, int point,
                     struct error *err)
{
    struct scenario *sc = s->cells[point].sc = scenario_new();
    double scale = 1, offset = 0;
    char text[160];
    for (int i = 0; i < e->series_count; i++)
        if (scenario_add_params(sc, e->series[i].scheme->params, err))
            return document_blame(doc, "schemes", err);
    if (e->lab && !e->settings[point] && sc_index(sc, json_text(doc->root, "x.parameter"), err) < 0)
        return document_blame(doc, "x.parameter", err);
    if (scenario_set(sc, "engine", "virtual", err) ||
        (!measures_voice(e) && scenario_assign(sc, "users.voice=0", err)) ||
        apply_params(doc, "params", json_at(doc->root, "params"), sc, err) ||
        apply_params(doc, "quick", e->quick ? json_at(doc->root, "quick") : NULL, sc, err) ||
        apply_params(doc, format(text, sizeof text, "series.%s.params", s->name),
                     json_at(json_object_get(json_at(doc->root, "series"), s->name), "params"), sc, err) ||
        read_key(doc, (struct param){"x.scale", PARAM_NUMBER, -1e12, 1e12}, &scale, err) ||
        read_key(doc, (struct param){"x.offset", PARAM_NUMBER, -1e12, 1e12}, &offset, err))
        return -1;
    if (e->settings[point]) {
        if (apply_params(doc, format(text, sizeof text, "x.settings.%s", e->settings[point]),
                         json_object_get(json_at(doc->root, "x.settings"), e->settings[point]), sc, err))
            return -1;
    } else if (e->lab) {
        json_t *one = json_pack("{sf}", json_text(doc->root, "x.parameter"), e->x[point] * scale + offset);
        int rc = scenario_set_json(sc, one, err);
        json_decref(one);
        if (rc)
            return document_blame(doc, "x.values", err);
    }
    if (e->engine && scenario_set(sc, "engine", e->engine, err))
        return -1;
    scenario_keep_params(sc, s->scheme->params);
    scenario_resolve(sc);
    return e->lab && lab_check(s->scheme, sc, err) ? document_blame(doc, "params", err) : 0;
}

static int read_series(struct experiment *e, const struct document *doc, struct error *err)
{
    const struct scheme *list[MAX_SCHEMES + 1] = {0};
    const json_t *named = json_at(doc->root, "series");
    struct buf names = {0};
    const char *name;
    json_t *entry;
    if (json_at(doc->root, "schemes"))
        document_join(json_at(doc->root, "schemes"), &names);
    int rc =
        json_object_size(named) ? 0 : schemes_parse(names.len ? names.data : "all", &e->wording, list, err);
    buf_free(&names);
    if (rc)
        return document_blame(doc, "schemes", err);
    if (json_object_size(named) > MAX_SERIES)
        return refuse(doc, "series", "more than the limit of 12.", err);
    for (; e->series_count < MAX_SERIES && list[e->series_count]; e->series_count++) {
        e->series[e->series_count].scheme = list[e->series_count];
        COPY(e->series[e->series_count].name, list[e->series_count]->title);
    }
    json_object_foreach ((json_t *)named, name, entry) {
        struct series *s = &e->series[e->series_count++];
        COPY(s->name, name);
        if (!(s->scheme =
                  scheme_choose(*json_text(entry, "scheme") ? json_text(entry, "scheme") : schemes[0]->name,
                                &e->wording, err)))
            return document_blame(doc, "series", err);
    }
    for (int i = 0; i < e->series_count; i++) {
        if (text_alike(e->series[i].name, json_text(doc->root, "reference")))
            e->reference = i;
        for (int point = 0; point < e->point_count; point++)
            if (fill_cell(e, doc, &e->series[i], point, err))
                return -1;
    }
    return json_at(doc->root, "reference") && e->reference < 0
               ? refuse(doc, "reference", "it names none of the series.", err)
               : 0;
}

static int read_metrics(struct experiment *e, const struct document *doc, struct error *err)
{
    const json_t *list = json_at(doc->root, "metrics");
    if (json_array_size(list) > MAX_METRICS)
        return refuse(doc, "metrics", "more than the limit of 4.", err);
    for (size_t i = 0; i < MAX(json_array_size(list), 1); i++) {
        const char *name = json_string_value(json_is_array(list) ? json_array_get(list, i) : list);
        struct measure m;
        e->metrics[i] = name ? name : "signalling_ms";
        if (measure_find(e->metrics[i], &m, err))
            return document_blame(doc, "metrics", err);
        e->lab |= m.measured != NULL;
    }
    return 0;
}

static int read_quantiles(struct experiment *e, const struct document *doc, struct error *err)
{
    const json_t *list = json_at(doc->root, "quantiles");
    if (list && (!json_array_size(list) || json_array_size(list) > MAX_METRICS || e->metrics[1]))
        return refuse(doc, "quantiles", "it takes a list of 1 to 4 percentages, and one metric.", err);
    for (; (size_t)e->quantile_count < json_array_size(list); e->quantile_count++)
        if (read_value(doc, json_array_get(list, e->quantile_count),
                       (struct param){"quantiles", PARAM_PERCENT, 0, 100}, &e->quantiles[e->quantile_count],
                       err))
            return -1;
    return 0;
}

static int read_experiment(struct experiment *e, const struct document *doc, struct error *err)
{
    double total = 0, repeat = 3, unused = 0;
    if (check_keys(doc, "",
                   "title|source|why|schemes|series|reference|compare|params|quick|repeat|x|metrics|"
                   "quantiles|total|log|scatter",
                   err) ||
        check_keys(doc, "x", "label|parameter|values|quick|scale|offset|symbol|settings", err) ||
        read_key(doc, (struct param){"total", PARAM_SWITCH}, &total, err) ||
        read_key(doc, (struct param){"scatter", PARAM_TIME, 0, 1000}, &e->scatter_ms, err) ||
        read_key(doc, (struct param){"repeat", PARAM_COUNT, 1, 1000}, &repeat, err) ||
        read_key(doc, (struct param){"x.symbol", PARAM_CHOICE, .choices = "a|p2|C"}, &unused, err) ||
        read_key(doc, (struct param){"log", PARAM_CHOICE, .choices = "x|y|xy"}, &unused, err) ||
        read_key(doc, (struct param){"compare", PARAM_CHOICE, .choices = "percent|difference"}, &unused, err))
        return -1;
    e->total = total != 0;
    e->repeat = !e->quick                         ? (int)repeat
                : json_at(doc->root, "quantiles") ? MIN((int)repeat, QUICK_QUANTILE_RUNS)
                                                  : 1;
    return read_metrics(e, doc, err) || read_quantiles(e, doc, err) || read_points(e, doc, err) ||
                   read_series(e, doc, err)
               ? -1
               : 0;
}

/* Letters of any script, digits and points stay. It leaves room for experiments_name_apart. */
static void name_after(struct experiment *e, const char *file)
{
    const char *ending = strrchr(file, '.');
    size_t len =
        ending && ending > file && isalpha((unsigned char)ending[1]) ? (size_t)(ending - file) : strlen(file);
    for (len = MIN(len, sizeof e->id - 8); len && (file[len] & 0xc0) == 0x80;)
        len--;
    bool utf8 = text_is_utf8(format(e->id, sizeof e->id, "%.*s", (int)len, file));
    for (char *c = e->id; *c; c++)
        if (!(*c == '.' && c > e->id) && !(*c & 0x80 && utf8))
            *c = (char)(isalnum((unsigned char)*c) ? tolower((unsigned char)*c) : '-');
}

/* An experiment's charts are ID, ID-2, ID-3 and so on. */
static bool names_a_chart_of(const char *id, const struct experiment *e)
{
    int charts = e->quantile_count;
    while (!e->quantile_count && e->metrics[charts])
        charts++;
    const char *rest = str_starts(id, e->id) ? id + strlen(e->id) : "?";
    return !*rest || (rest[0] == '-' && rest[1] >= '2' && rest[1] <= '0' + charts && !rest[2]);
}

void experiments_name_apart(struct experiment **list)
{
    for (int i = 0; list[i]; i++)
        for (int earlier = 0; earlier < i; earlier++)
            if (names_a_chart_of(list[i]->id, list[earlier]) ||
                names_a_chart_of(list[earlier]->id, list[i])) {
                size_t len = strlen(list[i]->id);
                format(list[i]->id + len, sizeof list[i]->id - len, "_%d", i + 1); /* no other id has a _ */
                break;
            }
}

struct experiment *experiment_load(const char *name, bool files, bool quick, const char *engine,
                                   struct error *err)
{
    bool path = files && strpbrk(name, "/.");
    const char *built_in = path ? NULL : experiment_text(name, err),
               *base = strrchr(name, '/') ? strrchr(name, '/') + 1 : name;
    char *text = path ? text_read(name, err) : built_in ? xstrdup(built_in) : NULL;
    struct document doc;
    if (!text)
        return NULL;
    struct experiment *e = xalloc(sizeof *e);
    e->quick = quick;
    e->engine = engine;
    char dir[PATH_MAX];
    e->wording = (struct wording){path ? FROM_FILE : FROM_NETWORK, dirname(COPY(dir, name))};
    e->reference = -1;
    name_after(e, base);
    int rc = document_parse(&doc, name, text, err) || read_experiment(e, &doc, err);
    e->wording.dir = NULL;
    e->file = json_incref(doc.root);
    document_free(&doc);
    free(text);
    if (rc)
        experiment_free(e);
    return rc ? NULL : e;
}

static void add_runs(const struct experiment *e, const struct series *s, struct cell *c, int runs,
                     struct batch *b)
{
    int dwell = params_exact("dwell");
    c->tasks = xrealloc(c->tasks, runs * sizeof *c->tasks);
    for (; c->runs < runs; c->runs++) {
        struct scenario *sc = scenario_copy(c->sc);
        sc->seed += c->runs;
        struct rng rng = rng_new(sc->seed, "scatter");
        sc->values[dwell] += round(1000 * e->scatter_ms * rng_uniform(&rng)) / 1000;
        sc->given[dwell] |= e->scatter_ms > 0;
        c->tasks[c->runs] = batch_add(b, s->scheme, sc, e->id);
    }
}

static int first_runs(const struct experiment *e, const struct cell *c)
{
    return task_is_exact(c->sc) && e->scatter_ms == 0 ? 1 : e->repeat;
}

long experiment_runs(const struct experiment *e)
{
    long runs = 0;
    for (const struct series *s = e->series; e->lab && s < e->series + e->series_count; s++)
        for (const struct cell *c = s->cells; c < s->cells + e->point_count; c++)
            runs += first_runs(e, c);
    return runs;
}

void experiment_plan(struct experiment *e, struct batch *b)
{
    for (struct series *s = e->series; e->lab && s < e->series + e->series_count; s++)
        for (struct cell *c = s->cells; c < s->cells + e->point_count; c++)
            add_runs(e, s, c, first_runs(e, c), b);
}

static bool in_doubt(const json_t *claims, const char *series, double x)
{
    size_t i;
    const json_t *claim;
    json_array_foreach (claims, i, claim)
        if (json_is_true(json_at(claim, "in_doubt")) && strtod(json_text(claim, "x"), NULL) == x &&
            (text_alike(json_text(claim, "series"), series) ||
             text_alike(json_text(claim, "against"), series)))
            return true;
    return false;
}

void experiments_extend(void *experiments, struct batch *b)
{
    for (struct experiment **list = experiments, *e; (e = *list); list++) {
        json_t *result = e->lab && !e->quick ? experiment_result(e, b) : NULL;
        for (struct series *s = e->series; result && s < e->series + e->series_count; s++)
            for (struct cell *c = s->cells; c < s->cells + e->point_count; c++)
                if (c->runs > 1 && c->runs < MOST_RUNS && b->count + MOST_RUNS <= MAX_TASKS &&
                    sc_is(c->sc, "engine", "virtual") &&
                    in_doubt(json_at(result, "claims"), s->name, e->x[c - s->cells]))
                    add_runs(e, s, c, MIN(c->runs + MAX(c->runs / 4, 2), MOST_RUNS), b);
        json_decref(result);
    }
}

void experiment_free(struct experiment *e)
{
    for (struct series *s = e->series; s < e->series + e->series_count; s++)
        for (struct cell *c = s->cells; c < s->cells + e->point_count; c++) {
            scenario_free(c->sc);
            free(c->tasks);
        }
    json_decref(e->file);
    free(e);
}
