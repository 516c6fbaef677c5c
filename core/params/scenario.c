#include "core/params/scenario.h"

#include <limits.h>

#include "core/base/text.h"
#include "core/params/faults.h"
#include "core/params/signal.h"
#include "core/params/timeline.h"
#include "core/params/trace.h"

enum { SLOW_SERVER_MS = 100 };

struct scenario *scenario_new(void)
{
    struct scenario *sc = xalloc(sizeof *sc);
    sc->seed = 1;
    scenario_resolve(sc);
    return sc;
}

struct scenario *scenario_copy(const struct scenario *sc)
{
    struct scenario *copy = xmemdup(sc, sizeof *sc);
    for (int i = 0; i < MAX_PARAMS; i++)
        copy->texts[i] = sc->texts[i] ? xstrdup(sc->texts[i]) : NULL;
    return copy;
}

void scenario_free(struct scenario *sc)
{
    for (int i = 0; sc && i < MAX_PARAMS; i++)
        free(sc->texts[i]);
    free(sc);
}

static int index_of(const struct scenario *sc, const char *name)
{
    int index = params_exact(name);
    for (int i = 0; index < 0 && i < sc->own_count; i++)
        index = str_eq(sc->own[i]->name, name) ? params_count() + i : -1;
    if (index < 0)
        fatal("the code asks for a parameter %s that no table defines", name);
    return index;
}

double sc_num(const struct scenario *sc, const char *name)
{
    return sc->values[index_of(sc, name)];
}

int sc_int(const struct scenario *sc, const char *name)
{
    return (int)sc_num(sc, name);
}

nsec sc_time(const struct scenario *sc, const char *name)
{
    return from_ms(sc_num(sc, name));
}

bool sc_is(const struct scenario *sc, const char *name, const char *choice)
{
    const char *at = sc_param(sc, index_of(sc, name))->choices;
    for (int i = sc_int(sc, name); i > 0; i--)
        at += strcspn(at, "|") + 1;
    return strcspn(at, "|") == strlen(choice) && str_starts(at, choice);
}

const char *sc_text(const struct scenario *sc, const char *name)
{
    const char *text = sc->texts[index_of(sc, name)];
    return text ? text : "";
}

double sc_of(const struct scenario *sc, const char *kind, const char *name)
{
    char key[64];
    int index = params_exact(format(key, sizeof key, "%s.%s", kind, name));
    return index < 0 ? 0 : sc->values[index];
}

double sc_load(const struct scenario *sc)
{
    double sum = 0;
    for (int i = 0; i < params_count(); i++)
        sum += strstr(params_at(i)->name, "load.") ? sc->values[i] : 0;
    return sum;
}

static int set_text(struct scenario *sc, int index, const char *text, struct error *err)
{
    const char *name = sc_param(sc, index)->name;
    struct timeline steps = {0};
    if (!text_is_utf8(text))
        return fail(err, "%s: the value is not UTF-8 text", name);
    int rc = str_eq(name, "timeline") ? timeline_parse(&steps, text, err)
             : str_eq(name, "faults") ? faults_parse(&(struct faults){0}, text, err)
                                      : 0;
    timeline_free(&steps);
    sc->may_read_files &= !str_eq(name, "subscribers");
    sc->may_run_phone &= !str_eq(name, "phone");
    if (!rc)
        str_set(&sc->texts[index], text);
    return rc;
}

int scenario_set(struct scenario *sc, const char *key, const char *text, struct error *err)
{
    int index = sc_index(sc, key, err);
    if (index < 0)
        return -1;
    const struct param *p = sc_param(sc, index);
    if (p->type == PARAM_TEXT ? set_text(sc, index, text, err)
                              : param_parse(p, text, &sc->values[index], err))
        return -1;
    sc->given[index] = true;
    return 0;
}

int scenario_assign(struct scenario *sc, const char *assignment, struct error *err)
{
    char *copy = xstrdup(assignment), *value = copy, *key = text_trim(strsep(&value, "="));
    int rc = value
                 ? scenario_set(sc, key, text_trim(value), err)
                 : fail(err, "'%.80s' has no value. Write KEY=VALUE, as in delay.access2=30ms.", assignment);
    free(copy);
    return rc;
}

