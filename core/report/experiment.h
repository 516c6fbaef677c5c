/* Experiments: a figure or a table as a data file. docs/experiments.md describes the format. */
#pragma once

#include "core/report/chart.h"
#include "core/run/batch.h"
#include "core/run/choice.h"

enum { MAX_SERIES = 12, MAX_POINTS = 64, MAX_METRICS = 4, MAX_EXPERIMENTS = 128 };

struct cell {
    struct scenario *sc; /* resolved */
    int *tasks, runs;    /* in the batch; an exact result needs only one */
};

struct series {
    char name[48];
    const struct scheme *scheme;
    struct cell cells[MAX_POINTS];
};

struct experiment {
    char id[120]; /* from its file's name, and fit to name its charts */
    json_t *file; /* as it was read */
    const char *metrics[MAX_METRICS + 1];
    struct series series[MAX_SERIES];
    int series_count, point_count, repeat;
    double quantiles[MAX_METRICS]; /* in percent; with any, each has a chart of the one metric */
    int quantile_count;
    int reference; /* the series that the others are compared with, or -1 */
    double x[MAX_POINTS];
    const char *settings[MAX_POINTS]; /* the points' names, if x is no number */
    double scatter_ms;                /* each run's dwell is longer by a random part of this */
    bool total, lab, quick;
    struct wording wording;
    const char *engine; /* borrowed while it loads */
};

/* name is a built-in experiment's id or, if files are allowed, a path. With a NULL engine it runs in virtual
 * time, unless its file says otherwise. Returns NULL with a message. */
struct experiment *experiment_load(const char *name, bool files, bool quick, const char *engine,
                                   struct error *err);
void experiment_free(struct experiment *e);
/* A new array of the built-in ones, each with id, title and source. */
json_t *experiment_list(void);
/* The text of a built-in one, or NULL with a suggestion. */
const char *experiment_text(const char *id, struct error *err);
/* Takes an array that ends in NULL, and numbers each id whose charts would have the names of an earlier
 * one's. */
void experiments_name_apart(struct experiment **list);
/* How many runs experiment_plan adds at most. */
long experiment_runs(const struct experiment *e);
/* Adds its runs to a batch, which must have resume set so that experiments share the runs that are equal. */
void experiment_plan(struct experiment *e, struct batch *b);
/* For a batch's extend, with an array of experiments that ends in NULL: adds seeds at each point where a
 * claim's interval leaves its verdict in doubt. */
void experiments_extend(void *experiments, struct batch *b);
/* A new object from the runs so far: id, title, source, why, charts and claims. */
json_t *experiment_result(const struct experiment *e, const struct batch *b);
