/* Finding a live lab. Its socket and its lock are in a folder that only its user can enter. */
#pragma once

#include "core/cli/cli.h"
#include "core/lab/real/live.h"

#define STILL_UP                                                                                             \
    "The lab is still up: 'imslab flow last' and 'imslab exec NODE' look into it, and 'imslab down' ends "   \
    "it."

struct session {
    char socket[PATH_MAX], lock[PATH_MAX];
};

int session_find(struct session *s, const struct args *args, struct error *err);
/* A connected socket, or with listen a listening one; or -1 with errno. */
int session_socket(const struct session *s, bool listening);
/* Sends one request to the lab that --lab names and returns the answer. Otherwise it reports why not, sets
 * *status and returns NULL. namespaces may be NULL. */
json_t *session_ask(const struct args *args, const char *what, const char *text,
                    int namespaces[LIVE_NAMESPACES], int *status);
