/* The steps of a run. Each waits for the end of the one before it, unless it follows an "at". */
#pragma once

#include "core/params/scenario.h"

enum { MAX_STEPS = 10000 };

enum verb {
    STEP_CALL,     /* [ue|cn] */
    STEP_HANGUP,   /* [cn|ue] */
    STEP_HANDOVER, /* [NETWORK], after the warning that the scheme asks for */
    STEP_WARN,     /* [NETWORK]: only the warning */
    STEP_BREAK,    /* [NETWORK]: only the move */
    STEP_WAIT,     /* TIME */
    STEP_AT,       /* TIME since the first such step began */
    STEP_SET,      /* KEY=VALUE, of a link */
    STEP_JOIN,     /* ROUTER, which until then is outside the location ring */
    STEP_STOP,     /* NODE */
    STEP_REGISTER,
    STEP_DEREGISTER, /* [ue|network] */
    STEP_SEARCH,     /* the CN looks up every subscriber's location */
    STEP_ATTACK,     /* stages what the parameter attack names */
};

struct step {
    enum verb verb;
    double number; /* ms, or a network from 1; 0 if left out */
    char word[72]; /* the argument as text, or empty */
};

/* Start it as {0}. */
struct timeline {
    struct step *steps;
    int count;
};

/* Appends the steps in text, which ';' or line ends separate. */
int timeline_parse(struct timeline *t, const char *text, struct error *err);
/* What a scenario runs: its timeline, the moves of its signal trace, or its number of handovers. */
int timeline_plan(struct timeline *t, const struct scenario *sc, struct error *err);
/* Whether the steps are the user's own, from a timeline or a signal trace. */
bool timeline_given(const struct scenario *sc);
/* Whether the step set may make this change, which is KEY=VALUE. */
int timeline_check_change(const char *assignment, struct error *err);
void timeline_add(struct timeline *t, enum verb verb, double number);
const char *timeline_verb(enum verb verb);
void timeline_free(struct timeline *t);
