/* A fuzz target for each parser of ours. make fuzz drives them with libFuzzer, and the unit tests with
 * seeded mutations of their samples. */
#pragma once

#include "core/base/buf.h"

struct fuzz_target {
    const char *name;
    void (*run)(const uint8_t *data, size_t len);
    void (*sample)(struct buf *out); /* a valid input */
};

/* Ends with a NULL name. */
extern const struct fuzz_target fuzz_targets[];
