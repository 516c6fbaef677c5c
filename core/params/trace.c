#include "core/params/trace.h"

#include <ctype.h>
#include <math.h>
#include <strings.h>
#include <time.h>

#include "core/base/text.h"
#include "core/params/heading.h"

enum { LONGEST_MS = 3600000, LINE_BYTES = 4096 };
#define LATEST_EPOCH_MS 1e13L /* the year 2286 */

struct row {
    char text[2 * LINE_BYTES], *cells[TRACE_COLUMNS + 1];
    int count;
};

struct reader {
    struct trace *trace;
    const struct scenario *sc;
    const char *above[2], *comment; /* the last two lines before the first sample, and the last comment */
    char separator;                 /* 0 until the first sample */
    int width;
    struct columns columns;
    long double origin_ms;
};

struct sample *trace_add(struct trace *t)
{
    if (t->count % 256 == 0)
        t->rows = xrealloc(t->rows, (t->count + 256) * sizeof *t->rows);
    return memset(&t->rows[t->count++], 0, sizeof *t->rows);
}

static bool is_unit(const char *word)
{
    return time_unit_ms(word) > 0 || !strcasecmp(word, "dBm");
}

/* Between spaces, "(ms)" and the "dBm" of "-60 dBm" belong to the cell before. */
static bool continues_cell(const char *text)
{
    char word[16];
    return *text == '(' || *text == '[' ||
           is_unit(format(word, sizeof word, "%.*s", (int)strcspn(text, " \t"), text));
}

/* Cells lose their quotes and the spaces around them. Empty ones at the end do not count. */
static void split(const char *line, char separator, struct row *r)
{
    char *out = r->text, *cell = out;
    bool quoted = false;
    int count = r->count = 0;
    for (const char *c = line + (separator == ' ' ? strspn(line, " \t") : 0); count <= TRACE_COLUMNS; c++) {
        bool blank = *c == ' ' || *c == '\t', last = !*c || (!quoted && blank && c[1] == '#' && c[2] == ' ');
        if (separator == ' ' && blank && !last)
            c += strspn(c + 1, " \t");
        if (last || (!quoted && (separator == ' ' ? blank && !continues_cell(c + 1) : *c == separator))) {
            *out++ = 0;
            r->cells[count++] = text_trim(cell);
            r->count = *r->cells[count - 1] ? count : r->count;
            cell = out;
        } else if (*c == '"') {
            quoted = !quoted;
        } else if (str_starts(c, "−") || str_starts(c, "–")) {
            *out++ = '-';
            c += strlen("−") - 1;
        } else {
            *out++ = *c;
        }
        if (last)
            break;
    }
}

/* Returns what follows the number, or NULL if there is none. A comma is a decimal mark unless it also
 * separates the cells, where "1,200" could be either. */
static const char *number_of(const char *cell, char separator, long double *value)
{
    char text[64], *end, *comma = strchr(COPY(text, cell), ',');
    if (comma && (separator != ',' || strspn(comma + 1, "0123456789") != 3))
        *comma = '.';
    *value = strtold(text, &end);
    const char *rest = cell + (end - text);
    return end == text || !isfinite(*value) || strpbrk(text, "xX") ? NULL : rest + strspn(rest, " ");
}

static bool is_number(const char *cell, char separator, long double *value)
{
    const char *rest = number_of(cell, separator, value);
    return rest && (!*rest || is_unit(rest));
}

/* The separator with which a line has two numbers, or one that it starts with; else 0. */
static char separator_of(const char *line, struct row *r)
{
    long double value;
    for (const char *separator = ";\t, "; *separator; separator++) {
        int numbers = 0;
        split(line, *separator, r);
        for (int i = 0; i < r->count; i++)
            numbers += is_number(r->cells[i], *separator, &value);
        bool spaced = *separator == ',' && r->count > 1 && strchr(r->cells[1], ' ') &&
                      !is_number(r->cells[1], ',', &value) && strchr(r->cells[1], '-');
        if (r->count > 1 && !spaced && (numbers >= 2 || is_number(r->cells[0], *separator, &value)))
            return *separator;
    }
    return 0;
}

