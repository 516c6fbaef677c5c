#include "core/base/text.h"

#include <ctype.h>
#include <iconv.h>
#include <unistd.h>

#include "core/base/assets.h"
#include "core/base/file.h"

/* Appends what it can convert, and says whether that was all. */
static bool convert(const char *encoding, const char *data, size_t len, struct buf *out)
{
    iconv_t cd = iconv_open("UTF-8", encoding);
    if ((intptr_t)cd == -1)
        return false;
    size_t room = 2 * len + 4;
    char *in = (char *)data, *to = (char *)buf_grow(out, room);
    bool whole = iconv(cd, &in, &len, &to, &room) != (size_t)-1;
    out->len -= room;
    iconv_close(cd);
    return whole;
}

static const char *detect(const uint8_t *p, size_t len)
{
    if (len >= 4 && (get32(p) == 0xfffe0000 || get32(p) == 0x0000feff))
        return "UTF-32";
    if (len >= 2 && (get16(p) == 0xfffe || (p[0] && !p[1])))
        return "UTF-16LE";
    if (len >= 2 && (get16(p) == 0xfeff || (!p[0] && p[1])))
        return "UTF-16BE";
    return "UTF-8";
}

char *text_decode(const char *data, size_t len, const char *name, struct error *err)
{
    struct buf wide = {0}, out = {0};
    const char *encoding = detect((const uint8_t *)data, len);
    bool whole = convert(encoding, data, len, &wide);
    int line = 1;
    size_t i = 0;
    for (; i < wide.len && wide.data[i]; i++) {
        const char *c = wide.data + i;
        if (str_starts(c, "\xef\xbb\xbf") || str_starts(c, "\xe2\x80\x8b")) { /* marks of no width */
            i += 2;
        } else if (str_starts(c, "\xc2\xa0") || str_starts(c, "\xe2\x80\xaf")) { /* no-break spaces */
            buf_str(&out, " ");
            i += *c == '\xc2' ? 1 : 2;
        } else if (*c == '\r' || *c == '\n') {
            i += str_starts(c, "\r\n");
            buf_str(&out, "\n");
            line++;
        } else if (*c != '\x1a') { /* the end-of-file mark of DOS */
            buf_add(&out, c, 1);
        }
    }
    whole = whole && i >= wide.len;
    buf_free(&wide);
    if (whole)
        return buf_take(&out);
    fail(err, "%s:%d: this is not %s text (a legacy code page, or a binary file?). Save it as UTF-8.", name,
         line, encoding);
    buf_free(&out);
    return NULL;
}

char *text_read(const char *path, struct error *err)
{
    const char *bare = path + (str_starts(path, "./") ? 2 : 0),
               *example = asset_is_example(bare) ? asset_text(bare) : NULL;
    if (example && access(path, F_OK))
        return xstrdup(example);
    struct buf raw = {0};
    char *text =
        file_read(path, TEXT_FILE_MAX, &raw, err) ? NULL : text_decode(buf_text(&raw), raw.len, path, err);
    buf_free(&raw);
    return text;
}

bool text_is_utf8(const char *text)
{
    struct buf out = {0};
    bool valid = convert("UTF-8", text, strlen(text), &out);
    buf_free(&out);
    return valid;
}

bool text_has_controls(const char *text)
{
    for (; *text; text++)
        if ((unsigned char)*text < ' ')
            return true;
    return false;
}

char *text_trim(char *text)
{
    while (isspace((unsigned char)*text))
        text++;
    for (size_t len = strlen(text); len && isspace((unsigned char)text[len - 1]);)
        text[--len] = 0;
    return text;
}

bool text_alike(const char *a, const char *b)
{
    for (;; a++, b++) {
        a += strspn(a, "-_ ");
        b += strspn(b, "-_ ");
        if (tolower((unsigned char)*a) != tolower((unsigned char)*b))
            return false;
        if (!*a)
            return true;
    }
}

enum { LONGEST = 48 };

/* Edits between two names, where swapping two neighbours is one. */
static int distance(const char *a, const char *b)
{
    int n = (int)strnlen(a, LONGEST), m = (int)strnlen(b, LONGEST), d[LONGEST + 1][LONGEST + 1] = {{0}};
    for (int i = 0; i <= n; i++)
        for (int j = 0; j <= m; j++) {
            if (!i || !j) {
                d[i][j] = i + j;
                continue;
            }
            int differ = tolower((unsigned char)a[i - 1]) != tolower((unsigned char)b[j - 1]);
            d[i][j] = MIN(MIN(d[i - 1][j], d[i][j - 1]) + 1, d[i - 1][j - 1] + differ);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                d[i][j] = MIN(d[i][j], d[i - 2][j - 2] + 1);
        }
    return d[n][m];
}

void guess_offer(struct guess *g, const char *name)
{
    int len = (int)strlen(g->typed), allowed = MIN(1 + len / 4, 3), edits = distance(g->typed, name);
    if (edits > allowed && len >= 3 && strcasestr(name, g->typed))
        edits = allowed + 1;
    else if (edits > allowed)
        return;
    if (!*g->hint || edits < g->edits) {
        g->edits = edits;
        format(g->hint, sizeof g->hint, " Did you mean '%s'?", name);
    }
}
