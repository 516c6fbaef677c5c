/* Running another program, and reading what it says. */
#pragma once

#include "core/base/buf.h"

/* Runs a program from PATH in a folder, which may be NULL, and appends its output and its errors to said.
 * Returns its exit status, 128 and the signal that ended it, or -1 with errno if it could not start. */
int spawn_and_read(char *const argv[], const char *dir, struct buf *said);
