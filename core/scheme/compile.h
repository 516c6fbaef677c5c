/* From a scheme's source to a shared library, by the system's cc, with a cache. */
#pragma once

#include <limits.h>

#include "core/base/buf.h"

/* Where the cache keeps the library of this source; it may not be there. What comes out of the sandbox is
 * kept apart, as it must never be loaded outside. */
int compile_cache_path(const char *path, const char *source, bool from_sandbox, char library[PATH_MAX],
                       struct error *err);
/* Compiles the source, unless the cache has its library. path is what the user calls the file. Appends what
 * the compiler says, which on success is its warnings. */
int compile_scheme(const char *path, const char *source, char library[PATH_MAX], struct buf *said,
                   struct error *err);
/* Puts a library into the cache, and takes the oldest out. */
int compile_keep(const char *library, const struct buf *bytes, struct error *err);
