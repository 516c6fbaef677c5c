/* What a scenario's delays alone say about a move. Nothing here looks at a packet. */
#pragma once

#include "roles/schemes/scheme.h"

struct move {
    int from, to; /* access networks */
    bool call;
    double lead_ms; /* as in struct paths */
};

struct prediction {
    double predicted_ms; /* the critical path; for a crowd, that of the subscriber in the middle */
    double equation_ms;  /* the paper's; NAN where it has none */
};

struct paths paths_of(const struct topo *t, const struct scenario *sc, const struct move *move);
/* The time in ms from the Router Advertisement until the UE knows that it is admitted. */
double access_predict(enum access_method method, const struct paths *p, bool has_ticket);
struct prediction predict_move(const struct scheme *scheme, const struct topo *t, const struct scenario *sc,
                               const struct move *move);
/* The move from network 1 to 2, with the warning that the scheme asks for. */
struct move first_move(const struct scheme *scheme, const struct scenario *sc);
/* The graph that a scheme runs on, which the caller frees, and its TOPO_* flags. */
unsigned scheme_extras(const struct scheme *scheme, const struct scenario *sc);
struct topo *scheme_topo(const struct scheme *scheme, const struct scenario *sc);
