#include "core/params/heading.h"

#include <ctype.h>
#include <strings.h>

/* Each list has a space on both sides of every word. */
#define TIME_WORDS " time times timestamp datetime t ts elapsed epoch uptime zeit tiempo temps tempo "
#define TIME_FILLERS                                                                                         \
    " in since start stamp unix utc rel relative offset wall clock date sample sim simulation frame "
#define WIFI_WORDS " wifi wlan wi "
#define LTE_WORDS " lte cell cellular mobile rsrp "
#define STRENGTH_WORDS " dbm rssi rsrp rss signal strength level power rx access network net ap "
#define OTHER_WORDS                                                                                          \
    " rsrq snr sinr noise tx lat latitude lon lng long longitude alt altitude x y z speed channel freq "     \
    "frequency id index unnamed ssid bssid quality threshold temp temperature rtt loss "

enum radio { RADIO_ANY, RADIO_WIFI, RADIO_LTE };

struct heading {
    bool time, strength, other;
    bool unknown; /* it has a word that a heading of time would not */
    double unit_ms;
    enum radio radio;
    int number;
};

static bool listed(const char *list, const char *word)
{
    char spaced[40];
    return strcasestr(list, format(spaced, sizeof spaced, " %s ", word));
}

double time_unit_ms(const char *word)
{
    static const struct {
        const char *spellings;
        double ms;
    } units[] = {
        {" s sec secs second seconds ", 1e3},
        {" ms msec msecs milli millis millisec millisecs millisecond milliseconds ", 1},
        {" us µs μs usec usecs micros microsec microsecond microseconds ", 1e-3},
        {" ns nsec nsecs nanos nanosec nanosecond nanoseconds ", 1e-6},
        {" min mins minute minutes ", 6e4},
        {" h hr hrs hour hours ", 36e5},
    };
    for (int i = 0; i < ARRAY_LEN(units); i++)
        if (listed(units[i].spellings, word))
            return units[i].ms;
    return 0;
}

static bool is_letter(char c)
{
    return isalpha((unsigned char)c) || c & 0x80;
}

static bool is_known(const char *word)
{
    return time_unit_ms(word) > 0 ||
           listed(TIME_WORDS TIME_FILLERS WIFI_WORDS LTE_WORDS STRENGTH_WORDS OTHER_WORDS, word);
}

/* A run of letters is one word, unless it is written as timeMs or timems. */
static size_t word_length(const char *text)
{
    char word[32];
    size_t len = 0;
    while (is_letter(text[len]))
        len++;
    for (size_t end = MIN(len, sizeof word - 1); end > 1; end--) {
        format(word, sizeof word, "%.*s", (int)end, text);
        if (is_known(word) && (end == len || isupper((unsigned char)text[end]) || listed(TIME_WORDS, word)))
            return end;
    }
    return len;
}

static void add_word(struct heading *h, const char *word)
{
    double unit = time_unit_ms(word);
    h->unknown |= unit > 0 ? h->unit_ms > 0 && h->unit_ms != unit : !listed(TIME_WORDS TIME_FILLERS, word);
    h->unit_ms = unit > 0 ? unit : h->unit_ms;
    h->time |= listed(TIME_WORDS, word);
    h->radio = listed(WIFI_WORDS, word) ? RADIO_WIFI : listed(LTE_WORDS, word) ? RADIO_LTE : h->radio;
    h->strength |= h->radio || listed(STRENGTH_WORDS, word);
    h->other |= listed(OTHER_WORDS, word);
}

static struct heading understand(const char *text)
{
    struct heading h = {0};
    char word[32];
    for (size_t len; *text; text += MAX(len, 1)) {
        len = word_length(text);
        if (len) {
            add_word(&h, format(word, sizeof word, "%.*s", (int)len, text));
        } else if ((len = strspn(text, "0123456789"))) {
            bool generation = tolower((unsigned char)text[len]) == 'g' && !is_letter(text[len + 1]); /* 4G */
            h.unknown = true;
            if (!generation)
                h.number = len == 1 ? *text - '0' : 0;
            else if (*text >= '3' && !h.radio)
                add_word(&h, "lte");
            len += generation;
        }
    }
    return h;
}

static int find_time(struct columns *c, const struct heading *h, char *const *texts, int count,
                     struct error *err)
{
    int doubtful = 0;
    c->time = -1;
    for (int i = count - 1; i >= 0; i--) {
        bool understood = !h[i].unknown && (h[i].time || h[i].unit_ms > 0);
        if (understood && (c->time < 0 || h[i].unit_ms > 0 || h[c->time].unit_ms == 0))
            c->time = i;
        doubtful = h[i].time ? i : doubtful;
    }
    if (c->time < 0)
        return fail(err,
                    "the heading '%.40s' is not understood as a time, and no other is. Write one such as "
                    "time_s or time (ms). Units: s, ms, us, ns, min, h.",
                    texts[doubtful]);
    c->unit_ms = h[c->time].unit_ms;
    return 0;
}

/* Gives each network the first column that is left and fits it. Returns whether all found one. */
static bool arrange(struct columns *c, const struct heading *h, const struct scenario *sc, bool by_number)
{
    int order[MAX_ACCESS];
    bool used[MAX_ACCESS] = {0};
    char name[24];
    for (int k = 0; k < c->networks; k++) {
        enum radio radio =
            sc_is(sc, format(name, sizeof name, "radio.access%d", k + 1), "lte") ? RADIO_LTE : RADIO_WIFI;
        int i = 0;
        while (i < c->networks && (used[i] || (by_number ? h[c->strengths[i]].number != k + 1
                                                         : h[c->strengths[i]].radio != radio)))
            i++;
        if (i == c->networks)
            return false;
        used[i] = true;
        order[k] = c->strengths[i];
    }
    memcpy(c->strengths, order, c->networks * sizeof *order);
    return true;
}

int columns_find(struct columns *c, char *const *headings, const bool *negative, int count,
                 const struct scenario *sc, struct error *err)
{
    struct heading h[TRACE_COLUMNS] = {0};
    int named = 0;
    for (int i = 0; i < count; i++) {
        h[i] = understand(headings[i]);
        h[i].other |= !*headings[i] || (!negative[i] && !strcasestr(headings[i], "dbm") && count > 3);
        named += h[i].strength && !h[i].other;
    }
    if (find_time(c, h, headings, count, err))
        return -1;
    c->networks = 0;
    for (int i = 0; i < count; i++) {
        if (i == c->time || h[i].other || (named >= 2 && !h[i].strength))
            continue;
        if (c->networks == MAX_ACCESS)
            return fail(err, "more than %d columns could be signal strengths. Keep one for each network.",
                        MAX_ACCESS);
        c->strengths[c->networks++] = i;
    }
    if (c->networks < 2)
        return fail(err,
                    "%d of the columns have a signal strength, and 2 to %d must. Head them as wifi_dbm and "
                    "lte_dbm, with values from -200 to 0.",
                    c->networks, MAX_ACCESS);
    if (!arrange(c, h, sc, true))
        arrange(c, h, sc, false);
    return 0;
}
