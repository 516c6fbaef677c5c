/* The namespaces that hold a lab. Nothing but the lab's processes refers to them, so they end with it. */
#pragma once

#include "core/base/base.h"

#define SANDBOX_ALTERNATIVE "Or add '--engine virtual', which needs none of this."

/* Moves the caller, which must have one thread, into new user, mount and network namespaces with every
 * capability there. It dies with its parent. On failure err names the remedy. */
int sandbox_enter(struct error *err);
/* Forks process 1 of a new PID namespace. When the caller dies it dies, and the kernel ends the rest. */
pid_t sandbox_fork(struct error *err);
/* Lets a program that this process runs keep its capabilities. */
void sandbox_pass_capabilities(void);
/* Explains errno after a step that needs the rights of the user namespace, and returns -1. */
int sandbox_refusal(const char *step, struct error *err);

/* Makes a file the /etc/hosts of the lab. A container may refuse it, and the lab works without. */
void sandbox_use_hosts(const char *path);
