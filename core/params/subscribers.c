#include "core/params/subscribers.h"

#include <ctype.h>
#include <fnmatch.h>

#include "core/base/crypto.h"
#include "core/base/text.h"
#include "core/params/yaml.h"

enum field { NAME, IMPI, NUMBER, K, OP, OPC, SQN, AMF, PASSWORD, FIELDS };
enum { MAX_COLUMNS = 64, DEFAULT_AMF = 0x8000 };

static const char *const spellings[FIELDS] = {
    "impu|public identity|public id|sip uri|uri|user|username|name|identity",
    "impi|private identity|private id|imsi",
    "msisdn|tel|number|phone",
    "k|ki|key",
    "op",
    "opc",
    "sqn|sequence number",
    "amf",
    "password|pass|secret"};

/* The texts of one subscriber. Of two headings for one field, that which is listed first above counts. */
struct row {
    const char *texts[FIELDS];
    int ranks[FIELDS];
};

/* Returns the heading's field, or FIELDS if it is not known. A remark in brackets, as in "K (hex)", is no
 * part of it. */
static enum field put(struct row *r, const char *heading, const char *text)
{
    char bare[64], word[32];
    format(bare, sizeof bare, "%.*s", (int)strcspn(heading, "(["), heading);
    for (int field = 0, rank = 1; field < FIELDS; field++)
        for (const char *at = spellings[field]; *at; at += strlen(word), at += *at == '|', rank++) {
            if (!text_alike(format(word, sizeof word, "%.*s", (int)strcspn(at, "|"), at), bare))
                continue;
            if (text && *text && (!r->texts[field] || rank < r->ranks[field])) {
                r->texts[field] = text;
                r->ranks[field] = rank;
            }
            return field;
        }
    return FIELDS;
}

bool subscriber_number(const char *text, char out[20])
{
    size_t len = 1;
    text += !strncasecmp(text, "tel:", 4) ? 4 : 0;
    for (text += *text == '+', *out = '+'; *text && *text != ';' && len < 19; text++)
        if (isdigit((unsigned char)*text))
            out[len++] = *text;
        else if (!strchr("-.() ", *text))
            return false;
    out[len] = 0;
    return len > 1 && len < 19;
}

static int read_key(const char *what, const char *text, uint8_t *out, size_t len, struct error *err)
{
    char digits[40] = "";
    size_t count = 0;
    for (text += !strncasecmp(text, "0x", 2) ? 2 : 0; *text && count < sizeof digits - 1; text++)
        if (!strchr(" :-", *text))
            digits[count++] = *text;
    return hex_decode(digits, out, len) ? 0 : fail(err, "%s must be %zu hexadecimal digits.", what, 2 * len);
}

/* Twelve digits are hexadecimal, as cards write it. */
static int read_sqn(const char *text, uint64_t *sqn, struct error *err)
{
    char *end;
    *sqn = strtoull(text, &end, strlen(text) == 12 || strpbrk(text, "xXabcdefABCDEF") ? 16 : 10);
    return *end || !isxdigit((unsigned char)*text) || *sqn >> 48
               ? fail(err, "SQN must be a number of at most 48 bits.")
               : 0;
}

static int read_secrets(struct own_subscriber *s, const char *const *t, struct error *err)
{
    uint8_t amf[2] = {DEFAULT_AMF >> 8};
    if (!t[K] == !t[PASSWORD])
        return fail(err, t[K] ? "it has both K and a password. Keep one."
                              : "it needs K with OP or OPc, or a password.");
    if (t[PASSWORD])
        return strlen(COPY(s->password, t[PASSWORD])) < strlen(t[PASSWORD])
                   ? fail(err, "the password is longer than %d bytes.", IDENTITY_MAX - 1)
                   : 0;
    if (!t[OP] && !t[OPC])
        return fail(err, "K needs OP or OPc beside it.");
    s->has_opc = t[OPC];
    int rc = read_key("K", t[K], s->k, sizeof s->k, err) ||
             read_key(t[OPC] ? "OPc" : "OP", t[t[OPC] ? OPC : OP], s->op, sizeof s->op, err) ||
             (t[AMF] && read_key("AMF", t[AMF], amf, sizeof amf, err)) ||
             (t[SQN] && read_sqn(t[SQN], &s->sqn, err));
    s->amf = get16(amf);
    return -rc;
}

