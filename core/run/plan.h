/* What a user asks to have run: schemes, a scenario, repeats and the parameters to vary. The command line and
 * the web API both build one. Functions that take err return 0, or -1 with a message for the user. */
#pragma once

#include "core/run/batch.h"
#include "core/run/choice.h"

#define SENT_PATH "mine.c" /* what messages call a source that a request has sent */

enum { MAX_AXES = 6, MAX_REPEAT = 10000 };

struct axis {
    const struct param *param;
    json_t *values; /* strings */
};

struct plan {
    const struct scheme *schemes[MAX_SCHEMES + 1];
    struct scenario *sc;
    char *name;
    int repeat; /* with the seeds that follow the scenario's */
    struct axis axes[MAX_AXES];
    int axis_count;
    bool takes_source; /* a request may bring a scheme's code, or run a stored one again */
};

void plan_init(struct plan *p);
void plan_free(struct plan *p);
int plan_read_file(struct plan *p, const char *path, struct error *err);
/* The same for UTF-8 text. With a NULL dir it may name no file. */
int plan_read_text(struct plan *p, const char *name, const char *text, const char *dir, struct error *err);
/* An object with any of schemes, params, name, seed, repeat, vary and source. It may name no file. */
int plan_read_json(struct plan *p, const json_t *request, struct error *err);
/* A new object that plan_read_json reads back, but for vary. */
json_t *plan_json(const struct plan *p);
int plan_from_run(struct plan *p, const json_t *run, struct error *err);
/* Sets the schemes, and adds the parameters of those that are files. */
int plan_schemes(struct plan *p, const char *text, const struct wording *w, struct error *err);
/* Sets name, schemes, seed or repeat from text. Returns 1 for any other key. */
int plan_set(struct plan *p, const char *key, const char *text, struct error *err);
/* Takes KEY=FROM:TO:STEP or KEY=a,b,c. */
int plan_vary(struct plan *p, const char *text, struct error *err);
/* Checks every run of the plan and adds it, unless there are more than limit. */
int plan_expand(const struct plan *p, struct batch *b, int limit, struct error *err);
/* Appends the command that does the same. */
void plan_command(const struct plan *p, struct buf *out);
