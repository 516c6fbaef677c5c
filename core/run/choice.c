#include "core/run/choice.h"

#include "core/base/text.h"
#include "core/run/worker.h"

enum { COMPILE_SECONDS = 20 };

const struct scheme *scheme_from_source(const char *path, const char *source, struct buf *said,
                                        struct error *err)
{
    const struct scheme *scheme = scheme_recall(path, source);
    if (scheme)
        return scheme;
    json_t *answer =
        worker_errand(json_pack("{ss s{so so} si}", "errand", "describe", "file", "path", json_lossy(path),
                                "source", json_lossy(source), "seconds", COMPILE_SECONDS),
                      err);
    json_t *description = json_at(answer, "scheme");
    if (said)
        buf_str(said, json_text(answer, "said"));
    if (json_is_object(description)) {
        json_object_update_new(description,
                               json_pack("{so so}", "path", json_lossy(path), "source", json_lossy(source)));
        scheme = scheme_described(description, err);
    } else if (answer) {
        fail(err, "%s", json_text(answer, "refusal"));
    }
    json_decref(answer);
    return scheme;
}

const struct scheme *scheme_to_rerun(const json_t *run, struct error *err)
{
    const struct scheme *stored = scheme_of_run(run, err);
    return stored && stored->file ? scheme_from_source(stored->file->path, stored->file->source, NULL, err)
                                  : stored;
}

static const struct scheme *from_file(const char *word, const struct wording *w, struct error *err)
{
    const struct scheme *scheme = NULL;
    struct buf said = {0};
    char *path =
        *word == '/' || !w->dir || str_eq(w->dir, ".") ? xstrdup(word) : xprintf("%s/%s", w->dir, word);
    char *source = text_read(path, err);
    if (source && strlen(source) > SOURCE_MAX)
        fail(err, "%s is larger than the limit of %d KiB.", path, SOURCE_MAX >> 10);
    else if (source)
        scheme = (w->from == FROM_COMMAND_LINE ? scheme_load : scheme_from_source)(path, source, &said, err);
    if (scheme)
        fputs(buf_text(&said), stderr);
    buf_free(&said);
    free(source);
    free(path);
    return scheme;
}

const struct scheme *scheme_choose(const char *word, const struct wording *w, struct error *err)
{
    if (w->extra && text_alike(word, w->extra->name))
        return w->extra;
    if (!str_eq(strrchr(word, '.'), ".c"))
        return scheme_find(word, err);
    if (w->from != FROM_NETWORK)
        return from_file(word, w, err);
    fail(err, "a request cannot name a file. With 'serve --compile' it can send a scheme as source.");
    return NULL;
}

int schemes_add(const struct scheme *list[MAX_SCHEMES + 1], const struct scheme *scheme, struct error *err)
{
    int at = 0;
    if (scheme->file && (scheme_find(scheme->name, NULL) || text_alike(scheme->name, "all")))
        return fail(err, "%s: the name %s is taken by a built-in scheme. Give yours another .name.",
                    scheme->file->path, scheme->name);
    for (; list[at] && !text_alike(list[at]->name, scheme->name); at++)
        continue;
    if (list[at] && list[at]->file && scheme->file && !str_eq(list[at]->file->source, scheme->file->source))
        return fail(err, "%s: the name %s is taken by %s. Give each file its own .name.", scheme->file->path,
                    scheme->name, list[at]->file->path);
    if (at == MAX_SCHEMES)
        return fail(err, "more than the limit of %d schemes.", MAX_SCHEMES);
    list[at] = scheme;
    return 0;
}

int schemes_parse(const char *text, const struct wording *w, const struct scheme *out[MAX_SCHEMES + 1],
                  struct error *err)
{
    const struct scheme *list[MAX_SCHEMES + 1] = {0};
    char *copy = xstrdup(text), *rest = copy;
    int rc = 0;
    for (char *word; !rc && (word = strsep(&rest, ","));) {
        word = text_trim(word);
        bool all = text_alike(word, "all");
        for (int i = 0; all && !rc && schemes[i]; i++)
            rc = schemes[i]->extra ? 0 : schemes_add(list, schemes[i], err);
        if (all || (!*word && list[0]))
            continue;
        const struct scheme *scheme = scheme_choose(word, w, err);
        rc = scheme ? schemes_add(list, scheme, err) : -1;
    }
    free(copy);
    if (!rc)
        memcpy(out, list, sizeof list);
    return rc;
}

const char *scheme_word(const struct scheme *scheme)
{
    return scheme->file ? scheme->file->path : scheme->name;
}
