/* Runs a worker under bubblewrap, for a scheme whose source is not trusted. It has no network and none of
 * the user's files, and its time, memory, processes and output are bounded. docs/schemes/files.md has the
 * limits. */
#pragma once

#include "core/base/json.h"

enum { SANDBOX_RETURN_FD = 3, SANDBOX_FILES_MB = 256 };

struct sandboxed {
    const char *path, *source; /* of the scheme; the path only names it in messages */
    const json_t *order;       /* for the worker inside */
    bool real;                 /* it builds a lab's namespaces, and has a process for each node */
    int seconds;
    int returned; /* a descriptor that it may write to */
};

/* Gives fn each line of JSON that the worker prints, with no control characters but line ends and tabs. Fails
 * with the cause if the sandbox cannot be made, or a limit was reached. The caller must have one thread. */
int sandboxed_run(const struct sandboxed *job, void (*fn)(void *arg, json_t *value), void *arg,
                  struct error *err);
