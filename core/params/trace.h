/* Signal traces as people export them: a table with a time and the strength of each access network. */
#pragma once

#include "core/params/scenario.h"

enum { MAX_SAMPLES = 50000, TRACE_COLUMNS = 64 };

struct sample {
    double ms, dbm[MAX_ACCESS];
};

/* Start it as {0}, and free its rows. */
struct trace {
    struct sample *rows;
    int count, networks;
};

/* Appends a row of zeros. */
struct sample *trace_add(struct trace *t);
/* Reads lines, or rows joined by |. The scenario's radios say which network a Wi-Fi or LTE column is. */
int trace_read(struct trace *t, const char *text, const char *name, const struct scenario *sc,
               struct error *err);
/* The same, to the form that a scenario keeps: seconds and dBm, in rows joined by |. A new string, or NULL.
 */
char *trace_normalise(const char *text, const char *name, const struct scenario *sc, struct error *err);
