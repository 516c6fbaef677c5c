/* Looking into the capture of a stored run. */
#pragma once

#include "core/analysis/flow.h"

/* A stored run's scheme, scenario and graph. */
struct setting {
    const struct scheme *scheme;
    struct scenario *sc;
    struct topo *topo;
    struct files files; /* its dir is borrowed from the run */
};

/* A capture that was not kept is made again from the seed. Fails if it is gone, or comes out different.
 * Call setting_free either way. */
int setting_of(struct setting *s, const json_t *run, struct error *err);
void setting_free(struct setting *s);
/* As flow_of, or NULL. */
json_t *run_flow(const json_t *run, const struct record_options *options, struct error *err);
