/* A lab's process, seen from the outside. */
#pragma once

#include "core/base/json.h"

struct lab_process {
    pid_t pid;
    int events; /* readable when it has said something or ended */
    struct buf partial;
};

/* Starts a worker, and releases the order. dir is its folder, or NULL if it writes none. spare is the
 * descriptor that the order's live or return_files needs, or else 0. */
int process_start(struct lab_process *p, const char *dir, json_t *order, int spare, struct error *err);
/* Gives fn each whole event that has come, which it borrows. False at the end. */
bool process_read(struct lab_process *p, void (*fn)(void *arg, json_t *event), void *arg);
/* Asks it to stop. Its events end when every process of the lab is gone; then wait for it. */
void process_dismiss(struct lab_process *p);
void process_wait(struct lab_process *p);