static int set_json(struct scenario *sc, const char *key, const json_t *value, struct error *err)
{
    char text[128];
    if (json_is_object(value) && strlen(key) < 64) {
        const char *name;
        json_t *inner;
        json_object_foreach ((json_t *)value, name, inner)
            if (set_json(sc, format(text, sizeof text, "%s%s%s", key, *key ? "." : "", name), inner, err))
                return -1;
        return 0;
    }
    int index = sc_index(sc, key, err);
    if (index < 0)
        return -1;
    if (json_is_string(value))
        return scenario_set(sc, key, json_string_value(value), err);
    if (json_is_boolean(value))
        return scenario_set(sc, key, json_is_true(value) ? "on" : "off", err);
    if (!json_is_number(value))
        return fail(err, "%s: the value must be a number, a string or a boolean.", key);
    return scenario_set(sc, key,
                        format(text, sizeof text, "%.15g%s", json_number_value(value),
                               sc_param(sc, index)->type == PARAM_PERCENT ? "%" : ""),
                        err);
}

int scenario_set_json(struct scenario *sc, const json_t *object, struct error *err)
{
    if (!object)
        return 0;
    return json_is_object(object) ? set_json(sc, "", object, err)
                                  : fail(err, "params must be an object of names and values.");
}

static void suggest(struct scenario *sc, const char *name, double value)
{
    int index = index_of(sc, name);
    if (!sc->given[index])
        sc->values[index] = sc_param(sc, index)->choices ? value : MIN(value, sc_param(sc, index)->max);
}

static void apply_preset(struct scenario *sc)
{
    static const char *const kinds[] = {"delay", "jitter", "loss", "rate"};
    static const double wifi[] = {5, 3, 1, 50000}, lte[] = {25, 5, 0.1, 20000};
    char name[32];
    for (int access = 1; access <= MAX_ACCESS; access++) {
        const double *values =
            sc_is(sc, format(name, sizeof name, "radio.access%d", access), "lte") ? lte : wifi;
        for (int k = 0; k < ARRAY_LEN(kinds); k++)
            suggest(sc, format(name, sizeof name, "%s.access%d", kinds[k], access), values[k]);
    }
}

/* More than any fast scheme's round trip takes here, so that slow links alone never cause a fall-back. */
static double allowance_ms(const struct scenario *sc)
{
    double ms = 2 * sc_num(sc, "delay.ar_ar") + 2 * (sc_num(sc, "hops.access") - 1) * sc_num(sc, "delay.hop");
    for (int i = 0; i < params_count(); i++) {
        const char *name = params_at(i)->name;
        if (str_starts(name, "delay.access") || str_starts(name, "delay.backhaul") ||
            str_starts(name, "delay.core"))
            ms += 2 * sc->values[i];
        if (str_starts(name, "service.") && params_at(i)->type == PARAM_TIME)
            ms += 8 * sc->values[i] * sc_num(sc, "users");
    }
    return ms + (sc_num(sc, "users") - 1) * MAX(sc_num(sc, "users.spacing"), 2);
}

static double largest(const struct scenario *sc, const char *prefix)
{
    double most = 0;
    for (int i = 0; i < params_count(); i++)
        if (params_at(i)->type == PARAM_TIME && str_starts(params_at(i)->name, prefix))
            most = MAX(most, sc->values[i]);
    return most;
}

static double radio_ms(const struct scenario *sc)
{
    return largest(sc, "delay.access") + (sc_num(sc, "hops.access") - 1) * sc_num(sc, "delay.hop");
}

/* A transaction lasts 64 T1, and the longest round trip must fit in 40. A server that is slower than T1
 * would get each request again before it has answered the first. */
static double least_t1_ms(const struct scenario *sc)
{
    double hops = (sc_num(sc, "hops.cn") - 1) * sc_num(sc, "delay.hop"), core = largest(sc, "delay.core"),
           home = radio_ms(sc) + sc_num(sc, "delay.ar_ar") +
                  MAX(largest(sc, "delay.backhaul"), 2 * largest(sc, "delay.pgw")) + core + hops,
           beyond = MAX(MAX(sc_num(sc, "delay.internet"), core + sc_num(sc, "delay.pcscf_pcscf")),
                        MAX(2 * sc_num(sc, "delay.hss"), sc_num(sc, "delay.ha") + sc_num(sc, "delay.ha_cn"))),
           service = largest(sc, "service.");
    return ceil(MAX(2 * (home + beyond) / 40, service > SLOW_SERVER_MS ? 8 * service : 0));
}

