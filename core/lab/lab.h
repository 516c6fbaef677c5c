/* One lab, on either engine: its nodes as the script sees them, and what it asks of the engine. */
#pragma once

#include "core/base/files.h"
#include "roles/schemes/scheme.h"
#include "topo/links.h"

struct lab;

struct engine {
    void (*tell)(struct lab *lab, int node, const struct control *command);
    void (*stop)(struct lab *lab, int node);
    /* A live lab has played its steps; or failure says why one went wrong. */
    void (*idle)(struct lab *lab, const char *failure);
    /* The outcome is complete. It does not return. */
    void (*end)(struct lab *lab);
};

struct member {
    bool started, ready, stopped;
    bool awaited; /* the end of the run waits for its last gauges */
};

/* How a run that has an error came to it. */
enum ending { ENDING_OTHER, ENDING_REPORTED /* by a role, or for want of a stopped end */, ENDING_CRASH };

struct lab {
    /* Whoever runs it sets these. */
    const struct scheme *scheme;
    struct scenario *sc; /* follows the timeline's changes */
    struct topo *topo;
    struct files *files;
    bool live;
    const char *phone_dir;         /* where the parameter phone was typed */
    bool any_number;               /* a fault may name a message that is never sent */
    void (*report)(json_t *event); /* takes over "progress" with text, and "idle"; may be NULL */
    /* In virtual time, called as each signalling message gets its number; may be NULL. */
    void (*before_message)(struct lab *lab, uint32_t number);

    /* Its engine sets these. */
    const struct engine *engine;
    struct clock *clock;
    struct links links;

    /* resources, failed_steps, and error (with host, if that is at fault); the engine adds link_backend,
     * ready_ms and timing. */
    json_t *outcome;
    struct member members[MAX_NODES];
    bool timed; /* in a handover, a search, or a first attachment with access authentication */
    bool finishing;
    enum ending ending;
    struct script *script;
};

/* Gives the links their graph, clock and capture. Call it once the clock is set. */
void lab_prepare_links(struct lab *lab);
/* Does nothing to a node that is stopped. */
void lab_tell(struct lab *lab, int node, struct control command);
void lab_stop_node(struct lab *lab, int node);
/* Appends an event to events.jsonl, with its time on the capture's clock. It releases more, which may be
 * NULL. */
void lab_record(struct lab *lab, nsec date, const char *event, json_t *more);
/* The same for what happens now. */
void lab_note(struct lab *lab, const char *event, json_t *more);
/* Writes the files so far, or fails the run. */
void lab_flush(struct lab *lab);
/* Asks each role for its last gauges. The run ends when all have answered. */
void lab_finish(struct lab *lab);
void lab_end_if_answered(struct lab *lab);
_Noreturn void lab_fail(struct lab *lab, const char *fmt, ...) PRINTF(2, 3);
