#include "core/run/plan.h"

#include <libgen.h>

#include "core/base/text.h"
#include "core/lab/check.h"
#include "core/params/yaml.h"

enum { NAME_BYTES = 120, MAX_VALUES = 10000 };

void plan_init(struct plan *p)
{
    *p = (struct plan){.sc = scenario_new(), .repeat = 1};
    schemes_parse("all", &(struct wording){FROM_NETWORK}, p->schemes, NEVER_FAILS);
}

void plan_free(struct plan *p)
{
    scenario_free(p->sc);
    free(p->name);
    for (int i = 0; i < p->axis_count; i++)
        json_decref(p->axes[i].values);
}

static int set_name(struct plan *p, const char *text, struct error *err)
{
    if (text_has_controls(text))
        return fail(err, "name: it must be one line, without control characters.");
    if (strlen(text) > NAME_BYTES || !text_is_utf8(text))
        return fail(err, "name: allowed is UTF-8 text of at most %d bytes.", NAME_BYTES);
    str_set(&p->name, text);
    return 0;
}

int plan_schemes(struct plan *p, const char *text, const struct wording *w, struct error *err)
{
    int rc = schemes_parse(text, w, p->schemes, err);
    for (int i = 0; !rc && p->schemes[i]; i++)
        rc = scenario_add_params(p->sc, p->schemes[i]->params, err);
    return rc;
}

static bool is_schemes_key(const char *key)
{
    return text_alike(key, "schemes") || text_alike(key, "scheme");
}

/* The schemes are read before all other keys, as those may be their parameters. */
static const char *read_schemes(struct plan *p, const json_t *object, const struct wording *w,
                                struct error *err)
{
    const char *key;
    json_t *value;
    json_object_foreach ((json_t *)object, key, value) {
        struct buf joined = {0};
        if (!is_schemes_key(key))
            continue;
        document_join(value, &joined);
        int rc = plan_schemes(p, buf_text(&joined), w, err) && fail(err, "schemes: %s", err->text);
        buf_free(&joined);
        if (rc)
            return key;
    }
    return NULL;
}

int plan_set(struct plan *p, const char *key, const char *text, struct error *err)
{
    double number;
    if (text_alike(key, "name"))
        return set_name(p, text, err);
    if (is_schemes_key(key))
        return plan_schemes(p, text, &(struct wording){FROM_NETWORK}, err)
                   ? fail(err, "schemes: %s", err->text)
                   : 0;
    bool seed = text_alike(key, "seed");
    if (!seed && !text_alike(key, "repeat"))
        return 1;
    if (param_parse(&(struct param){key, PARAM_COUNT, !seed, seed ? UINT32_MAX : MAX_REPEAT}, text, &number,
                    err))
        return -1;
    if (seed)
        p->sc->seed = (uint32_t)number;
    else
        p->repeat = (int)number;
    return 0;
}

/* The keys beside the parameters are near misses too. */
static int suggest_own_key(const char *key, struct error *err)
{
    static const char *const own[] = {"name", "schemes", "seed", "repeat"};
    struct guess guess = {.typed = key};
    for (int i = 0; i < ARRAY_LEN(own); i++)
        guess_offer(&guess, own[i]);
    return *guess.hint && params_index(key, NULL) < 0 ? fail(err,
                                                             "unknown key '%s'.%s Allowed: name, schemes, "
                                                             "seed, repeat and what 'imslab params' lists.",
                                                             key, guess.hint)
                                                      : 0;
}

int plan_read_text(struct plan *p, const char *name, const char *text, const char *dir, struct error *err)
{
    struct document doc;
    const char *key;
    json_t *value;
    int rc = document_parse(&doc, name, text, err);
    if (!rc && !json_object_size(doc.root))
        rc = fail(err, "%s:1: the file has no settings. Write lines of 'key: value', or name no file.", name);
    if (!rc && (key = read_schemes(p, doc.root, &(struct wording){dir ? FROM_FILE : FROM_NETWORK, dir}, err)))
        rc = document_blame(&doc, key, err);
    json_object_foreach (rc ? NULL : doc.root, key, value) {
        struct buf joined = {0};
        if (document_is_template(&doc, key) || is_schemes_key(key))
            continue;
        document_join(value, &joined);
        rc = plan_set(p, key, buf_text(&joined), err);
        buf_free(&joined);
        if (rc < 0 || (rc && json_is_string(value) + json_is_array(value) && suggest_own_key(key, err)))
            rc = document_blame(&doc, key, err);
        else if (rc)
            rc = document_apply(&doc, key, 0, value, p->sc, err);
        if (rc)
            break;
    }
    if (!rc && dir && scenario_read_files(p->sc, dir, err))
        rc = document_blame(&doc, str_starts(err->text, "subscribers") ? "subscribers" : "signal.trace", err);
    document_free(&doc);
    return rc;
}

