#include "core/base/base.h"

#include "core/base/clock.h"
#include "core/base/scope.h"

struct scope *scope_now;

char *xstrdup(const char *text)
{
    return xmemdup(text, strlen(text));
}

char *xprintf(const char *fmt, ...)
{
    char *text;
    va_list args;
    va_start(args, fmt);
    int len = vasprintf(&text, fmt, args);
    va_end(args);
    if (len < 0)
        fatal("out of memory");
    char *copy = xmemdup(text, len); /* so that heap.c counts it */
    free(text);
    return copy;
}

void str_set(char **slot, const char *text)
{
    char *copy = text ? xstrdup(text) : NULL;
    free(*slot);
    *slot = copy;
}

char *format(char *out, size_t size, const char *fmt, ...)
{
    va_list args;
    va_start(args, fmt);
    vsnprintf(out, size, fmt, args);
    va_end(args);
    return out;
}

char *str_digits(char *out, uint64_t value)
{
    if (value >= 10)
        out = str_digits(out, value / 10);
    out[0] = (char)('0' + value % 10);
    out[1] = 0;
    return out + 1;
}

bool str_eq(const char *a, const char *b)
{
    return a && b && strcmp(a, b) == 0;
}

bool str_next_word(const char **at, char *word, size_t size)
{
    const char *start = *at ? *at + strspn(*at, " ") : "";
    size_t len = strcspn(start, " ");
    format(word, size, "%.*s", (int)len, start);
    *at = start + len;
    return len;
}

bool str_starts(const char *text, const char *prefix)
{
    return text && prefix && strncmp(text, prefix, strlen(prefix)) == 0;
}

int64_t str_int(const char *text, int64_t fallback)
{
    if (!text)
        return fallback;
    char *end;
    errno = 0;
    int64_t value = strtoll(text, &end, str_starts(text, "0x") ? 16 : 10);
    return end == text || *end || errno ? fallback : value;
}

struct error *const NEVER_FAILS = &(struct error){""};

void warn_of(const struct error *err)
{
    fprintf(stderr, "imslab: warning: %s\n", err->text);
}

int fail(struct error *err, const char *fmt, ...)
{
    char text[sizeof err->text];
    va_list args;
    va_start(args, fmt);
    vsnprintf(text, sizeof text, fmt, args);
    va_end(args);
    if (err == NEVER_FAILS)
        fatal("%s", text);
    if (err)
        memcpy(err->text, text, sizeof text);
    return -1;
}

void log_line(const char *fmt, ...)
{
    char text[512];
    va_list args;
    va_start(args, fmt);
    vsnprintf(text, sizeof text, fmt, args);
    va_end(args);
    for (char *c = text; *c; c++) /* a peer's text must not forge lines or steer a terminal */
        if ((unsigned char)*c < ' ')
            *c = ' ';
    nsec now = scope_now ? clock_date(scope_now->clock) : time_wall();
    long long seconds = now / SEC, micros = now % SEC / US;
    if (scope_now)
        buf_printf(scope_now->log, "%lld.%06lld %s\n", seconds, micros, text);
    else
        fprintf(stderr, "%lld.%06lld %s\n", seconds, micros, text);
}

void fatal(const char *fmt, ...)
{
    char text[512];
    va_list args;
    va_start(args, fmt);
    vsnprintf(text, sizeof text, fmt, args);
    va_end(args);
    log_line("%s", text);
    abort();
}
