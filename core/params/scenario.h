/* A value for every parameter. Functions that take err return 0, or -1 with a message for the user. */
#pragma once

#include "core/params/params.h"

#include "core/base/clock.h"
#include "core/params/subscribers.h"

enum { MAX_OWN_PARAMS = 24 };

struct scenario {
    uint32_t seed;
    double values[MAX_PARAMS];
    char *texts[MAX_PARAMS];
    bool given[MAX_PARAMS]; /* set by the user, so no other parameter changes it */
    bool may_read_files;    /* it comes from the user's own command line or files, and not from the network */
    bool may_run_phone;     /* the command line has named it */
    const struct subscribers *subscribers; /* in a lab's process, those of that parameter; else NULL */
    /* The parameters of scheme files. Their indexes follow those of the table. */
    const struct param *own[MAX_OWN_PARAMS];
    int own_count;
};

/* The caller frees these with scenario_free. */
struct scenario *scenario_new(void);
struct scenario *scenario_copy(const struct scenario *sc);
void scenario_free(struct scenario *sc);

/* Adds a scheme file's parameters, up to a NULL name; they must last. One that is there already with the same
 * meaning is shared. */
int scenario_add_params(struct scenario *sc, const struct param *table, struct error *err);
/* Takes out every added parameter that this table lacks. */
void scenario_keep_params(struct scenario *sc, const struct param *table);
/* As params_count, params_at and params_index, with the added parameters. */
int sc_count(const struct scenario *sc);
const struct param *sc_param(const struct scenario *sc, int index);
int sc_index(const struct scenario *sc, const char *name, struct error *err);

int scenario_set(struct scenario *sc, const char *key, const char *text, struct error *err);
/* Takes KEY=VALUE. */
int scenario_assign(struct scenario *sc, const char *assignment, struct error *err);
/* Takes an object, nested or dotted, of what scenario_json writes or scenario_set reads. */
int scenario_set_json(struct scenario *sc, const json_t *object, struct error *err);
/* Works out the defaults that depend on other parameters. Call it after the last change. */
void scenario_resolve(struct scenario *sc);
/* Reads the file that signal.trace names into the scenario. That of subscribers is only checked, and its path
 * made absolute. A relative path starts at dir. */
int scenario_read_files(struct scenario *sc, const char *dir, struct error *err);

/* Readers take the exact name of a parameter, and end the process on any other. */
double sc_num(const struct scenario *sc, const char *name);
int sc_int(const struct scenario *sc, const char *name);
nsec sc_time(const struct scenario *sc, const char *name);
bool sc_is(const struct scenario *sc, const char *name, const char *choice);
const char *sc_text(const struct scenario *sc, const char *name);

/* Whether a program, such as a softphone, is in the UE's place. */
static inline bool sc_has_phone(const struct scenario *sc)
{
    return *sc_text(sc, "phone");
}

/* The value of KIND.NAME, such as delay.hss; 0 if there is no such parameter. */
double sc_of(const struct scenario *sc, const char *kind, const char *name);
/* The background requests a second, to all nodes. */
double sc_load(const struct scenario *sc);

/* A new object with every value, or only those that were given. */
json_t *scenario_json(const struct scenario *sc, bool only_given);
/* Appends every value and the seed as a scenario file. */
void scenario_yaml(const struct scenario *sc, struct buf *out);
