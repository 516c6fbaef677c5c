#include "core/run/stored.h"

#include <dirent.h>
#include <fcntl.h>

#include "core/base/assets.h"
#include "core/base/file.h"
#include "core/run/process.h"
#include "core/run/worker.h"
#include "core/store/store.h"
#include "roles/schemes/predict.h"

static void take_error(void *arg, json_t *event)
{
    if (str_eq(json_text(event, "event"), "result"))
        fail(arg, "%s", json_text(event, "result.error"));
}

/* The capture comes last, so whoever finds it finds the rest. */
static int move_up(DIR *made, struct error *err)
{
    char to[PATH_MAX];
    for (const struct dirent *e; (e = readdir(made));)
        if (*e->d_name != '.' && !str_eq(e->d_name, "capture.pcapng"))
            renameat(dirfd(made), e->d_name, dirfd(made), format(to, sizeof to, "../%s", e->d_name));
    return renameat(dirfd(made), "capture.pcapng", dirfd(made), "../capture.pcapng")
               ? fail(err, "%s", strerror(errno))
               : 0;
}

int run_make_files(const json_t *run, struct error *err)
{
    char path[PATH_MAX];
    struct lab_process process;
    long long id = json_int(run, "id");
    if (!json_is_true(json_at(run, "capture_on_demand")) ||
        !access(format(path, sizeof path, "%s/capture.pcapng", json_text(run, "dir")), F_OK))
        return 0;
    if (!str_eq(json_text(run, "build"), build_id))
        return fail(err,
                    "run %lld kept no capture, and only its own build could make it again. 'imslab rerun "
                    "%lld' runs it with this one.",
                    id, id);
    DIR *made =
        mkdtemp(format(path, sizeof path, "%s/new-XXXXXX", json_text(run, "dir"))) ? opendir(path) : NULL;
    if (!made)
        return fail(err, "cannot make the capture of run %lld in %s: %s", id, json_text(run, "dir"),
                    strerror(errno));
    int rc = process_start(&process, dirfd(made), worker_order(run), 0, true, err);
    if (!rc) {
        fail(err, "it was cut short.");
        while (process_read(&process, take_error, err))
            continue;
        process_wait(&process);
        rc = *err->text && str_eq(json_text(run, "status"), "ok") ? -1 : move_up(made, err);
    }
    closedir(made);
    dir_remove(path);
    return rc ? fail(err, "cannot make the capture of run %lld again: %s", id, err->text) : 0;
}

int setting_of(struct setting *s, const json_t *run, struct error *err)
{
    char path[PATH_MAX];
    *s = (struct setting){scheme_find(json_text(run, "scheme"), err), .files = {json_text(run, "dir")}};
    if (!s->scheme || !(s->sc = run_scenario(run, err)))
        return -1;
    s->topo = scheme_topo(s->scheme, s->sc);
    if (run_make_files(run, err))
        return -1;
    if (!access(format(path, sizeof path, "%s/capture.pcapng", s->files.dir), R_OK))
        return 0;
    return fail(err, "cannot read the capture of run %lld, %s: %s", (long long)json_int(run, "id"), path,
                strerror(errno));
}

void setting_free(struct setting *s)
{
    scenario_free(s->sc);
    free(s->topo);
}

json_t *run_flow(const json_t *run, const struct flow_filter *filter, struct error *err)
{
    struct setting s;
    int rc = setting_of(&s, run, err), count = (int)json_array_size(json_at(run, "handovers"));
    if (!rc && filter->handover > count && str_eq(json_text(run, "status"), "ok"))
        rc = fail(err, "there is no handover %d: the run has %d.", filter->handover, count);
    json_t *flow = rc ? NULL : flow_build(&s.files, s.scheme, s.sc, filter);
    setting_free(&s);
    return flow;
}
