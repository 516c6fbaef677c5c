/* freeDiameter's headers in the order that they need, and what this folder's files share. */
#pragma once

#include <freeDiameter/freeDiameter-host.h>

#include <freeDiameter/libfdcore.h>

#include "roles/proto/diameter/diameter.h"
#include "topo/addr.h"

/* Ends the process with the call's text if it fails: only a lack of memory or a fault of ours can do that. */
#define MUST(call) dia_must(call, #call)
void dia_must(int rc, const char *call);
/* Adds what freeDiameter's base dictionary lacks. */
void dia_define(void);
