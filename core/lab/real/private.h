/* What the real engine's files share. */
#pragma once

#include "core/lab/real/real.h"
#include "topo/kernel/wire.h"

/* Runs a node in this process, which is in its namespace. control is its socket to the supervisor. */
_Noreturn void host_run(struct node node, int control);
/* A node's one TCP listener, and the connections that it has accepted. */
bool streams_listen(struct loop *loop, struct socket *s, frame_fn *frame);
/* If there is no connection to that endpoint, it opens one to the port listening, unless that is 0. */
bool streams_send(struct socket *s, const struct endpoint *to, uint16_t listening, const void *data,
                  size_t len);
/* Starts freeDiameter and its threads. One node a process. */
void diameter_start(struct loop *loop, struct diameter *d);

/* Answers a client that waits for its steps, and from the first call on takes requests. */
void live_idle(struct lab *lab, struct net *net, struct loop *loop, const char *failure);
/* Runs the program that the parameter phone names in the UE's node. If it exits, the run fails. */
void phone_start(struct lab *lab, struct net *net, struct loop *loop);
