/* What the supervisor and a role tell each other, one struct a datagram. No result passes here. */
#pragma once

#include "core/base/clock.h"

enum control_kind {
    /* To a role. */
    DO_PING,
    DO_WARM, /* a message will come from neighbour at the time in at; number is the CPU that it will come on
              */
    DO_GAUGES,
    DO_FINISH,  /* the run is over; answered with gauges */
    DO_BEGIN,   /* every role is ready */
    DO_LINK_UP, /* and any other goes down; number is the access network, as for the next two */
    DO_LINK_DOWN,
    DO_WARN,
    DO_CALL,
    DO_AWAIT_CALL, /* say LISTENING now, and DONE when the other end has set up or moved every call */
    DO_HANGUP,
    DO_AWAIT_HANGUP,
    DO_REGISTER,
    DO_DEREGISTER,
    DO_AWAIT_DEREGISTER,
    DO_SEARCH, /* number is the access network that the UE is on */
    DO_ATTACK,
    /* From a role. */
    SAY_PONG,
    SAY_GAUGES,
    SAY_READY,
    SAY_LISTENING, /* the answer to each DO_AWAIT */
    SAY_DONE,
    SAY_STALLED, /* a message lay in its socket for the time in at */
    SAY_FAILED,  /* text is why */
};

/* What must stay flat in a long run. */
struct gauges {
    long memory_kb, descriptors, transactions, sas, bindings;
};

struct control {
    enum control_kind kind;
    int number;
    nsec at; /* monotonic */
    int neighbour;
    struct gauges gauges;
    char text[200];
};
