/* What the script's files share. script.c decides when each step starts, radio.c carries out the moves,
 * await.c finds out when the phone and the far end have caught up, and ending.c handles failures and the
 * run's end. */
#pragma once

#include "core/lab/radio.h"
#include "core/lab/script.h"

/* What the last step that began waits for. */
enum script_state {
    SCRIPT_IDLE,    /* nothing: a live lab has played its steps */
    SCRIPT_READY,   /* nothing: the next step may begin */
    SCRIPT_PAUSED,  /* the end of a wait */
    SCRIPT_WORKING, /* the phone and the far end */
    SCRIPT_ENDING,  /* the steps are over, and the run settles or finishes */
};

/* Whose turn it is to catch up with the timeline. */
enum await_state { AWAIT_NOBODY, AWAIT_RADIO, AWAIT_UE, AWAIT_CN };

struct script {
    struct lab *lab;
    int ue, cn; /* nodes */
    struct radio radio;

    enum script_state state;
    struct timeline plan;
    int next;    /* the first step that has not begun */
    int due;     /* the steps up to this index begin without waiting, as the time of an "at" has come */
    nsec origin; /* of those times; 0 until the first "at" is reached */
    struct situation now; /* after the steps that have begun */
    bool interjected; /* a fault has put a step in, so later ones that have become impossible are left out */
    struct timer pause, next_at;

    /* An action is a step of a user: a call, a hang-up, a registration, a search or an attack. Moves may come
     * in the middle of one, but a second action waits in the queue. */
    enum await_state awaited;
    struct goal goal;
    struct timeline actions; /* the first is under way if acting is set */
    bool acting;
    bool moving;     /* the ends have not yet caught up with the last move */
    bool overlapped; /* a move has fallen into the action that is under way */
    int serial;      /* of the last DO_AWAIT */
    nsec caught_up_at;
    struct timer deadline;

    int settled; /* parts of the time that settle gives, counting the one under way */
};

/* Begins every step that may begin now. */
void script_play(void *script);

/* Queues an action, and starts it if it may. */
void await_action(struct script *s, const struct step *step);
/* For the radio's on_change and has_call. */
void await_move(void *script);
bool await_has_call(void *script);
/* Fails if an end that the script waits for has been stopped. */
int await_check_ends(struct script *s, struct error *err);
void await_abandon(struct script *s);

void ending_ask_gauges(struct lab *lab);
/* Lets the run settle, if the scenario asks for that, and finishes it. */
void ending_begin(struct script *s);
