#include "core/base/json.h"

#include "core/base/file.h"

json_t *json_at(const json_t *object, const char *path)
{
    for (;;) {
        json_t *found = json_object_get(object, path);
        const char *dot = strchr(path, '.');
        if (found || !dot)
            return found;
        object = json_object_getn(object, path, dot - path);
        path = dot + 1;
    }
}

const char *json_text(const json_t *object, const char *path)
{
    const char *text = json_string_value(json_at(object, path));
    return text ? text : "";
}

double json_num(const json_t *object, const char *path)
{
    json_t *value = json_at(object, path);
    return json_is_number(value) ? json_number_value(value) : NAN;
}

int64_t json_int(const json_t *object, const char *path)
{
    return json_integer_value(json_at(object, path));
}

json_t *json_round(double value, int decimals)
{
    if (!isfinite(value))
        return json_null();
    double scale = pow(10, decimals), rounded = round(value * scale) / scale;
    return rounded == floor(rounded) && fabs(rounded) < 1e15 ? json_integer((json_int_t)rounded)
                                                             : json_real(rounded);
}

json_t *json_lossy(const char *text)
{
    json_t *value = text ? json_string(text) : json_null();
    if (value)
        return value;
    char *copy = xstrdup(text);
    for (char *c = copy; *c; c++)
        if (*c & 0x80)
            *c = '?';
    value = json_string(copy);
    free(copy);
    return value;
}

void json_count(json_t *object, const char *key, int64_t by)
{
    json_t *count = json_object_get(object, key);
    if (count)
        json_integer_set(count, json_integer_value(count) + by);
    else
        json_object_set_new(object, key, json_integer(by));
}

static int append(const char *text, size_t len, void *b)
{
    buf_add(b, text, len);
    return 0;
}

void buf_json(struct buf *b, const json_t *value)
{
    json_dump_callback(value, append, b, JSON_COMPACT | JSON_ENCODE_ANY | JSON_DIGITS);
}

bool json_send(int fd, json_t *value)
{
    struct buf line = {0};
    buf_json(&line, value);
    buf_str(&line, "\n");
    bool ok = fd_write(fd, line.data, line.len);
    buf_free(&line);
    json_decref(value);
    return ok;
}

void json_words(const json_t *array, struct buf *out)
{
    for (size_t i = 0; i < json_array_size(array); i++)
        buf_printf(out, "%s%s", i ? " " : "",
                   json_is_string(json_array_get(array, i)) ? json_string_value(json_array_get(array, i))
                                                            : "");
}
