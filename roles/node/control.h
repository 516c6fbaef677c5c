/* What the supervisor and a role tell each other, one struct at a time. No measurement passes here. */
#pragma once

#include "core/base/clock.h"

enum control_kind {
    /* To a role. */
    DO_START,
    DO_PING,    /* this and the next are for the host, not its role */
    DO_RESTORE, /* the kernel has lost an interface's routes */
    DO_GAUGES,
    DO_FINISH,      /* the run is over; answered with gauges */
    DO_BEGIN,       /* every role is ready */
    DO_LINK_UP,     /* and any other goes down; number is the access network, as for the next three */
    DO_LINK_UP_TOO, /* the present one stays up until DO_LINK_DOWN */
    DO_LINK_DOWN,
    DO_WARN,
    DO_CALL, /* to both ends; number is 1 at the one that calls */
    DO_HANGUP,
    DO_REGISTER,
    DO_DEREGISTER,
    DO_SEARCH, /* number is the access network that the UE is on */
    DO_JOIN,   /* the location ring */
    DO_ATTACK,
    DO_AWAIT,   /* answer SAY_DONE, with the same number, as soon as every subscriber is at the goal */
    DO_ABANDON, /* the present step has failed, and the lab goes on; with a number, without its calls */
    /* From a role. */
    SAY_PONG,
    SAY_GAUGES,
    SAY_READY,
    SAY_DONE,
    SAY_STALLED,     /* a message lay in its socket for the time in at */
    SAY_FELL_BACK,   /* text is why, as for the next three */
    SAY_CALL_LOST,   /* a call has ended, and this end did not hang up */
    SAY_UNREACHABLE, /* an INVITE or a BYE was refused in a way that a move explains */
    SAY_FAILED,
    SAY_CRASHED, /* from its host: number is the signal, and text where it struck */
};

/* The state that the timeline has asked for. A role that is moving, searching or attacking is not yet there.
 */
struct goal {
    bool call;         /* a call is up and its voice is heard; else there is none */
    bool unregistered; /* the registration has ended */
    int access;        /* the network that the UE is on */
};

/* What must stay flat in a long run. */
struct gauges {
    long memory_kb, descriptors; /* 0 unless the node has a process of its own */
    long transactions, sas, bindings, calls;
};

struct control {
    enum control_kind kind;
    int number;
    nsec at; /* monotonic */
    struct goal goal;
    struct gauges gauges;
    char text[200];
};