int plan_read_file(struct plan *p, const char *path, struct error *err)
{
    char *text = text_read(path, err), *copy = xstrdup(path);
    int rc = text ? plan_read_text(p, path, text, dirname(copy), err) : -1;
    free(text);
    free(copy);
    return rc;
}

static int read_member(struct plan *p, const char *key, const json_t *value, struct error *err)
{
    struct buf text = {0};
    int rc = 0;
    if (is_schemes_key(key) || str_eq(key, "source"))
        return 0;
    if (str_eq(key, "params"))
        return scenario_set_json(p->sc, value, err);
    if (str_eq(key, "vary")) {
        for (size_t i = 0; !rc && i < MAX(json_array_size(value), 1); i++) {
            const char *axis = json_string_value(json_is_array(value) ? json_array_get(value, i) : value);
            rc = axis ? plan_vary(p, axis, err)
                      : fail(err, "vary: allowed is a list of KEY=FROM:TO:STEP or KEY=a,b,c.");
        }
        return rc;
    }
    if (json_is_string(value) || json_is_array(value))
        document_join(value, &text);
    else
        buf_json(&text, value);
    rc = plan_set(p, key, buf_text(&text), err);
    buf_free(&text);
    return rc > 0
               ? fail(err, "unknown key '%.40s'. Allowed: schemes, params, name, seed, repeat, vary, source.",
                      key)
               : rc;
}

static int check_takes_source(const struct plan *p, struct error *err)
{
    return p->takes_source
               ? 0
               : fail(err, "this server runs no code. 'imslab serve --compile' does, in a sandbox.");
}

int plan_read_json(struct plan *p, const json_t *request, struct error *err)
{
    struct wording w = {FROM_NETWORK};
    const char *key;
    json_t *value, *source = json_at(request, "source");
    if (!json_is_object(request))
        return fail(err, "the request must be a JSON object.");
    if (source && !json_is_string(source))
        return fail(err, "source must be the text of a scheme file.");
    if (source && (check_takes_source(p, err) ||
                   !(w.extra = scheme_from_source(SENT_PATH, json_string_value(source), NULL, err))))
        return -1;
    if (source)
        p->schemes[0] = p->schemes[1] = NULL;
    if (read_schemes(p, request, &w, err) || (source && (schemes_add(p->schemes, w.extra, err) ||
                                                         scenario_add_params(p->sc, w.extra->params, err))))
        return -1;
    json_object_foreach ((json_t *)request, key, value)
        if (read_member(p, key, value, err))
            return -1;
    return 0;
}

json_t *plan_json(const struct plan *p)
{
    json_t *names = json_array();
    for (int i = 0; p->schemes[i]; i++)
        json_array_append_new(names, json_string(p->schemes[i]->name));
    return json_pack("{ss so so sI si}", "name", p->name ? p->name : "", "schemes", names, "params",
                     scenario_json(p->sc, true), "seed", (json_int_t)p->sc->seed, "repeat", p->repeat);
}

int plan_from_run(struct plan *p, const json_t *run, struct error *err)
{
    const struct scheme *scheme =
        json_at(run, "scheme_file") && check_takes_source(p, err) ? NULL : scheme_to_rerun(run, err);
    struct scenario *sc = scheme ? run_scenario(run, scheme->params, err) : NULL;
    if (!sc)
        return -1;
    scenario_free(p->sc);
    p->sc = sc;
    str_set(&p->name, json_text(run, "name"));
    p->schemes[0] = scheme;
    p->schemes[1] = NULL;
    return 0;
}

static int add_range(struct axis *axis, char *text, struct error *err)
{
    struct param any = *axis->param;
    double bounds[3];
    for (int i = 0; i < 3; i++) {
        char *part = strsep(&text, ":");
        if (i == 2)
            any.min = 0;
        if (!part || (i == 2 && text))
            return fail(err, "%s: a range is FROM:TO:STEP, as in 10:90:20.", any.name);
        if (param_parse(&any, part, &bounds[i], err))
            return -1;
    }
    if (bounds[2] <= 0)
        return fail(err, "%s: the step must be above 0.", any.name);
    double steps = floor(fabs(bounds[1] - bounds[0]) / bounds[2] + 1e-9);
    if (steps >= MAX_VALUES)
        return fail(err, "%s: more than the limit of %d values.", any.name, MAX_VALUES);
    for (int i = 0; i <= steps; i++) {
        struct buf value = {0};
        param_format(&any, round((bounds[0] + i * copysign(bounds[2], bounds[1] - bounds[0])) * 1e6) / 1e6,
                     &value);
        json_array_append_new(axis->values, json_string(value.data));
        buf_free(&value);
    }
    return 0;
}

