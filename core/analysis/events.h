/* What the timeline did and when, from a run's events.jsonl. */
#pragma once

#include "core/base/files.h"
#include "core/base/json.h"
#include "roles/schemes/predict.h"

enum event_kind {
    EVENT_OTHER,
    EVENT_WARNING,
    EVENT_LINK_DOWN,
    EVENT_CALL,
    EVENT_HANGUP,
    EVENT_SET,
    EVENT_ATTACK,
    EVENT_FAULT,
    EVENT_INTRUSION, /* the message of this number is the intruder's */
    EVENT_FALL_BACK,
    EVENT_FAILED,
    EVENT_SETTLE,
};

struct event {
    enum event_kind kind;
    nsec at;
    struct move move; /* of a link that goes down; of a warning only its to */
    uint32_t number;  /* of the message that a fault names */
    bool moving;      /* a failure came before the phone and the far end had caught up with a move */
    const char *text; /* the step's argument, or the reason; never NULL */
    json_t *json;     /* the line itself */
};

/* In order of time. It owns all that they point to. */
struct events {
    struct event *list;
    int count;
};

struct events events_read(const struct files *files, const struct topo *t);
void events_free(struct events *events);
