/* Diameter's peers (RFC 6733, 5) on the virtual engine's TCP: the capabilities exchange, and matching answers
 * to requests. There is no watchdog. */
#pragma once

#include "core/lab/virtual/host.h"

/* Makes the dictionary. */
void vdiameter_preload(void);
void vdiameter_open(struct node *node);
