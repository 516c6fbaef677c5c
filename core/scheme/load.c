/* Loading a scheme's library, and finding the scheme in it. */
#include <ctype.h>
#include <dlfcn.h>
#include <link.h>

#include "core/lab/crash.h"
#include "core/scheme/compile.h"
#include "core/scheme/private.h"

/* The object of this name in the library itself, if it has the size of a scheme. */
static const struct scheme *object_named(void *handle, const char *library, const char *name)
{
    const struct scheme *found = dlsym(handle, name);
    const ElfW(Sym) *symbol = NULL;
    Dl_info in;
    return found && dladdr1(found, &in, (void **)&symbol, RTLD_DL_SYMENT) && str_eq(in.dli_fname, library) &&
                   symbol && symbol->st_size == sizeof *found && ELF64_ST_TYPE(symbol->st_info) == STT_OBJECT
               ? found
               : NULL;
}

static const struct scheme *find_in(void *handle, const char *library, const char *source, struct error *err)
{
    const struct scheme *found = NULL;
    char name[80];
    for (const char *at = source; (at = strstr(at, "scheme_")); at++) {
        int len = 0;
        while (isalnum((unsigned char)at[len]) || at[len] == '_')
            len++;
        const struct scheme *one = object_named(handle, library, format(name, sizeof name, "%.*s", len, at));
        if (one && found && one != found) {
            fail(err, "it defines two schemes, and a file may have one.");
            return NULL;
        }
        found = one ? one : found;
    }
    if (!found)
        fail(
            err,
            "it defines no scheme. It needs a 'const struct scheme scheme_NAME = {...};' that is not static, "
            "as 'imslab example scheme.c' shows.");
    else if (!found->ue.moved)
        fail(err, "the scheme has no .ue.moved. That hook is required: it says what the phone does on the "
                  "new link.");
    return found && found->ue.moved ? found : NULL;
}

const struct scheme *scheme_load(const char *path, const char *source, struct buf *said, struct error *err)
{
    char library[PATH_MAX];
    if (compile_scheme(path, source, library, said, err))
        return NULL;
    void *handle = dlopen(library, RTLD_NOW | RTLD_LOCAL);
    const char *cause = handle ? NULL : dlerror();
    if (cause)
        fail(err, "%s", str_starts(cause, library) ? cause + strlen(library) + 2 : cause);
    const struct scheme *loaded = handle ? find_in(handle, library, source, err) : NULL;
    json_t *description = loaded ? scheme_describe(loaded, path, source) : NULL;
    const struct scheme *scheme = loaded ? scheme_make(description, loaded, err) : NULL;
    json_decref(description);
    if (scheme)
        crash_know_library(library, scheme->file->path);
    else
        fail(err, "%s: %s", path, err->text);
    return scheme;
}
