/* A chart as SVG that stands alone. A page that inlines it can restyle the classes chart and paper. */
#include "core/report/chart.h"
#include "roles/schemes/scheme.h"

enum {

    LEFT = 84,
    PLOT = 486, /* its width, unless categories need more */
    CATEGORY_MARK = 30,
    TOP = 44,
    BOTTOM = 350,
    LEGEND_GAP = 20,
    LEGEND_WIDTH = 220, /* at least */
    CHARACTER = 8,      /* pixels, at most */
    COLOURS = 10,
    LEGEND_NAMES = 10
};

/* After Okabe and Ito's palette, which holds up under the common kinds of colour blindness. */
static const char *const colours[COLOURS] = {"#d55e00", "#3fa3d8", "#009e73", "#0050a0", "#b85c9c",
                                             "#777777", "#c89000", "#665020", "#303030", "#6a3fb5"};

/* Each series has a mark of its own too, so that a chart reads in grey. They are paths from the middle. */
static const char *const marks[LEGEND_NAMES] = {"m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
                                                "m-3.5-3.5h7v7h-7z",
                                                "m0-4.5l4.5 8h-9z",
                                                "m0 4.5l4.5-8h-9z",
                                                "m0-5l5 5-5 5-5-5z",
                                                "m-4-4l8 8m0-8l-8 8",
                                                "m-5 0h10m-5-5v10",
                                                "m-4.5 0l8-4.5v9z",
                                                "m4.5 0l-8-4.5v9z",
                                                "m-4-4h8l-8 8h8z"};

static const struct kind {
    const char *name, *legend;
    const char *dashes; /* NULL for marks */
} kinds[] = {
    {"predicted", "Predicted", "none"},    {"equation", "Paper's equation", "8 5"},
    {"alternative", NULL, "2 4"},          {"published", "Published", NULL},
    {"simulation", "Simulated", NULL},     {"measured", "Measured", NULL},
    {"signal", "Smoothed signal", "none"}, {"move", "The phone moves here", NULL},
};

struct scale {
    double low, high, step;
    int from, to; /* pixels */
    bool log;
};

struct canvas {
    const json_t *chart;
    struct buf *out;
    struct scale x, y;
    json_t *names; /* to their place in the legend */
    size_t categories;
    int legend_width;
    bool intervals;
    bool real, virtual; /* the engines that made its points */
};

static double place(const struct scale *s, double value)
{
    return s->from + (s->to - s->from) * ((s->log ? log10(MAX(value, pow(10, s->low))) : value) - s->low) /
                         (s->high - s->low);
}

static void round_out(struct scale *s, bool widen)
{
    if (s->low > s->high)
        s->low = s->high = 0;
    if (s->log) {
        s->low = floor(log10(s->low));
        s->high = ceil(log10(s->high));
    }
    if (s->low == s->high) {
        double margin = s->low == 0 ? 1 : fabs(s->low) / 2;
        s->low -= widen ? 0 : margin;
        s->high += margin;
    }
    double rough = (s->high - s->low) / 6, unit = pow(10, floor(log10(rough)));
    s->step = s->log ? 1 : unit * (rough > 5 * unit ? 10 : rough > 2 * unit ? 5 : rough > unit ? 2 : 1);
    double margin = s->log ? 0 : (s->high - s->low) / 25;
    s->low = widen ? floor(s->low / s->step) * s->step : s->low - margin;
    s->high = widen ? ceil(s->high / s->step) * s->step : s->high + margin;
}

static struct interval interval_of(const json_t *point)
{
    double y = json_num(point, "y"), ci = json_num(point, "ci");
    return isnan(ci) ? (struct interval){json_num(point, "low"), json_num(point, "high")}
                     : (struct interval){y - ci, y + ci};
}

