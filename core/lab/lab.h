/* One lab, from its namespaces to its result, in a process of its own ("imslab lab").
 *
 * It reads an order, a JSON object, from standard input: scheme, params, seed, dir, cpu (-1 for any), and
 * the switches watch and live. It writes JSON lines: {"event": "ready"}, "progress" with text, with watch
 * also "message", and last "result". A live lab finds its listening socket at LAB_LIVE_FD. */
#pragma once

#include "core/params/timeline.h"
#include "roles/schemes/scheme.h"

enum { LAB_LIVE_FD = 3 };

int lab_main(void);

/* Where a timeline has brought the UE. */
struct situation {
    int access;
    bool registered, call;
};

/* Checks that a step makes sense now, fills in what it left out, and moves the situation past it. */
int situation_step(struct situation *s, struct step *step, const struct topo *t, const struct scenario *sc,
                   struct error *err);
/* Finds what is wrong with a resolved scenario as a whole, before any lab starts. */
int lab_check(const struct scheme *scheme, const struct scenario *sc, struct error *err);
