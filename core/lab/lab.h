/* One lab, from its namespaces to its result, in a process of its own ("imslab lab").
 *
 * It starts in the run's folder and reads an order, a JSON object, from standard input: scheme, params, seed,
 * and the switches watch, live and apart (one of a large wave). Standard output is a socket, to which it
 * writes JSON lines:
 * {"event": "ready"}, after which it waits there for an nsec, the time until it starts; "progress" with text;
 * with watch also "message"; "untimed" when nothing is left to time; and last "result". The lab then stays
 * until SIGTERM. A live lab finds its listening socket at LAB_LIVE_FD. */
#pragma once

#include "core/params/timeline.h"
#include "roles/schemes/scheme.h"

enum { LAB_LIVE_FD = 3 };

int lab_main(void);
/* Whether nothing before the first handover is measured or costs anything to keep up. Such a lab sets up its
 * call as soon as it is built, and the time that it is given is that of the handover. */
bool lab_starts_early(const struct scheme *scheme, const struct scenario *sc);

/* Where a timeline has brought the UE. */
struct situation {
    int access;
    bool registered, call, moved;
};

/* Checks that a step makes sense now, fills in what it left out, and moves the situation past it. */
int situation_step(struct situation *s, struct step *step, const struct topo *t, const struct scenario *sc,
                   struct error *err);
/* Finds what is wrong with a resolved scenario as a whole, before any lab starts. */
int lab_check(const struct scheme *scheme, const struct scenario *sc, struct error *err);
