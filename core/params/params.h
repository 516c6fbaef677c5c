/* The parameters. One table defines each; flags, scenario files, the web form and the reference page all
 * come from it. */
#pragma once

#include "core/base/json.h"

enum { MAX_ACCESS = 4, MAX_USERS = 100000, MAX_PARAMS = 216, MAX_DELAY_MS = 5000 };

enum param_type {
    PARAM_TIME,    /* ms */
    PARAM_COUNT,   /* whole */
    PARAM_NUMBER,  /* in its unit */
    PARAM_PERCENT, /* 0 to 100 */
    PARAM_RATE,    /* kbit/s */
    PARAM_SWITCH,  /* 0 or 1 */
    PARAM_CHOICE,  /* an index into choices */
    PARAM_TEXT,
};

struct param {
    const char *name;
    enum param_type type;
    double min, max, initial;
    const char *help;
    const char *choices; /* separated by | */
    const char *unit;    /* of a PARAM_NUMBER */
    bool derived;        /* unless it is set, other parameters decide its value, as help says */
};

/* Adds parameters, up to a NULL name, before the first scenario is made. The table must last. */
void params_register(const struct param *table);
int params_count(void);
const struct param *params_at(int index);
/* The index of the name as a user may spell it, or -1 with a suggestion. err may be NULL. */
int params_index(const char *name, struct error *err);
/* The same for a name as the table spells it. */
int params_exact(const char *name);

/* Reads a value as users write it, such as "0.5s", "10 ms", "5%", "2Mbit" or "On". */
int param_parse(const struct param *p, const char *text, double *value, struct error *err);
/* Appends a value as param_parse reads it. */
void param_format(const struct param *p, double value, struct buf *out);
const char *param_unit(const struct param *p);
/* Appends what p allows, in words. */
void param_allowed(const struct param *p, struct buf *out);
/* A new JSON value: a number in the unit, a boolean or a string. */
json_t *param_value_json(const struct param *p, double value);
/* A new object that describes one. */
json_t *param_json(const struct param *p);
/* A new array that describes every parameter. */
json_t *params_json(void);
