/* freeDiameter's headers in the order that they need, and what a transport needs beside diameter.h. */
#pragma once

#include <freeDiameter/freeDiameter-host.h>

#include <freeDiameter/libfdcore.h>

#include "roles/proto/diameter/diameter.h"
#include "topo/addr.h"

/* Aborts with the call's text if it fails: only a lack of memory or a fault of ours can do that. */
#define MUST(call) dia_must(call, #call)
void dia_must(int rc, const char *call);
/* Adds what freeDiameter's base dictionary lacks, and uses that dictionary from now on. */
void dia_define(struct dictionary *dict);
/* A Capabilities-Exchange-Request, or with a request its answer. */
struct msg *dia_capabilities(const struct diameter *d, struct msg *request);
