/* What can be found wrong with a scenario, or a step, before it is played. */
#pragma once

#include "core/params/timeline.h"
#include "roles/schemes/scheme.h"

/* Where a timeline has brought the UE. */
struct situation {
    int access;
    bool registered, call, moved;
};

/* Checks that a step makes sense now, fills in what it left out, and moves the situation past it. */
int situation_step(struct situation *s, struct step *step, const struct topo *t, const struct scenario *sc,
                   struct error *err);
/* Finds what is wrong with a resolved scenario as a whole. */
int lab_check(const struct scheme *scheme, const struct scenario *sc, struct error *err);
