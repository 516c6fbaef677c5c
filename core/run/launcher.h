/* The launcher: a small process that forks every lab. Forking takes longer the more memory a process has, and
 * is not safe in one with threads, so a large batch and the server have this one do it. */
#pragma once

#include "core/base/base.h"

/* The descriptors that a lab's process starts with. The spare one is a live lab's listening socket, or
 * takes the files of a run that returns them. */
enum { LAB_ORDER, LAB_EVENTS, LAB_SPARE, LAB_FOLDER, LAB_DESCRIPTORS };

enum launch_kind {
    LAUNCH_FORK,    /* a virtual lab, which uses what the launcher has loaded */
    LAUNCH_PROGRAM, /* a real lab, in a fresh copy of the program */
};

/* Starts it, unless it is running. It ends with the calling thread, and its labs with it. Call it early,
 * while the process is small and has one thread. */
int launcher_start(struct error *err);
/* Returns the lab's process, or -1 with errno. Any thread may call these two. */
pid_t launcher_launch(enum launch_kind kind, const int fds[LAB_DESCRIPTORS]);
/* The lab's process has ended, and its id may be used again. */
void launcher_reap(pid_t pid);