static int add_list(struct axis *axis, char *text, const struct scenario *sc, struct error *err)
{
    struct scenario *trial = scenario_copy(sc);
    int rc = 0;
    for (char *value; !rc && (value = strsep(&text, ","));)
        if (!(rc = scenario_set(trial, axis->param->name, text_trim(value), err)))
            json_array_append_new(axis->values, json_string(text_trim(value)));
    scenario_free(trial);
    return rc;
}

int plan_vary(struct plan *p, const char *text, struct error *err)
{
    char *copy = xstrdup(text), *values = copy, *key = text_trim(strsep(&values, "="));
    int index = values ? sc_index(p->sc, key, err)
                       : fail(err, "'%.60s' has no values. Write KEY=FROM:TO:STEP or KEY=a,b,c.", text);
    for (int i = 0; index >= 0 && i < p->axis_count; i++)
        if (p->axes[i].param == sc_param(p->sc, index))
            index = fail(err, "%s is varied twice.", key);
    if (index >= 0 && p->axis_count == MAX_AXES)
        index = fail(err, "more than the limit of %d varied parameters.", MAX_AXES);
    if (index >= 0 && values) {
        struct axis *axis = &p->axes[p->axis_count++];
        *axis = (struct axis){sc_param(p->sc, index), json_array()};
        index = strchr(values, ':') && axis->param->type < PARAM_SWITCH ? add_range(axis, values, err)
                                                                        : add_list(axis, values, p->sc, err);
    }
    free(copy);
    return MIN(index, 0);
}

static int add_point(const struct plan *p, size_t point, struct batch *b, struct error *err)
{
    struct scenario *sc = scenario_copy(p->sc);
    int rc = 0;
    for (int i = p->axis_count - 1; i >= 0; i--) {
        const struct axis *axis = &p->axes[i];
        rc = rc ||
             scenario_set(
                 sc, axis->param->name,
                 json_string_value(json_array_get(axis->values, point % json_array_size(axis->values))), err);
        point /= json_array_size(axis->values);
    }
    scenario_resolve(sc);
    for (const struct scheme *const *scheme = p->schemes; !rc && *scheme; scheme++) {
        rc = lab_check(*scheme, sc, err);
        for (int i = 0; !rc && i < p->repeat; i++) {
            struct scenario *copy = scenario_copy(sc);
            copy->seed += i;
            scenario_keep_params(copy, (*scheme)->params);
            batch_add(b, *scheme, copy, p->name);
        }
    }
    scenario_free(sc);
    return rc ? -1 : 0;
}

int plan_expand(const struct plan *p, struct batch *b, int limit, struct error *err)
{
    double points = 1, schemes_asked = 0;
    for (int i = 0; i < p->axis_count; i++)
        points *= (double)json_array_size(p->axes[i].values);
    for (int i = 0; p->schemes[i]; i++)
        schemes_asked++;
    if (points * schemes_asked * p->repeat > limit)
        return fail(err, "that is %.0f runs, more than the limit of %d.", points * schemes_asked * p->repeat,
                    limit);
    for (size_t point = 0; point < (size_t)points; point++)
        if (add_point(p, point, b, err))
            return -1;
    return 0;
}

static void add_flag(struct buf *out, const char *flag, struct buf *value)
{
    buf_printf(out, " %s ", flag);
    buf_shell(out, buf_text(value));
    buf_free(value);
}

void plan_command(const struct plan *p, struct buf *out)
{
    struct buf value = {0};
    buf_str(out, p->axis_count ? "imslab sweep" : "imslab run");
    for (int i = 0; p->schemes[i]; i++)
        buf_printf(&value, "%s%s", i ? "," : "", scheme_word(p->schemes[i]));
    add_flag(out, "--scheme", &value);
    for (int i = 0; i < sc_count(p->sc); i++) {
        if (!p->sc->given[i])
            continue;
        buf_printf(&value, "%s=%s", sc_param(p->sc, i)->name, p->sc->texts[i] ? p->sc->texts[i] : "");
        param_format(sc_param(p->sc, i), p->sc->values[i], &value);
        add_flag(out, "--set", &value);
    }
    for (int i = 0; i < p->axis_count; i++) {
        buf_printf(&value, "%s=", p->axes[i].param->name);
        document_join(p->axes[i].values, &value);
        add_flag(out, "--vary", &value);
    }
    if (p->repeat > 1)
        buf_printf(out, " --repeat %d", p->repeat);
    if (p->sc->seed != 1)
        buf_printf(out, " --seed %u", p->sc->seed);
}