static bool is_plain(const char *text, size_t len)
{
    for (size_t i = 0; i < len; i++)
        if (!isalnum((unsigned char)text[i]) && !strchr("+-._", text[i]))
            return false;
    return len;
}

static bool is_the_labs_own(const char *name)
{
    return str_eq(name, "cn") || str_eq(name, "guest") ||
           (str_starts(name, "user") && name[4] && !name[4 + strspn(name + 4, "0123456789")]);
}

static int read_identities(struct own_subscriber *s, const char *const *t, struct error *err)
{
    const char *name = t[NAME] ? t[NAME] + (strncasecmp(t[NAME], "sip:", 4) ? 0 : 4) : t[IMPI];
    if (!name)
        return fail(err, "it has no identity. Give it a name, an IMPU, an IMPI or an IMSI.");
    size_t len = strcspn(name, "@");
    if (!is_plain(name, len) || len >= USER_NAME_MAX)
        return fail(err, "a name is up to %d letters, digits and + - . _", USER_NAME_MAX - 1);
    if (t[NAME] && name[len] && strcasecmp(name + len, "@ims.test") != 0)
        return fail(err, "a public identity must be in the lab's domain, as sip:%.*s@ims.test is.", (int)len,
                    name);
    if (is_the_labs_own(format(s->name, sizeof s->name, "%.*s", (int)len, name)))
        return fail(err, "%s is one of the lab's own names. Choose another.", s->name);
    const char *impi = t[IMPI] ? t[IMPI] : s->name, *domain = strchr(impi, '@');
    if (!is_plain(impi, strcspn(impi, "@")) || (domain && !is_plain(domain + 1, strlen(domain + 1))) ||
        strlen(impi) > 100)
        return fail(err,
                    "a private identity is NAME or NAME@DOMAIN, of at most 100 letters, digits and + - . _");
    format(s->impi, sizeof s->impi, "%s%s", impi, domain ? "" : "@ims.test");
    return t[NUMBER] && !subscriber_number(t[NUMBER], s->number)
               ? fail(err, "a telephone number is up to 17 digits, as in +15550123.")
               : 0;
}

/* A spreadsheet takes a long row of digits for a number, and may save it as 2.0893E+14 or as 15550111.0. It
 * also drops the zeros that start the IMSIs of test networks, 00101. */
static int check_digits(const char *const *t, struct error *err)
{
    static const char *const names[] = {
        [NAME] = "name", [IMPI] = "private identity", [NUMBER] = "telephone number", [PASSWORD] = "password"};
    for (int field = 0; field < ARRAY_LEN(names); field++) {
        const char *form =
            field == PASSWORD
                ? "[0-9][.,]+([0-9])E+[0-9][0-9]"
                : "?(+)+([0-9])@([.,]+(0)|?([.,]+([0-9]))[eE][-+]+([0-9])|[.,]+([0-9])[eE]+([0-9]))?(@*)";
        if (names[field] && t[field] && strlen(t[field]) < IDENTITY_MAX &&
            (!fnmatch(form, t[field], FNM_EXTMATCH) ||
             (field == IMPI && str_starts(t[field], "1010") && strspn(t[field], "0123456789") == 13 &&
              !t[field][13])))
            return fail(err,
                        "the %s was saved as a number, which changes its digits. Format the column as text, "
                        "and type it again.",
                        names[field]);
    }
    return 0;
}

static int add(struct subscribers *all, const struct row *r, struct error *err)
{
    struct own_subscriber *s = &all->list[all->count];
    if (all->count == MAX_OWN_SUBSCRIBERS)
        return fail(err, "more than the limit of %d subscribers.", MAX_OWN_SUBSCRIBERS);
    if (check_digits(r->texts, err) || read_identities(s, r->texts, err) || read_secrets(s, r->texts, err))
        return -1;
    const char *identities[] = {s->name, s->impi, s->number};
    for (int i = 0; i < ARRAY_LEN(identities) - !*s->number; i++) {
        const struct own_subscriber *earlier = map_find(&all->by_identity, identities[i]);
        if (earlier && earlier != s)
            return fail(err, "%s is listed twice.", identities[i]);
        map_set(&all->by_identity, identities[i], s);
    }
    all->count++;
    return 0;
}

