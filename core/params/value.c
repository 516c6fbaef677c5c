/* Values of parameters, to and from text. */
#include "core/params/params.h"

#include "core/base/text.h"

static const struct {
    enum param_type type;
    const char *spelling;
    double factor;
} units[] = {
    {PARAM_TIME, "ms", 1},     {PARAM_TIME, "msec", 1},   {PARAM_TIME, "s", 1e3},
    {PARAM_TIME, "sec", 1e3},  {PARAM_TIME, "min", 6e4},  {PARAM_TIME, "h", 36e5},
    {PARAM_TIME, "us", 1e-3},  {PARAM_TIME, "µs", 1e-3},  {PARAM_TIME, "μs", 1e-3},
    {PARAM_PERCENT, "%", 1},   {PARAM_RATE, "kbit", 1},   {PARAM_RATE, "kbit/s", 1},
    {PARAM_RATE, "kbps", 1},   {PARAM_RATE, "mbit", 1e3}, {PARAM_RATE, "mbit/s", 1e3},
    {PARAM_RATE, "mbps", 1e3}, {PARAM_RATE, "gbit", 1e6}, {PARAM_RATE, "gbit/s", 1e6},
    {PARAM_RATE, "gbps", 1e6},
};

/* Copies the choice with this index into out; false past the last. */
static bool choice(const char *choices, int index, char out[64])
{
    for (; index > 0 && choices; index--) {
        choices = strchr(choices, '|');
        choices = choices ? choices + 1 : NULL;
    }
    if (choices)
        format(out, 64, "%.*s", (int)strcspn(choices, "|"), choices);
    return choices != NULL;
}

const char *param_unit(const struct param *p)
{
    return p->type == PARAM_TIME      ? "ms"
           : p->type == PARAM_PERCENT ? "%"
           : p->type == PARAM_RATE    ? "kbit/s"
           : p->unit                  ? p->unit
                                      : "";
}

void param_allowed(const struct param *p, struct buf *out)
{
    char name[64];
    if (p->type == PARAM_CHOICE)
        for (int i = 0; choice(p->choices, i, name); i++)
            buf_printf(out, "%s%s", i ? ", " : "", name);
    else if (p->type == PARAM_SWITCH || p->type == PARAM_TEXT)
        buf_str(out, p->type == PARAM_TEXT ? "text" : "on, off");
    else
        buf_printf(out, "%.10g to %.10g%s%s", p->min, p->max, *param_unit(p) ? " " : "", param_unit(p));
}

static int refuse(const struct param *p, const char *text, const char *why, const char *hint,
                  struct error *err)
{
    struct buf allowed = {0};
    param_allowed(p, &allowed);
    fail(err, "%s: '%.60s' %s.%s Allowed: %s.", p->name, text, why, hint, allowed.data);
    buf_free(&allowed);
    return -1;
}

static int parse_choice(const struct param *p, const char *text, double *value, struct error *err)
{
    struct guess guess = {.typed = text};
    bool is_switch = p->type == PARAM_SWITCH;
    char name[64];
    for (int i = 0; choice(is_switch ? "off|on|false|true|no|yes|0|1" : p->choices, i, name); i++) {
        if (text_alike(text, name)) {
            *value = is_switch ? i % 2 : i;
            return 0;
        }
        guess_offer(&guess, name);
    }
    return refuse(p, text, "is not a choice", guess.hint, err);
}

static int parse_number(const struct param *p, const char *text, double *value, struct error *err)
{
    char *end, rest[32];
    double number = strtod(text, &end), factor = NAN;
    if (end == text || !isfinite(number) || strpbrk(text, "xX"))
        return refuse(p, text, "is not a number", "", err);
    if (*end == ',')
        return refuse(p, text, "has a comma, which could mean decimals or thousands", " Write 1.5 or 1500.",
                      err);
    const char *unit = text_trim(COPY(rest, end));
    if (!*unit || !strcasecmp(unit, param_unit(p)))
        factor = 1;
    for (int i = 0; i < ARRAY_LEN(units); i++)
        if (units[i].type == p->type && !strcasecmp(unit, units[i].spelling))
            factor = units[i].factor;
    if (isnan(factor))
        return refuse(p, text, "has an unknown unit",
                      p->type == PARAM_TIME   ? " Use us, ms, s, min or h."
                      : p->type == PARAM_RATE ? " Use kbit, Mbit or Gbit."
                                              : "",
                      err);
    if (p->type == PARAM_PERCENT && !*unit && number > 0 && number <= 1)
        return refuse(p, text, "could be a fraction or a percentage", " Write it with %, as in 5%.", err);
    number = round(number * factor * 1e6) / 1e6;
    if (p->type == PARAM_COUNT && number != floor(number))
        return refuse(p, text, "is not a whole number", "", err);
    if (number < p->min || number > p->max)
        return refuse(p, text, "is out of range", "", err);
    *value = number + 0.0; /* not -0 */
    return 0;
}

int param_parse(const struct param *p, const char *text, double *value, struct error *err)
{
    char *copy = xstrdup(text);
    int rc = (p->type == PARAM_CHOICE || p->type == PARAM_SWITCH ? parse_choice : parse_number)(
        p, text_trim(copy), value, err);
    free(copy);
    return rc;
}

void param_format(const struct param *p, double value, struct buf *out)
{
    char name[64] = "";
    if (p->type == PARAM_CHOICE || p->type == PARAM_SWITCH) {
        choice(p->choices ? p->choices : "off|on", (int)value, name);
        buf_str(out, name);
    } else if (p->type != PARAM_TEXT) {
        buf_printf(out, "%.15g%s", value,
                   p->type == PARAM_NUMBER ? ""
                   : p->type == PARAM_RATE ? "kbit"
                                           : param_unit(p));
    }
}

json_t *param_value_json(const struct param *p, double value)
{
    char name[64] = "";
    if (p->type == PARAM_CHOICE)
        choice(p->choices, (int)value, name);
    if (p->type == PARAM_CHOICE || p->type == PARAM_TEXT)
        return json_string(name);
    return p->type == PARAM_SWITCH ? json_boolean(value != 0) : json_round(value, 6);
}

json_t *param_json(const struct param *p)
{
    static const char *const types[] = {"time", "count",  "number", "percent",
                                        "rate", "switch", "choice", "text"};
    json_t *entry =
        json_pack("{ss ss ss so sb ss}", "name", p->name, "type", types[p->type], "unit", param_unit(p),
                  "default", param_value_json(p, p->initial), "derived", p->derived, "help", p->help);
    char name[64];
    if (p->type < PARAM_SWITCH)
        json_object_update_new(
            entry, json_pack("{so so}", "min", json_round(p->min, 6), "max", json_round(p->max, 6)));
    if (p->type == PARAM_CHOICE)
        json_object_set_new(entry, "choices", json_array());
    for (int k = 0; choice(p->choices, k, name); k++)
        json_array_append_new(json_object_get(entry, "choices"), json_string(name));
    return entry;
}

json_t *params_json(void)
{
    json_t *list = json_array();
    for (int i = 0; i < params_count(); i++)
        json_array_append_new(list, param_json(params_at(i)));
    return list;
}