/* 2024-05-01T10:00:00.2, or only a time of day. A zone is the same in every row, so it is left out. */
static bool read_clock(const char *cell, long double *ms)
{
    struct tm when = {.tm_year = 70, .tm_mday = 1};
    const char *rest = strlen(cell) > 11 && cell[4] == '-' ? strptime(cell, "%Y-%m-%d", &when) : NULL;
    if (!(rest = strptime(rest && *rest ? rest + 1 : cell, "%H:%M:%S", &when)))
        return false;
    char fraction[24];
    size_t digits = *rest == '.' || *rest == ',' ? strspn(rest + 1, "0123456789") : 0;
    *ms = 1000 *
          (timegm(&when) +
           strtold(format(fraction, sizeof fraction, "0.%.*s", (int)digits, digits ? rest + 1 : ""), NULL));
    return strchr("Z+-", rest[digits + !!digits]);
}

static int read_time(struct reader *r, const char *cell, double *out, struct error *err)
{
    long double ms;
    if (!read_clock(cell, &ms)) {
        const char *rest = number_of(cell, r->separator, &ms);
        double own = rest ? time_unit_ms(rest) : 0, unit = r->columns.unit_ms;
        if (!rest || (*rest && own == 0))
            return fail(err, "'%.30s' is not a number.", cell);
        if (own > 0 && unit > 0 && own != unit)
            return fail(err, "'%.30s' has another unit than the column's heading.", cell);
        ms *= own > 0 ? own : unit > 0 ? unit : 1000;
    }
    if (ms > LATEST_EPOCH_MS)
        return fail(err,
                    "the time %.30s is too large. If it is not in seconds, put its unit in the heading, as "
                    "in time_ms.",
                    cell);
    if (!r->trace->count && ms > LONGEST_MS)
        r->origin_ms = ms;
    *out = (double)roundl((ms - r->origin_ms) * 1000) / 1000;
    if (*out < 0 || *out > LONGEST_MS || (r->trace->count && *out <= r->trace->rows[r->trace->count - 1].ms))
        return fail(err, "the time %.30s must be after the row before, and within 0 to %d s of the start.",
                    cell, LONGEST_MS / 1000);
    return 0;
}

static int read_sample(struct reader *r, const struct row *row, struct error *err)
{
    const struct columns *c = &r->columns;
    struct sample sample = {0};
    long double dbm;
    if (row->count > r->width)
        return fail(err, "%d columns, where %d are expected.", row->count, r->width);
    if (r->trace->count == MAX_SAMPLES)
        return fail(err, "more than the limit of %d rows.", MAX_SAMPLES);
    if (read_time(r, c->time < row->count ? row->cells[c->time] : "", &sample.ms, err))
        return -1;
    for (int k = 0; k < c->networks; k++) {
        const char *cell = c->strengths[k] < row->count ? row->cells[c->strengths[k]] : "",
                   *rest = number_of(cell, r->separator, &dbm);
        if (!rest || (*rest && strcasecmp(rest, "dBm") != 0))
            return fail(err, "'%.30s' is not a number. Every row needs dBm for each of the %d networks.",
                        cell, c->networks);
        if (dbm > 0 || dbm < -200)
            return fail(err, "%Lg is not a signal strength. Allowed: -200 to 0 dBm.", dbm);
        sample.dbm[k] = (double)dbm;
    }
    *trace_add(r->trace) = sample;
    return 0;
}

static bool only_units(const struct row *r)
{
    char word[16];
    int strengths = 0;
    for (int i = 0; i < r->count; i++) {
        const char *bare = r->cells[i] + strspn(r->cells[i], "([");
        format(word, sizeof word, "%.*s", (int)strcspn(bare, ")]"), bare);
        strengths += !strcasecmp(word, "dBm");
        if (*word && !is_unit(word))
            return false;
    }
    return strengths;
}

static int read_headings(struct reader *r, const char *line, const char *units, const struct row *first,
                         struct error *err)
{
    struct row names, second = {.count = 0};
    char *headings[TRACE_COLUMNS] = {0};
    bool negative[TRACE_COLUMNS] = {0};
    long double value;
    split(line, r->separator, &names);
    if (units)
        split(units, r->separator, &second);
    /* R, and pandas between spaces, give the rows' numbers no heading. */
    int shift = first->count == names.count + 1 &&
                (str_eq(first->cells[0], "0") || str_eq(first->cells[0], "1")) &&
                is_number(first->cells[1], r->separator, &value) && value >= 0 && r->separator != ',';
    r->width = names.count + shift;
    if (r->width > TRACE_COLUMNS)
        return fail(err, "more than the limit of %d columns.", TRACE_COLUMNS);
    if (first->count > r->width)
        return fail(err, "%d columns, but the heading '%.40s' has %d. Start a remark with #.", first->count,
                    line, names.count);
    for (int i = 0; i < r->width; i++) {
        headings[i] = i < shift ? xstrdup("")
                      : i - shift < second.count
                          ? xprintf("%s %s", names.cells[i - shift], second.cells[i - shift])
                          : xstrdup(names.cells[i - shift]);
        negative[i] = i < first->count && is_number(first->cells[i], r->separator, &value) && value <= 0;
    }
    int rc = columns_find(&r->columns, headings, negative, r->width, r->sc, err);
    for (int i = 0; i < r->width; i++)
        free(headings[i]);
    return rc;
}