static void measure(struct canvas *c)
{
    size_t i, k;
    json_t *series, *point;
    bool log_y = json_is_true(json_at(c->chart, "log_y"));
    c->x = (struct scale){INFINITY, -INFINITY, .from = LEFT, .to = LEFT + PLOT,
                          .log = json_is_true(json_at(c->chart, "log_x"))};
    bool floats = json_is_true(json_at(c->chart, "floating"));
    c->y = (struct scale){log_y || floats ? INFINITY : 0, floats ? -INFINITY : 0, .from = BOTTOM, .to = TOP,
                          .log = log_y};
    json_array_foreach (json_at(c->chart, "series"), i, series) {
        if (!json_object_get(c->names, json_text(series, "name")))
            json_object_set_new(c->names, json_text(series, "name"),
                                json_integer((json_int_t)json_object_size(c->names)));
        c->legend_width = MAX(c->legend_width, 64 + CHARACTER * (int)strlen(json_text(series, "name")));
        json_array_foreach (json_at(series, "points"), k, point) {
            double x = json_num(point, "x"), y = json_num(point, "y");
            c->intervals |= interval_of(point).high > interval_of(point).low;
            c->real |= str_eq(json_text(point, "engine"), "real");
            c->virtual |= str_eq(json_text(point, "engine"), "virtual");
            c->x.low = fmin(c->x.low, x);
            c->x.high = fmax(c->x.high, x);
            c->y.low = log_y && y <= 0 ? c->y.low : fmin(c->y.low, y);
            c->y.high = fmax(c->y.high, y + fmin(fmax(interval_of(point).high - y, 0), fabs(y) / 2));
        }
    }
    c->x.log &= c->x.low > 0 && c->x.low <= c->x.high;
    c->y.log &= c->y.low <= c->y.high;
    round_out(&c->x, false);
    round_out(&c->y, true);
    if (c->categories)
        c->x = (struct scale){
            -0.5, (double)c->categories - 0.5, 1, LEFT,
            LEFT + MAX(PLOT, (int)(c->categories * json_object_size(c->names)) * CATEGORY_MARK)};
}

static void label(struct canvas *c, double x, double y, const char *attributes, const char *text)
{
    buf_printf(c->out, "<text x=\"%.1f\" y=\"%.1f\" %s>", x, y, attributes);
    buf_xml(c->out, text);
    buf_str(c->out, "</text>\n");
}

static void draw_axes(struct canvas *c)
{
    char text[96];
    for (int i = 0; c->y.low + i * c->y.step <= c->y.high + c->y.step / 100; i++) {
        double tick = c->y.low + i * c->y.step, value = c->y.log ? pow(10, tick) : tick,
               y = place(&c->y, value);
        buf_printf(c->out, "<path d=\"M%d %.1fH%d\" stroke=\"currentColor\" opacity=\"%s\"/>", LEFT, y,
                   c->x.to, i ? ".12" : ".6");
        label(c, LEFT - 7, y + 4, "text-anchor=\"end\"", format(text, sizeof text, "%.8g", value));
    }
    for (int i = 0; (ceil(c->x.low / c->x.step) + i) * c->x.step <= c->x.high; i++) {
        double tick = (ceil(c->x.low / c->x.step) + i) * c->x.step + 0.0,
               value = c->x.log ? pow(10, tick) : tick, x = place(&c->x, value);
        buf_printf(c->out, "<path d=\"M%.1f %dv5\" stroke=\"currentColor\"/>", x, BOTTOM);
        if (c->categories && i)
            buf_printf(c->out, "<path d=\"M%.1f %dV%d\" stroke=\"currentColor\" opacity=\".25\"/>",
                       place(&c->x, tick - 0.5), TOP, BOTTOM);
        if (!c->categories)
            label(c, x, BOTTOM + 19, "text-anchor=\"middle\"", format(text, sizeof text, "%.6g", value));
        else
            label(c, x, BOTTOM + 17,
                  c->categories > 4
                      ? format(text, sizeof text,
                               "text-anchor=\"end\" font-size=\"11\" transform=\"rotate(-32 %.1f %d)\"", x,
                               BOTTOM + 12)
                      : "text-anchor=\"middle\"",
                  json_string_value(json_array_get(json_at(c->chart, "categories"), i)));
    }
    label(c, (LEFT + c->x.to) / 2.0, BOTTOM + (c->categories > 4 ? 76 : 42), "text-anchor=\"middle\"",
          json_text(c->chart, json_at(c->chart, "x_words") ? "x_words" : "x_label"));
    int room = BOTTOM - TOP + 60, letters = (int)strlen(json_text(c->chart, "y_label"));
    label(c, -(TOP + BOTTOM) / 2.0, 16,
          format(text, sizeof text, "text-anchor=\"middle\" transform=\"rotate(-90)\" font-size=\"%d\"",
                 MIN(13, 19 * room / 10 / MAX(letters, 1))),
          json_text(c->chart, "y_label"));
    label(c, 14, 24, "font-size=\"15\" font-weight=\"600\"", json_text(c->chart, "title"));
}

/* A scheme has the same colour in every chart. */
static const char *colour_of(const struct canvas *c, const char *name)
{
    for (int i = 0; schemes[i]; i++)
        if (str_eq(schemes[i]->title, name))
            return colours[i % COLOURS];
    return colours[json_integer_value(json_object_get(c->names, name)) % COLOURS];
}

