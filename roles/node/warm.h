/* A role sleeps between messages, and on a shared host 10 ms of sleep empty the CPU's caches: the next
 * message then takes half as long again. So a role rehearses on made-up messages, which never leave it. */
#pragma once

#include "roles/node/node.h"

/* For a role's start. A fork has no page of its code mapped, and shares its heap until it writes, so this
 * takes the page faults that a first message would. */
void warm_start(const struct node *node);
/* For the moment before a message comes. It leaves out what there is no time for. */
void warm_again(const struct node *node, const struct control *herald);