/* Cuts a line into cells, in place. Returns their count, or -1 if a quote is left open. */
static int split(char *line, char separator, char *cells[MAX_COLUMNS])
{
    int count = 0;
    for (char *in = line; in && count < MAX_COLUMNS; count++) {
        in += strspn(in, separator == ' ' ? " \t" : " ");
        char *out = cells[count] = in;
        bool quoted = *in == '"';
        for (in += quoted; quoted && *in && (*in != '"' || in[1] == '"'); in++)
            *out++ = *(in += *in == '"');
        if (quoted && !*in)
            return -1;
        char *end = strchr(in, separator);
        in = end ? end + 1 : NULL;
        if (end)
            *end = 0;
        if (quoted)
            *out = 0;
        else
            cells[count] = text_trim(cells[count]);
    }
    return count;
}

struct headings {
    char *line; /* a copy, which the names point into */
    char *names[MAX_COLUMNS];
    int count, number; /* the number of its line */
    char separator;
    int likeness; /* to a line of headings; 0 if fewer than two are known */
};

/* A title or a comment may use the same words. True headings name an identity and a secret, and have a
 * separator or else no other words. They may follow a #, but a line without one is more likely. */
static struct headings read_headings(const char *line, size_t len, int number)
{
    size_t marks = strspn(line, "# \t");
    struct headings h = {xmemdup(line + marks, len - marks), .number = number};
    const char *found = strpbrk(h.line, ",;\t|");
    int known = 0;
    bool has[FIELDS + 1] = {0};
    h.separator = (char)(found ? *found : ' ');
    bool commented = memchr(line, '#', marks), numbered = commented && found == h.line;
    h.count = split(h.line, h.separator, h.names);
    for (int i = 0; i < h.count; i++) {
        enum field field = put(&(struct row){0}, h.names[i], NULL);
        has[field] = true;
        known += field != FIELDS;
    }
    if (known >= 2)
        h.likeness = 1 + (!commented || numbered) + 2 * (found || !has[FIELDS]) +
                     4 * ((has[NAME] || has[IMPI]) && (has[K] || has[PASSWORD]));
    return h;
}

/* Of comments that are equally likely, the one nearest above the rows counts. */
static struct headings find_headings(const char *text)
{
    struct headings best = {0};
    bool above = true;
    for (int number = 1; *text; number++) {
        size_t len = strcspn(text, "\n");
        char first = text[strspn(text, " \t")];
        struct headings h = read_headings(text, len, number);
        above &= first == '#' || first == '\n';
        bool better = h.likeness > best.likeness || (above && h.likeness && h.likeness == best.likeness);
        free(better ? best.line : h.line);
        best = better ? h : best;
        text += len + !!text[len];
    }
    return best;
}

static int read_row(struct subscribers *all, char *line, char separator, char *const *headings, int columns,
                    struct error *err)
{
    char *cells[MAX_COLUMNS];
    struct row row = {0};
    int count = split(line, separator, cells), filled = 0;
    for (int i = 0; i < count; i++) {
        filled += !!*cells[i];
        if (i < columns)
            put(&row, headings[i], cells[i]);
        else if (*cells[i])
            return fail(err,
                        "it has more cells than there are headings. Put quotes around one that holds '%c'.",
                        separator);
    }
    return count < 0 ? fail(err, "a quote is left open.") : filled ? add(all, &row, err) : 0;
}

/* Whether a line that starts with # would be a whole subscriber, if that were part of its first cell. */
static bool could_be_row(const struct headings *h, const char *line)
{
    struct subscribers trial = {.list = &(struct own_subscriber){.sqn = 0}};
    char *copy = xstrdup(line);
    struct error not_a_row; /* an answer, as the line is only tried */
    read_row(&trial, copy, h->separator, h->names, h->count, &not_a_row);
    map_clear(&trial.by_identity, NULL);
    free(copy);
    return trial.count;
}