/* A published value is the series' mark, larger and hollow. */
static void draw_mark(struct canvas *c, const struct kind *kind, int slot, double x, double y)
{
    if (kind->dashes)
        buf_printf(c->out, "<path d=\"M%.1f %.1fh21\" stroke-dasharray=\"%s\"/>", x - 10.5, y, kind->dashes);
    else
        buf_printf(c->out, "<path transform=\"translate(%.1f %.1f)%s d=\"M0 0%s\"/>", x, y,
                   str_eq(kind->name, "published") ? " scale(1.7)\" fill=\"none\" stroke-width=\".8\"" : "\"",
                   marks[slot % LEGEND_NAMES]);
}

/* Pixels to move a mark aside by, for each earlier series that has one in the same place. */
static double aside(const struct canvas *c, const json_t *series, const json_t *point)
{
    double pixels = 0;
    size_t i;
    const json_t *other;
    json_array_foreach (json_at(c->chart, "series"), i, other) {
        if (other == series || c->categories)
            break;
        double y = json_num(
            chart_point(c->chart, json_text(other, "name"), json_text(series, "kind"), json_num(point, "x")),
            "y");
        pixels += json_equal(json_at(other, "kind"), json_at(series, "kind")) &&
                          fabs(place(&c->y, y) - place(&c->y, json_num(point, "y"))) < 4
                      ? 8
                      : 0;
    }
    return pixels;
}

/* Without dashes it is a faint one that only guides the eye. Any other carries its series' mark, small, to
 * tell it in grey. */
static void draw_line(struct canvas *c, const json_t *points, const char *dashes, int slot)
{
    double x[2] = {0}, y[2] = {0};
    buf_printf(c->out, "<polyline fill=\"none\" stroke-dasharray=\"%s\" opacity=\"%s\" points=\"",
               dashes ? dashes : "none", dashes ? "1" : ".25");
    for (size_t i = 0; i < json_array_size(points); i++) {
        x[i % 2] = place(&c->x, json_num(json_array_get(points, i), "x"));
        y[i % 2] = place(&c->y, json_num(json_array_get(points, i), "y"));
        buf_printf(c->out, "%.1f,%.1f ", x[i % 2], y[i % 2]);
    }
    buf_str(c->out, "\"/>");
    double along = 0.3 + 0.05 * (slot % LEGEND_NAMES);
    if (dashes && !str_eq(dashes, "none"))
        buf_printf(c->out, "<path transform=\"translate(%.1f %.1f) scale(.55)\" d=\"M0 0%s\"/>",
                   x[0] + along * (x[1] - x[0]), y[0] + along * (y[1] - y[0]), marks[slot % LEGEND_NAMES]);
}

static void draw_series(struct canvas *c, const json_t *series, const struct kind *kind)
{
    const char *name = json_text(series, "name"), *colour = colour_of(c, name);
    const json_t *points = json_at(series, "points");
    double slots = (double)json_object_size(c->names),
           slot = (double)json_integer_value(json_object_get(c->names, name));
    double shift = c->categories ? ((slot + 0.5) / slots - 0.5) * 0.7 : 0;
    bool line = kind->dashes && !c->categories && json_array_size(points) > 1;
    size_t i;
    json_t *point;
    buf_printf(c->out, "<g class=\"%s\" stroke=\"%s\" fill=\"%s\" stroke-width=\"1.7\">", kind->name, colour,
               colour);
    if (line)
        draw_line(c, points, kind->dashes, (int)slot);
    else if (!c->categories && !str_eq(kind->name, "published") && !str_eq(kind->name, "move") &&
             !chart_points(c->chart, name, "predicted"))
        draw_line(c, points, NULL, 0);
    json_array_foreach (line ? NULL : points, i, point) {
        double x = place(&c->x, json_num(point, "x") + shift), y = json_num(point, "y"),
               ci = json_num(point, "ci");
        struct interval bar = interval_of(point);
        x += aside(c, series, point);
        buf_str(c->out, "<g><title>");
        buf_xml(c->out, name);
        buf_printf(c->out, ci > 0 ? ", %s: %.6g ± %.3g</title>" : ", %s: %.6g</title>", kind->name, y, ci);
        if (bar.high > bar.low)
            buf_printf(c->out, "<path d=\"M%.1f %.1fh10m-5 0V%.1fm-5 0h10\" fill=\"none\"/>", x - 5,
                       fmax(place(&c->y, bar.high), TOP), fmin(place(&c->y, bar.low), BOTTOM));
        draw_mark(c, kind, (int)slot, x, place(&c->y, y));
        buf_str(c->out, "</g>");
    }
    buf_str(c->out, "</g>\n");
}

