/* The files that a run's folder holds before its lab starts. */
#pragma once

#include "core/base/files.h"
#include "roles/schemes/scheme.h"

/* Adds scenario.yaml and the Wireshark profile, and makes the folders. */
int profile_write(struct files *files, const struct scheme *scheme, const char *source,
                  const struct scenario *sc, const struct topo *t, struct error *err);
