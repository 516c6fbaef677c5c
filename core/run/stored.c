#include "core/run/stored.h"

#include "core/store/store.h"
#include "roles/schemes/predict.h"

int setting_of(struct setting *s, const json_t *run, struct error *err)
{
    char path[PATH_MAX];
    *s = (struct setting){scheme_find(json_text(run, "scheme"), err), .files = {json_text(run, "dir")}};
    if (!s->scheme || !(s->sc = run_scenario(run, err)))
        return -1;
    s->topo = scheme_topo(s->scheme, s->sc);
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