static int read_comment(struct subscribers *all, const struct headings *h, const char *line, int number,
                        struct error *err)
{
    int cells = 1;
    if (could_be_row(h, line))
        return fail(err, "a line that starts with # is a comment, but this one reads as a subscriber too. "
                         "Put quotes around its first cell, or delete the line.");
    for (const char *c = line; *c; c++)
        cells += *c == h->separator;
    if (cells == h->count && !all->comment_line)
        all->comment_line = number;
    return 0;
}

static int read_table(struct subscribers *all, const char *path, char *text, struct error *err)
{
    struct headings h = find_headings(text);
    int number = 0,
        rc = h.likeness
                 ? 0
                 : fail(err, "%s:1: expected headings, such as 'name,k,opc' or 'name,password'.", path);
    for (char *line; !rc && (line = strsep(&text, "\n"));) {
        char first = line[strspn(line, " \t")];
        if (++number > h.number && first &&
            (first == '#' ? read_comment(all, &h, line, number, err)
                          : read_row(all, line, h.separator, h.names, h.count, err)))
            rc = fail(err, "%s:%d: %s", path, number, err->text);
    }
    free(h.line);
    return rc;
}

/* A subscriber is a mapping with a known key. Any other mapping or list holds more, which its keys may name.
 */
static int read_tree(struct subscribers *all, const struct document *doc, const char *path, const char *name,
                     json_t *value, struct error *err)
{
    struct row row = {0};
    char inner[256];
    const char *key;
    json_t *child;
    size_t i;
    bool is_subscriber = false;
    json_object_foreach (value, key, child)
        is_subscriber |= json_is_string(child) && put(&row, key, json_string_value(child)) != FIELDS;
    if (is_subscriber) {
        row.texts[NAME] = row.texts[NAME] ? row.texts[NAME] : name;
        return add(all, &row, err) ? document_blame(doc, path, err) : 0;
    }
    if (json_is_string(value)) {
        fail(err, "expected a subscriber, with a name and either k and opc or a password.");
        return document_blame(doc, path, err);
    }
    json_object_foreach (value, key, child)
        if (read_tree(all, doc, format(inner, sizeof inner, "%s%s%s", path, *path ? "." : "", key), key,
                      child, err))
            return -1;
    json_array_foreach (value, i, child)
        if (read_tree(all, doc, format(inner, sizeof inner, "%s%s%zu", path, *path ? "." : "", i), NULL,
                      child, err))
            return -1;
    return 0;
}

static bool is_yaml(const char *path, const char *text)
{
    const char *ending = strrchr(path, '.');
    if (ending && (!strcasecmp(ending, ".yaml") || !strcasecmp(ending, ".yml")))
        return true;
    while (*(text += strspn(text, " \t\n")) == '#')
        text += strcspn(text, "\n");
    return (*text && strchr("-[{", *text)) || text[strcspn(text, ":,;\t\n")] == ':';
}

struct subscribers *subscribers_read(const char *path, struct error *err)
{
    struct subscribers *all = xalloc(sizeof *all);
    struct document doc = {0};
    char *text = text_read(path, err);
    all->list = xalloc(MAX_OWN_SUBSCRIBERS * sizeof *all->list);
    int rc = !text ? -1
             : !is_yaml(path, text)
                 ? read_table(all, path, text, err)
                 : document_parse_any(&doc, path, text, err) || read_tree(all, &doc, "", NULL, doc.root, err);
    if (!rc && !all->count)
        rc = fail(err, "%s lists no subscriber.", path);
    document_free(&doc);
    free(text);
    if (rc)
        subscribers_free(all);
    return rc ? NULL : all;
}

int subscribers_find(const struct subscribers *s, const char *identity)
{
    const struct own_subscriber *found = s ? map_find(&s->by_identity, identity) : NULL;
    return found ? (int)(found - s->list) : -1;
}

void subscribers_free(struct subscribers *s)
{
    if (!s)
        return;
    map_clear(&s->by_identity, NULL);
    free(s->list);
    free(s);
}