/* NumPy and gnuplot write the headings behind a #. Only a line that heads every column is taken for that. */
static bool heads_columns(struct reader *r, const char *comment, const struct row *first)
{
    struct row names;
    struct error not_a_heading;
    split(comment, r->separator, &names);
    return names.count == first->count && !strchr(comment, ':') &&
           !read_headings(r, comment, NULL, first, &not_a_heading) &&
           (strcasestr(comment, "dbm") || strcasestr(comment, "lte"));
}

static int find_columns(struct reader *r, const struct row *first, struct error *err)
{
    struct row last;
    if (r->above[1]) {
        split(r->above[1], r->separator, &last);
        bool units = r->above[0] && only_units(&last);
        return read_headings(r, r->above[!units], units ? r->above[1] : NULL, first, err);
    }
    if (r->comment && heads_columns(r, r->comment, first))
        return 0;
    if (first->count < 3 || first->count > MAX_ACCESS + 1)
        return fail(err,
                    "%d columns and no headings. Every row needs the time in seconds, then dBm for the same "
                    "2 to %d networks.",
                    first->count, MAX_ACCESS);
    r->width = first->count;
    r->columns = (struct columns){.strengths = {1, 2, 3, 4}, .networks = first->count - 1};
    return 0;
}

static int read_line(struct reader *r, const char *line, struct error *err)
{
    struct row row;
    const char *start = line + strspn(line, " \t\"");
    if (strlen(line) >= LINE_BYTES)
        return fail(err, "the line is longer than the limit of %d bytes.", LINE_BYTES);
    if (!start[strspn(start, ",; \t\"")])
        return 0;
    /* A spreadsheet writes its errors as #REF! or #N/A, and a row with one must not pass for a comment. */
    if ((*start == '#' && !(isupper((unsigned char)start[1]) &&
                            strchr("!?/", start[strcspn(start, "!?/ ")]) && separator_of(line, &row))) ||
        str_starts(start, "//")) {
        r->comment = start + strspn(start, "#/ ");
        return 0;
    }
    if (r->separator) {
        split(line, r->separator, &row);
    } else if (!(r->separator = separator_of(line, &row))) {
        r->above[0] = r->above[1];
        r->above[1] = line;
        return 0;
    } else if (find_columns(r, &row, err)) {
        return -1;
    }
    return read_sample(r, &row, err);
}

int trace_read(struct trace *t, const char *text, const char *name, const struct scenario *sc,
               struct error *err)
{
    struct reader r = {t, sc};
    char *copy = xstrdup(text), *rest = copy, *line;
    const char *row_end = strstr(text, "|\n") || !strchr(text_trim(copy), '\n') ? "\n|" : "\n";
    int rc = 0;
    for (int number = 1; !rc && (line = strsep(&rest, row_end)); number++)
        if (read_line(&r, line, err))
            rc = fail(err, "%s:%d: %s", name, number, err->text);
    free(copy);
    t->networks = r.columns.networks;
    return rc || t->count ? rc : fail(err, "%s has no rows of numbers.", name);
}

char *trace_normalise(const char *text, const char *name, const struct scenario *sc, struct error *err)
{
    struct trace t = {0};
    struct buf out = {0};
    int rc = trace_read(&t, text, name, sc, err);
    for (int i = 0; !rc && i < t.count; i++) {
        buf_printf(&out, "%.10g", t.rows[i].ms / 1000);
        for (int k = 0; k < t.networks; k++)
            buf_printf(&out, ",%g", t.rows[i].dbm[k]);
        buf_str(&out, "|");
    }
    free(t.rows);
    return out.data;
}
