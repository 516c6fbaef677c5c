/* The files that a run's folder holds before its lab starts. */
#pragma once

#include "roles/schemes/scheme.h"

/* Writes scenario.yaml, logs/ and the Wireshark profile into the current folder. */
int profile_write(const struct scheme *scheme, const struct scenario *sc, const struct topo *t,
                  struct error *err);
