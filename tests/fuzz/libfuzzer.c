/* Runs the target that FUZZ_TARGET names. Without it, lists the targets and writes each one's sample into
 * the folder of its name. */
#include "tests/fuzz/targets.h"

#include "core/base/file.h"
#include "roles/schemes/scheme.h"

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len);

static const struct fuzz_target *target;

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    struct error err;
    schemes_init();
    for (target = fuzz_targets; target->name; target++) {
        struct buf sample = {0};
        if (str_eq(target->name, getenv("FUZZ_TARGET")))
            return 0;
        if (getenv("FUZZ_TARGET"))
            continue;
        target->sample(&sample);
        if (!dir_make(target->name, &err) &&
            !file_write(target->name, "sample", sample.data, sample.len, &err))
            puts(target->name);
        buf_free(&sample);
    }
    exit(getenv("FUZZ_TARGET") != NULL);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
    target->run(data, len);
    return 0;
}
