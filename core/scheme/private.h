/* What loading a scheme and describing one share. */
#pragma once

#include "core/scheme/file.h"

/* A new object. */
json_t *scheme_describe(const struct scheme *scheme, const char *path, const char *source);
/* Checks a description, which it copies, and makes a scheme of it. loaded has the code, or is NULL. */
const struct scheme *scheme_make(const json_t *description, const struct scheme *loaded, struct error *err);
