/* Where in a user's file a scheme was when it crashed or hung. */
#pragma once

#include "core/base/base.h"

enum { CRASH_SITE_TEXT = 200 };

/* Names a loaded library, and the path under which the user knows its source. Both must last. */
void crash_know_library(const char *library, const char *path);
bool crash_knows_a_library(void);
/* For a signal handler: words such as " at mine.c:12, in moved", or "" if no scheme file is on the stack. */
char *crash_site(char out[CRASH_SITE_TEXT]);
/* Gives the signals of a crash to a handler, on a stack of its own; or with NULL takes them back. */
void crash_catch(void (*handler)(int number));
