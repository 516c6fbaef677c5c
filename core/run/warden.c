/* The worker that stays outside the sandbox, and lets only a run's own results and files out of it. */
#include <fnmatch.h>
#include <sys/mman.h>

#include "core/base/file.h"
#include "core/lab/profile.h"
#include "core/run/worker.h"
#include "core/scheme/compile.h"
#include "core/scheme/file.h"
#include "core/scheme/sandbox.h"
#include "roles/schemes/predict.h"

enum { LIBRARY_MAX = 16 << 20, MOST_EVENTS = 20000 };

/* A result may not set what identifies its run, such as the owner or the folder. */
static const struct {
    const char *key;
    json_type type;
} admitted[] = {
    {"error", JSON_STRING},        {"link_backend", JSON_STRING}, {"handovers", JSON_ARRAY},
    {"first_attach", JSON_OBJECT}, {"searches", JSON_OBJECT},     {"quality", JSON_OBJECT},
    {"queues", JSON_OBJECT},       {"attack", JSON_OBJECT},       {"resources", JSON_OBJECT},
    {"timing", JSON_OBJECT},       {"flow", JSON_OBJECT},         {"explanations", JSON_OBJECT},
    {"answer", JSON_OBJECT},       {"ready_ms", JSON_REAL},       {"ready_ms", JSON_INTEGER},
    {"disturbed", JSON_TRUE},      {"disturbed", JSON_FALSE},     {"searches", JSON_NULL},
    {"quality", JSON_NULL},        {"attack", JSON_NULL},
};

struct warden {
    json_t *result;
    int events;
};

static void on_event(void *arg, json_t *event)
{
    struct warden *w = arg;
    const char *kind = json_text(event, "event");
    if (str_eq(kind, "progress") && w->events++ < MOST_EVENTS)
        worker_report(json_pack("{ss ss}", "event", kind, "text", json_text(event, "text")));
    if (str_eq(kind, "message") && json_is_object(json_at(event, "message")) && w->events++ < MOST_EVENTS)
        worker_report(json_pack("{ss sO}", "event", kind, "message", json_at(event, "message")));
    if (!str_eq(kind, "result") || w->result)
        return;
    w->result = json_object();
    for (int i = 0; i < ARRAY_LEN(admitted); i++) {
        json_t *value = json_object_get(json_at(event, "result"), admitted[i].key);
        if (value && json_typeof(value) == admitted[i].type)
            json_object_set(w->result, admitted[i].key, value);
    }
    json_t *rows = json_at(w->result, "handovers");
    for (size_t i = json_array_size(rows); i-- > 0;)
        if (!json_is_object(json_array_get(rows, i)))
            json_array_remove(rows, i);
}

/* Wireshark runs the Lua of a profile, so the profile is written here, and never taken from the sandbox. */
static int keep_files(int returned, const struct scheme *scheme, const struct scenario *sc, struct error *err)
{
    struct files theirs = {0}, ours = {"."};
    if (files_unpack(&theirs, returned, (size_t)SANDBOX_FILES_MB << 20, err) ||
        profile_write(&ours, scheme, scheme->file->source, sc, scheme_topo(scheme, sc), err))
        return -1;
    MAP_FOREACH (e, &theirs.by_name) {
        const struct buf *data = files_get(&theirs, e->key);
        if (!fnmatch("@(*.pcapng|events.jsonl|logs/*.log|wireshark/esp_sa)", e->key, FNM_EXTMATCH))
            buf_add(files_get(&ours, e->key), data->data, data->len);
    }
    return files_flush(&ours, err);
}

static int keep_library(int returned, const struct sandboxed *job, struct error *err)
{
    char library[PATH_MAX], path[32];
    struct buf bytes = {0};
    return file_read(format(path, sizeof path, "/proc/self/fd/%d", returned), LIBRARY_MAX, &bytes, err) ||
           (bytes.len && (compile_cache_path(job->path, job->source, true, library, err) ||
                          compile_keep(library, &bytes, err)));
}

json_t *warden_run(const json_t *order, const struct scheme *scheme, const struct scenario *sc)
{
    struct warden w = {0};
    struct error err;
    json_t *inner = json_deep_copy(order);
    bool keeps_files = sc && !json_is_true(json_at(order, "in_memory"));
    struct sandboxed job = {json_text(order, "file.path"),
                            json_text(order, "file.source"),
                            inner,
                            sc && sc_is(sc, "engine", "real"),
                            (int)json_int(order, "seconds"),
                            memfd_create("returned", MFD_CLOEXEC)};
    json_object_update_new(inner, json_pack("{sb sb}", "trusted", true, "return_files", keeps_files));
    json_object_del(json_at(inner, "params"), "subscribers");
    int rc = json_is_true(json_at(order, "live"))
                 ? fail(&err, "a live lab takes a scheme file only from the command line: add '--scheme %s'.",
                        job.path)
                 : sandboxed_run(&job, on_event, &w, &err);
    if (!rc && !w.result)
        rc = fail(&err, "the scheme ended its lab's process before the result.");
    if (!rc && keeps_files)
        rc = keep_files(job.returned, scheme, sc, &err);
    if (!rc && str_eq(json_text(order, "errand"), "describe"))
        rc = keep_library(job.returned, &job, &err);
    return rc ? json_pack("{so}", "error", json_lossy(err.text)) : w.result;
}
