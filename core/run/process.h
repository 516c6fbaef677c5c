/* A lab's process, seen from the outside. */
#pragma once

#include "core/base/json.h"

struct lab_process {
    pid_t pid;
    int events; /* readable when it has said something or ended */
    struct buf partial;
};

/* Starts "imslab lab" in a folder, and releases the order. It dies with the calling thread. live_fd may be 0.
 */
int process_start(struct lab_process *p, int dir_fd, json_t *order, int live_fd, struct error *err);
/* Gives fn each whole event that has come, which it borrows. False at the end. */
bool process_read(struct lab_process *p, void (*fn)(void *arg, json_t *event), void *arg);
/* Kills it if it still runs, and waits for it. */
void process_end(struct lab_process *p);
