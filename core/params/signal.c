#include "core/params/signal.h"

#include <ctype.h>

#include "core/base/stats.h"
#include "core/base/text.h"

enum { WALK_STEP_MS = 100 };

struct sample {
    double ms, dbm[MAX_ACCESS];
};

struct trace {
    struct sample *rows;
    int count, networks;
};

static struct sample *add_row(struct trace *t)
{
    if (t->count % 256 == 0)
        t->rows = xrealloc(t->rows, (t->count + 256) * sizeof *t->rows);
    return memset(&t->rows[t->count++], 0, sizeof *t->rows);
}

bool signal_names_file(const char *value)
{
    return *value && !text_alike(value, "walk") && !strchr(value, '|');
}

/* Reads a row's numbers and returns how many, or -1 with the first cell that is none. */
static int read_cells(char *line, double cells[MAX_ACCESS + 2], const char **bad)
{
    /* With semicolons or tabs between the cells, a comma is the decimal mark. */
    const char *separator = strchr(line, ';') ? ";" : strchr(line, '\t') ? "\t" : ",";
    int count = 0;
    for (char *c = line; *c; c++) {
        if (str_starts(c, "−")) {
            c[0] = c[1] = ' ';
            c[2] = '-';
        }
        if (*c == '"')
            *c = ' ';
        if (*c == ',' && *separator != ',')
            *c = '.';
    }
    for (char *cell, *end; count < MAX_ACCESS + 2 && (cell = strsep(&line, separator));) {
        *bad = cell = text_trim(cell);
        if (!*cell && (!line || !line[strspn(line, ",; \t")]))
            break;
        cells[count] = strtod(cell, &end);
        if (end == cell || *end || !isfinite(cells[count++]))
            return -1;
    }
    return count;
}

/* A row with a strength in it is data, whatever its first cell is. */
static bool has_strength(const char *line)
{
    for (char *end; (line = strpbrk(line, ",;\t"));) {
        line += 1 + strspn(line + 1, " \"");
        if (strtod(line, &end) < 0 || str_starts(line, "−"))
            return true;
    }
    return false;
}

/* A spreadsheet writes its errors as #REF! or #N/A, and a row with one must not pass for a comment. */
static bool is_comment(const char *start)
{
    return *start == '#' && !(isupper((unsigned char)start[1]) && has_strength(start));
}

static int read_row(struct trace *t, char *line, double *unit_ms, struct error *err)
{
    double cells[MAX_ACCESS + 2];
    const char *bad = "", *start = line + strspn(line, " \t\"");
    bool heading = !t->count && *start && !isdigit((unsigned char)*start) && !strchr("+-.", *start) &&
                   !has_strength(line);
    if (heading && (strcasestr(line, "_ms") || strcasestr(line, "(ms)") || str_starts(start, "ms")))
        *unit_ms = 1;
    if (heading || is_comment(start))
        return 0;
    int count = read_cells(line, cells, &bad);
    if (count < 0)
        return fail(err, "'%.30s' is not a number.", bad);
    if (!count)
        return 0;
    if (count < 3 || count > MAX_ACCESS + 1 || (t->count && count != t->networks + 1))
        return fail(
            err, "%d columns. Every row needs the time in seconds, then dBm for the same 2 to %d networks.",
            count, MAX_ACCESS);
    double ms = cells[0] * *unit_ms;
    if (ms < 0 || ms > 3600000 || (t->count && ms <= t->rows[t->count - 1].ms))
        return fail(err, "the time %g must be after the row before, and within 0 to 3600 s.", cells[0]);
    if (t->count == MAX_SAMPLES)
        return fail(err, "more than the limit of %d rows.", MAX_SAMPLES);
    struct sample *row = add_row(t);
    row->ms = ms;
    t->networks = count - 1;
    for (int i = 1; i < count; i++)
        if ((row->dbm[i - 1] = cells[i]) > 0 || cells[i] < -200)
            return fail(err, "%g is not a signal strength. Allowed: -200 to 0 dBm.", cells[i]);
    return 0;
}

