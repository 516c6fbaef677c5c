/* Text files that the build puts inside the program, so that it needs none beside it. */
#pragma once

#include "core/base/base.h"

struct asset {
    const char *path; /* from the top of the source tree */
    const char *text;
};

/* A hash of every source file, which tells one build from another. */
extern const char build_id[];

/* In natural order of path, up to a NULL one. */
extern const struct asset assets[];

/* Or NULL. */
static inline const char *asset_text(const char *path)
{
    const struct asset *a = assets;
    while (a->path && !str_eq(a->path, path))
        a++;
    return a->text;
}

/* The manual names these by their paths, which work in any folder. */
static inline bool asset_is_example(const char *path)
{
    return str_starts(path, "topo/scenarios/") || str_eq(path, "docs/sheet.md") ||
           (str_starts(path, "docs/labs/") && !strstr(path, ".md"));
}

/* Copies the name between folder and ending into out, if the asset has both. */
static inline bool asset_name(const struct asset *a, const char *folder, const char *ending, char out[64])
{
    size_t len = strlen(a->path), start = strlen(folder), end = strlen(ending);
    if (!str_starts(a->path, folder) || len < start + end || !str_eq(a->path + len - end, ending))
        return false;
    return format(out, 64, "%.*s", (int)(len - start - end), a->path + start);
}
