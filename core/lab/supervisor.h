/* Process 1 of a lab: it builds the network, runs the links, watches the roles and plays the timeline. */
#pragma once

#include "core/lab/lab.h"
#include "roles/node/control.h"
#include "topo/sandbox.h"
#include "topo/wire.h"

struct child {
    struct supervisor *sup;
    pid_t pid;
    int fd;
    struct watch *watch;
    bool started, ready, stopped;
    bool awaited; /* the present step, or the end of the run, waits for it */
    int silent;   /* pings since it last spoke */
    int cpu;      /* that it is kept on */
    nsec heralded_at;
    json_t *gauges;
};

struct supervisor {
    const struct scheme *scheme;
    struct scenario *sc; /* follows the timeline's changes */
    struct topo *topo;
    bool live, watched;
    int outcome_fd, events_fd;
    nsec began;
    json_t *outcome;
    struct net net;
    struct loop *loop;
    struct clock *clock;
    struct capture *capture;
    struct wire *wire;
    struct child children[MAX_NODES];
    struct watch *go;
    struct timer start, heartbeat;
    int beats;
    bool loaded;  /* with background requests, which are timed to the end */
    bool heralds; /* roles are told of a message just before it comes */
    bool early;   /* it has started before its turn, and may not hand over yet */
    bool finishing;
    struct script *script;
};

/* Runs in the run's folder, with the fields up to began set. It writes the outcome, a JSON object,
 * to outcome_fd: error (and host, if the host is at fault), link_backend, ready_ms, timing and resources. */
_Noreturn void supervisor_run(struct supervisor *sup);
_Noreturn void supervisor_fail(struct supervisor *sup, const char *fmt, ...) PRINTF(2, 3);
/* Ends the run once every role has answered a last time. */
void supervisor_finish(struct supervisor *sup);
/* The same once no other lab has anything to time, or after 3 s, as a lab's end is a burst of work. The
 * capture ends at once. */
void supervisor_finish_with_wave(struct supervisor *sup);
void supervisor_tell(struct supervisor *sup, int node, struct control command);
void supervisor_stop_node(struct supervisor *sup, int node);
/* Gets a role ready for a message that is about to come. */
herald_fn supervisor_herald;
/* On for a timed step: a handover, a search, or a first attachment with access authentication. */
void supervisor_watch(struct supervisor *sup, bool on);
/* Puts every frame so far into the capture files. */
void supervisor_flush(struct supervisor *sup);

/* Attaches and registers the UE, then plays the timeline. */
void script_start(struct supervisor *sup);
/* Goes on, if the timeline was waiting for the lab's turn. */
void script_resume(struct supervisor *sup);
/* The end that waits in the present step is ready for the other to act. */
void script_listening(struct supervisor *sup);
/* A role has done its part of the present step. */
void script_heard(struct supervisor *sup);
/* Checks more steps and queues them, if none is running. live_idle is called when they are done. */
int script_append(struct supervisor *sup, const char *text, struct error *err);
const struct situation *script_situation(const struct supervisor *sup);

void live_idle(struct supervisor *sup);
/* Tells a waiting client why the lab failed. */
void live_failed(const char *why);
