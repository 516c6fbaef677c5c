/* The UE's radio links: warnings, breaks and outages. They happen on time, whatever the phone is doing. */
#pragma once

#include "core/lab/lab.h"

enum radio_state {
    ONE_LINK,
    NO_LINK,       /* the next comes up after delay.attach */
    SECOND_COMING, /* a scheme with two radios has been warned, and its next link is not yet up */
    TWO_LINKS,
    RADIO_STATES
};

/* Start it as {lab, on_change, has_call, arg}. */
struct radio {
    struct lab *lab;
    void (*on_change)(void *arg); /* a move has begun, or a link has come up or gone down */
    bool (*has_call)(void *arg);
    void *arg;

    enum radio_state state;
    int access; /* the network that the UE is on, or with NO_LINK the one that it waits for */
    int warned; /* the network of the warning since the last break, or 0 */
    nsec warned_at;
    int planned; /* the network that a step handover has warned of, and will move to; or 0 */
    int breaks;
    struct timer attach, planned_break;
};

/* Brings the first link up. */
void radio_start(struct radio *r);
/* The steps warn, break and handover. A break that an earlier handover has planned comes first, at once. */
void radio_warn(struct radio *r, int to);
void radio_break(struct radio *r, int to);
void radio_hand_over(struct radio *r, int to);
/* Whether no link is about to come up or go down. */
bool radio_is_steady(const struct radio *r);
/* Forgets a planned break. */
void radio_abandon(struct radio *r);
