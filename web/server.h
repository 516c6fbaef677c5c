/* The dashboard's server. */
#pragma once

#include "core/run/batch.h"

struct server_config {
    const char *listen;   /* ADDRESS:PORT, or either alone */
    const char *db, *out; /* may be NULL */
    int jobs, max_disk_mb;
    bool compile;       /* requests may bring schemes, which run in the sandbox */
    const char *sheets; /* a folder of the teacher's own; may be NULL */
};

/* Serves until SIGINT or SIGTERM. err is set unless it returns EXIT_DONE. */
enum exit_status server_run(const struct server_config *config, struct error *err);
