#include "core/run/stored.h"

#include <sys/mman.h>

#include "core/base/assets.h"
#include "core/base/crypto.h"
#include "core/run/process.h"
#include "core/run/worker.h"
#include "core/scheme/file.h"
#include "core/store/store.h"
#include "roles/schemes/predict.h"

static void take_error(void *arg, json_t *event)
{
    if (str_eq(json_text(event, "event"), "result"))
        fail(arg, "%s", json_text(event, "result.error"));
}

/* Runs a virtual run again from its seed, into files in memory. */
static int run_again(const json_t *run, struct setting *s, struct error *err)
{
    struct lab_process process;
    int packed = memfd_create("files", MFD_CLOEXEC);
    if (packed < 0)
        return fail(err, "%s", strerror(errno));
    json_t *order = worker_order(s->scheme, s->sc);
    json_object_update_new(order, json_pack("{sb sb}", "in_memory", true, "return_files", true));
    int rc = process_start(&process, NULL, order, packed, err);
    if (!rc) {
        fail(err, "it was cut short.");
        while (process_read(&process, take_error, err))
            continue;
        process_wait(&process);
        rc = *err->text && str_eq(json_text(run, "status"), "ok")
                 ? -1
                 : files_unpack(&s->files, packed, SIZE_MAX, err);
    }
    close(packed);
    return rc;
}

static int explain_difference(const json_t *run, struct error *err)
{
    const char *openssl = json_text(run, "libraries.openssl");
    long long id = json_int(run, "id");
    if (*openssl && !str_eq(openssl, crypto_version()))
        fail(err, "The run was made with OpenSSL %.20s, and this host has %s", openssl, crypto_version());
    else if (!str_eq(json_text(run, "build"), build_id))
        fail(err, "Another build of imslab made the run");
    else
        fail(err, "A file that the run reads, or the stored run itself, has changed");
    return fail(
        err,
        "run %lld kept no capture, and the one made again from its seed differs, so it is not kept. %s. "
        "'imslab rerun %lld' makes a new run here.",
        id, err->text, id);
}

/* Runs of format 2 have no hash, so only their own build is trusted to make the same capture. */
static int make_capture(const json_t *run, struct setting *s, struct error *err)
{
    struct files *files = &s->files;
    const char *expected = json_text(run, "capture_sha256");
    long long id = json_int(run, "id");
    char hash[65], owner[PATH_MAX];
    if (!*expected && !str_eq(json_text(run, "status"), "ok"))
        return fail(err, "run %lld did not get as far as a capture. 'imslab rerun %lld' runs it again.", id,
                    id);
    if (!*expected)
        return fail(err,
                    "run %lld kept no capture, and only its own build could make it again. 'imslab rerun "
                    "%lld' runs it with this one.",
                    id, id);
    *files = (struct files){0};
    if (run_again(run, s, err))
        return fail(err, "cannot make the capture of run %lld again: %s", id, err->text);
    if (!str_eq(files_sha256(files, CAPTURE_FILE, hash), expected))
        return explain_difference(run, err);
    /* Keeping it only saves time. If the folder is gone or read-only, the copy in memory serves. */
    if (!access(format(owner, sizeof owner, "%s/owner", json_text(run, "dir")), W_OK) &&
        files_save(files, json_text(run, "dir"), err))
        warn_of(err);
    return 0;
}

int setting_of(struct setting *s, const json_t *run, struct error *err)
{
    char path[PATH_MAX];
    *s = (struct setting){scheme_of_run(run, err), .files = {json_text(run, "dir")}};
    if (!s->scheme || !(s->sc = run_scenario(run, s->scheme->params, err)))
        return -1;
    s->topo = scheme_topo(s->scheme, s->sc);
    if (!access(format(path, sizeof path, "%s/" CAPTURE_FILE, s->files.dir), R_OK))
        return 0;
    if (json_is_true(json_at(run, "capture_on_demand")) && !s->scheme->file)
        return make_capture(run, s, err);
    return fail(err, "cannot read the capture of run %lld, %s: %s", (long long)json_int(run, "id"), path,
                strerror(errno));
}

void setting_free(struct setting *s)
{
    scenario_free(s->sc);
    free(s->topo);
    files_free(&s->files);
}

json_t *run_flow(const json_t *run, const struct record_options *options, struct error *err)
{
    struct setting s;
    json_t *flow = NULL;
    int rc = setting_of(&s, run, err), count = (int)json_array_size(json_at(run, "handovers"));
    if (!rc && options->handover > count && str_eq(json_text(run, "status"), "ok"))
        rc = fail(err, "there is no handover %d: the run has %d.", options->handover, count);
    if (!rc) {
        struct record *r = record_read(&s.files, s.scheme, s.sc, options);
        flow = flow_of(r);
        flow_use_explanations(flow, json_at(run, "explanations"));
        record_free(r);
    }
    setting_free(&s);
    return flow;
}
