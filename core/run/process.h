/* A lab's process, seen from the outside. */
#pragma once

#include "core/base/json.h"

struct lab_process {
    pid_t pid;
    int events; /* readable when it has said something or ended */
    struct buf partial;
};

/* Starts a worker in a folder, and releases the order. It dies with the calling thread. live_fd may be 0.
 * Without exec it is a plain fork, which keeps what is loaded, and needs a caller with one thread. */
int process_start(struct lab_process *p, int dir_fd, json_t *order, int live_fd, bool exec,
                  struct error *err);
/* Gives fn each whole event that has come, which it borrows. False at the end. */
bool process_read(struct lab_process *p, void (*fn)(void *arg, json_t *event), void *arg);
/* Asks it to stop. Its events end when every process of the lab is gone; then wait for it. */
void process_dismiss(struct lab_process *p);
void process_wait(struct lab_process *p);