static void draw_legend(struct canvas *c, unsigned kinds_drawn)
{
    const char *name;
    json_t *slot;
    int x = c->x.to + LEGEND_GAP + 10, y = TOP + 36;
    struct buf *out = c->out, inside = {0};
    c->out = &inside;
    label(c, x, y - 19, "font-weight=\"600\"", "Key");
    json_object_foreach (c->names, name, slot) {
        if (json_integer_value(slot) >= LEGEND_NAMES)
            break;
        buf_printf(c->out, "<path stroke=\"%s\" fill=\"%s\" stroke-width=\"1.7\" d=\"M%d %dh26m-13 0%s\"/>",
                   colour_of(c, name), colour_of(c, name), x, y, marks[json_integer_value(slot)]);
        label(c, x + 34, y + 4, "", name);
        y += 21;
    }
    for (int k = ARRAY_LEN(kinds) - 1, first = 12; k >= 0; k--) {
        if (!(kinds_drawn >> k & 1))
            continue;
        y += first;
        first = 0;
        buf_str(c->out, "<g stroke=\"currentColor\" stroke-width=\"1.7\">");
        draw_mark(c, &kinds[k], 0, x + 13, y);
        buf_str(c->out, "</g>");
        label(c, x + 34, y + 4, "", kinds[k].legend ? kinds[k].legend : json_text(c->chart, "alternative"));
        y += 21;
    }
    if (c->intervals)
        label(c, x, (y += 18) - 8, "opacity=\".75\"", "Bars: 95% interval");
    if (c->real || c->virtual)
        label(c, x, y + 10, "opacity=\".75\"",
              c->real && c->virtual ? "Engines: real and virtual"
              : c->real             ? "Engine: real"
                                    : "Engine: virtual");
    c->out = out;
    buf_printf(out,
               "<g class=\"legend\"><rect x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\" rx=\"6\" "
               "fill-opacity=\".05\" stroke=\"currentColor\" stroke-opacity=\".35\"/>%s</g>",
               x - 10, TOP, c->legend_width - 8, y + 22 - TOP, buf_text(&inside));
    buf_free(&inside);
}

/* Under the chart, a line for each series that has dropped calls. Returns the height that they take. */
static int draw_dropped(struct canvas *c, int top)
{
    json_t *lines = json_object(), *entry;
    const char *name;
    char text[200];
    size_t i;
    int height = 0;
    json_array_foreach (json_at(c->chart, "dropped"), i, entry)
        json_count(lines, json_text(entry, "series"), json_int(entry, "calls"));
    json_object_foreach (lines, name, entry)
        label(c, 14, top + (height += 18) - 8, "class=\"dropped\"",
              format(text, sizeof text, "%.100s: %d dropped calls, which are in no point", name,
                     (int)json_integer_value(entry)));
    json_decref(lines);
    return height;
}

void chart_svg(const json_t *chart, struct buf *out)
{
    struct canvas c = {chart, out, .names = json_object(), .legend_width = LEGEND_WIDTH,
                       .categories = json_array_size(json_at(chart, "categories"))};
    unsigned drawn = 0;
    size_t i;
    json_t *series;
    struct buf notes = {0};
    measure(&c);
    int height = MAX(BOTTOM + (c.categories > 4 ? 88 : 54),
                     TOP + 190 + 21 * (int)MIN(json_object_size(c.names), LEGEND_NAMES));
    c.out = &notes;
    height += draw_dropped(&c, height);
    c.out = out;
    buf_printf(out,
               "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 %d %d\" role=\"img\" class=\"chart\" "
               "font-family=\"system-ui, sans-serif\" font-size=\"13\" "
               "color=\"#1c2430\" fill=\"currentColor\">\n<title>",
               MAX(c.x.to + LEGEND_GAP + c.legend_width,
                   28 + (CHARACTER + 1) * (int)strlen(json_text(chart, "title"))),
               height);
    buf_xml(out, json_text(chart, "title"));
    buf_str(out, "</title><rect class=\"paper\" width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n");
    draw_axes(&c);
    for (int k = 0; k < ARRAY_LEN(kinds); k++)
        json_array_foreach (json_at(chart, "series"), i, series)
            if (str_eq(json_text(series, "kind"), kinds[k].name)) {
                draw_series(&c, series, &kinds[k]);
                drawn |= 1U << k;
            }
    draw_legend(&c, drawn);
    buf_printf(out, "%s</svg>\n", buf_text(&notes));
    buf_free(&notes);
    json_decref(c.names);
}
