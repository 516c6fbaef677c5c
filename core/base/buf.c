#include "core/base/buf.h"

static void reserve(struct buf *b, size_t len)
{
    if (b->data && b->len + len < b->cap)
        return;
    b->cap = MAX(2 * b->cap, b->len + len + 256);
    b->data = xrealloc(b->data, b->cap);
}

uint8_t *buf_grow(struct buf *b, size_t len)
{
    reserve(b, len);
    uint8_t *start = memset(b->data + b->len, 0, len + 1);
    b->len += len;
    return start;
}

void buf_add(struct buf *b, const void *data, size_t len)
{
    reserve(b, len);
    if (len)
        memcpy(b->data + b->len, data, len);
    b->len += len;
    b->data[b->len] = 0;
}

void buf_str(struct buf *b, const char *text)
{
    buf_add(b, text, strlen(text));
}

void buf_printf(struct buf *b, const char *fmt, ...)
{
    for (size_t room = 64;;) {
        va_list args;
        reserve(b, room);
        va_start(args, fmt);
        int len = vsnprintf(b->data + b->len, b->cap - b->len, fmt, args);
        va_end(args);
        room = (size_t)MAX(len, 0);
        if (b->len + room < b->cap) {
            b->len += room;
            return;
        }
    }
}

void buf_int(struct buf *b, uint64_t value, int bytes)
{
    uint8_t wide[8];
    put64(wide, value);
    buf_add(b, wide + 8 - bytes, bytes);
}

void buf_xml(struct buf *b, const char *text)
{
    for (; *text; text++)
        if (strchr("<>&\"'", *text))
            buf_printf(b, "&#%d;", *text);
        else
            buf_add(b, text, 1);
}

static void quoted(struct buf *b, const char *text, char quote, const char *escaped)
{
    for (; *text; text++)
        if (*text == quote)
            buf_str(b, escaped);
        else
            buf_add(b, text, 1);
    buf_add(b, &quote, 1);
}

void buf_csv(struct buf *b, const char *text)
{
    /* A spreadsheet runs a cell that starts like a formula. */
    bool formula = *text && strchr("=+-@\t\r", *text);
    if (!formula && !strpbrk(text, ",\"\r\n")) {
        buf_str(b, text);
        return;
    }
    buf_str(b, formula ? "\"'" : "\"");
    quoted(b, text, '"', "\"\"");
}

void buf_shell(struct buf *b, const char *text)
{
    if (*text &&
        !text[strspn(text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,:/%")]) {
        buf_str(b, text);
        return;
    }
    buf_str(b, "'");
    quoted(b, text, '\'', "'\\''");
}

void buf_shrink(struct buf *b)
{
    if (b->data)
        b->data = xrealloc(b->data, b->cap = b->len + 1);
}

void buf_drop(struct buf *b, size_t len)
{
    if (!b->data)
        return;
    b->len -= len;
    memmove(b->data, b->data + len, b->len + 1);
}

const char *buf_text(const struct buf *b)
{
    return b->data ? b->data : "";
}

char *buf_take(struct buf *b)
{
    char *data = b->data ? b->data : xstrdup("");
    *b = (struct buf){0};
    return data;
}

void buf_free(struct buf *b)
{
    free(b->data);
    *b = (struct buf){0};
}