void scenario_resolve(struct scenario *sc)
{
    for (int i = 0; i < sc_count(sc); i++)
        if (!sc->given[i])
            sc->values[i] = sc_param(sc, i)->initial;
    if (sc_is(sc, "case", "onp"))
        suggest(sc, "delay.backhaul2", 2);
    if (sc_is(sc, "attack", "forged-update") || sc_is(sc, "attack", "replayed-update"))
        suggest(sc, "location", 2); /* chord */
    if (sc_is(sc, "attack", "expired-ticket") || sc_is(sc, "attack", "stolen-ticket"))
        suggest(sc, "access.auth", 3); /* talm */
    if (sc_is(sc, "attack", "expired-ticket"))
        suggest(sc, "talm.lifetime", 2000);
    if (sc_is(sc, "preset", "typical"))
        apply_preset(sc);
    suggest(sc, "sip.t1", MAX(sc_num(sc, "sip.t1"), least_t1_ms(sc)));
    suggest(sc, "registration.expires",
            MAX(sc_num(sc, "registration.expires"),
                MAX(10 * sc_num(sc, "users") * sc_num(sc, "users.spacing"), 400 * largest(sc, "service."))));
    suggest(sc, "fallback.timeout", ceil(4 * sc_num(sc, "sip.t1") + allowance_ms(sc)));
    suggest(sc, "grace",
            30000 + (sc_int(sc, "access.auth") ? 24 * (sc_num(sc, "delay.auth") + radio_ms(sc)) : 0) +
                sc_num(sc, "delay.attach") + sc_num(sc, "fallback.timeout"));
}

static int check_subscribers(struct scenario *sc, const char *dir, struct error *err)
{
    const char *name = sc_text(sc, "subscribers");
    char whole[PATH_MAX];
    if (!*name)
        return 0;
    char *path = *name == '/' || !dir ? xstrdup(name) : xprintf("%s/%s", dir, name);
    struct subscribers *read = subscribers_read(path, err);
    int rc = read ? scenario_set(sc, "subscribers", realpath(path, whole) ? whole : path, err)
                  : fail(err, "subscribers: %s", err->text);
    if (read && read->comment_line)
        fprintf(stderr, "Note: %s:%d starts with #, so it is a comment and not a subscriber.\n", path,
                read->comment_line);
    sc->may_read_files = !rc;
    subscribers_free(read);
    free(path);
    return rc;
}

static int inline_trace(struct scenario *sc, const char *dir, struct error *err)
{
    const char *name = sc_text(sc, "signal.trace");
    if (!signal_names_file(name))
        return 0;
    char *path = *name == '/' || !dir ? xstrdup(name) : xprintf("%s/%s", dir, name);
    char *text = text_read(path, err), *rows = text ? trace_normalise(text, path, sc, err) : NULL;
    int rc = rows ? scenario_set(sc, "signal.trace", rows, err) : fail(err, "signal.trace: %s", err->text);
    free(rows);
    free(text);
    free(path);
    return rc;
}

int scenario_read_files(struct scenario *sc, const char *dir, struct error *err)
{
    return inline_trace(sc, dir, err) || check_subscribers(sc, dir, err) ? -1 : 0;
}

json_t *scenario_json(const struct scenario *sc, bool only_given)
{
    json_t *object = json_object();
    for (int i = 0; i < sc_count(sc); i++)
        if (sc->given[i] || !only_given)
            json_object_set_new(object, sc_param(sc, i)->name,
                                sc->texts[i] ? json_string(sc->texts[i])
                                             : param_value_json(sc_param(sc, i), sc->values[i]));
    return object;
}

void scenario_yaml(const struct scenario *sc, struct buf *out)
{
    buf_printf(out, "seed: %u\n", sc->seed);
    for (int i = 0; i < sc_count(sc); i++) {
        const struct param *p = sc_param(sc, i);
        buf_printf(out, "%s: ", p->name);
        if (p->type == PARAM_TEXT) {
            json_t *text = json_string(sc_text(sc, p->name)); /* a JSON string is a YAML string */
            buf_json(out, text);
            json_decref(text);
        }
        param_format(p, sc->values[i], out);
        buf_str(out, "\n");
    }
}