static int read_trace(struct trace *t, const char *text, const char *name, struct error *err)
{
    char *copy = xstrdup(text), *rest = copy, *line;
    double unit_ms = 1000;
    int rc = 0;
    for (int number = 1; !rc && (line = strsep(&rest, "\n|")); number++)
        if (read_row(t, line, &unit_ms, err))
            rc = fail(err, "%s:%d: %s", name, number, err->text);
    free(copy);
    return rc || t->count ? rc : fail(err, "%s has no rows of numbers.", name);
}

char *signal_normalise(const char *csv, const char *name, struct error *err)
{
    struct trace t = {0};
    struct buf out = {0};
    int rc = read_trace(&t, csv, name, err);
    for (int i = 0; !rc && i < t.count; i++) {
        buf_printf(&out, "%.10g", t.rows[i].ms / 1000);
        for (int k = 0; k < t.networks; k++)
            buf_printf(&out, ",%g", t.rows[i].dbm[k]);
        buf_str(&out, "|");
    }
    free(t.rows);
    return out.data;
}

/* Antennas stand 100 m apart, and the UE walks from each to the next. The loss is 25 dB a decade, which puts
 * the default threshold a little past half way. */
static void walk(struct trace *t, const struct scenario *sc)
{
    struct rng rng = rng_new(sc->seed, "walk");
    double crossing = sc_num(sc, "signal.crossing"), noise = sc_num(sc, "signal.noise");
    int legs = sc_int(sc, "handovers");
    t->networks = sc_int(sc, "access_networks");
    for (int i = 0; (double)i * WALK_STEP_MS < legs * crossing; i++) {
        struct sample *row = add_row(t);
        row->ms = (double)i * WALK_STEP_MS;
        int leg = (int)(row->ms / crossing);
        double metres = 100 * (row->ms / crossing - leg);
        for (int k = 0; k < t->networks; k++) {
            double away = k == leg % t->networks ? metres : k == (leg + 1) % t->networks ? 100 - metres : 200;
            row->dbm[k] = -30 - 25 * log10(hypot(away, 5)) + noise * rng_normal(&rng);
        }
    }
}

static void decide(struct timeline *out, const struct trace *t, const struct scenario *sc)
{
    double alpha = sc_num(sc, "signal.alpha"), threshold = sc_num(sc, "signal.threshold"),
           level[MAX_ACCESS] = {0};
    double hysteresis = sc_num(sc, "signal.hysteresis"), warning = threshold + sc_num(sc, "signal.warning");
    int on = 0, warned = -1;
    timeline_add(out, STEP_AT, 0);
    for (int i = 0; i < t->count; i++) {
        int best = !on;
        for (int k = 0; k < t->networks; k++)
            level[k] = i ? alpha * level[k] + (1 - alpha) * t->rows[i].dbm[k] : t->rows[i].dbm[k];
        for (int k = 0; k < t->networks; k++)
            if (k != on && level[k] > level[best])
                best = k;
        bool leave = level[on] < threshold && level[best] > level[on] + hysteresis;
        bool warn = level[on] < warning && level[best] > level[on] - hysteresis && best != warned;
        if (!leave && !warn)
            continue;
        timeline_add(out, STEP_AT, t->rows[i].ms);
        timeline_add(out, leave ? STEP_BREAK : STEP_WARN, best + 1);
        warned = leave ? -1 : best;
        on = leave ? best : on;
    }
}

int signal_plan(struct timeline *out, const struct scenario *sc, struct error *err)
{
    const char *value = sc_text(sc, "signal.trace");
    struct trace t = {0};
    int rc = 0;
    if (signal_names_file(value))
        return fail(err, "signal.trace cannot name a file here. Allowed: walk, or the rows joined by |.");
    if (strchr(value, '|'))
        rc = read_trace(&t, value, "signal.trace", err);
    else if (sc_num(sc, "handovers") * sc_num(sc, "signal.crossing") > MAX_SAMPLES * WALK_STEP_MS)
        rc = fail(err, "signal.crossing times handovers is more than the limit of %d s.",
                  MAX_SAMPLES * WALK_STEP_MS / 1000);
    else
        walk(&t, sc);
    if (!rc && t.networks != sc_int(sc, "access_networks"))
        rc = fail(err, "signal.trace has %d networks, but access_networks is %d.", t.networks,
                  sc_int(sc, "access_networks"));
    if (!rc)
        decide(out, &t, sc);
    free(t.rows);
    return rc;
}
