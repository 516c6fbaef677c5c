#include "core/scheme/compile.h"

#include <glob.h>
#include <libgen.h>
#include <sys/stat.h>

#include "core/base/assets.h"
#include "core/base/clock.h"
#include "core/base/crypto.h"
#include "core/base/file.h"
#include "core/base/spawn.h"

#define COMPILER_REMEDY "On Debian or Ubuntu: sudo apt install gcc libc6-dev libjansson-dev"

enum { CACHED_FILES = 2000, KEPT_FOR_S = 3600, LIBRARY_MAX = 16 << 20 };

static const char *temporary_folder(void)
{
    const char *dir = getenv("TMPDIR");
    return dir && *dir == '/' ? dir : "/tmp";
}

/* Code is loaded from it, so nobody else may write there. */
static bool make_private(const char *dir)
{
    struct stat info;
    char parent[PATH_MAX];
    if (dir_make(dirname(COPY(parent, dir)), NULL) || (mkdir(dir, 0700) && errno != EEXIST))
        return false;
    return !lstat(dir, &info) && S_ISDIR(info.st_mode) && info.st_uid == geteuid() && !(info.st_mode & 022) &&
           !access(dir, W_OK);
}

static int cache_folder(char dir[PATH_MAX], struct error *err)
{
    const char *cache = getenv("XDG_CACHE_HOME"), *home = getenv("HOME");
    if ((cache && *cache == '/' && make_private(format(dir, PATH_MAX, "%s/imslab-schemes", cache))) ||
        (home && *home == '/' && make_private(format(dir, PATH_MAX, "%s/.cache/imslab-schemes", home))) ||
        make_private(format(dir, PATH_MAX, "%s/imslab-schemes-%u", temporary_folder(), geteuid())))
        return 0;
    return fail(err,
                "there is no folder for compiled schemes. Set XDG_CACHE_HOME to one that you can write.");
}

int compile_cache_path(const char *path, const char *source, bool from_sandbox, char library[PATH_MAX],
                       struct error *err)
{
    char dir[PATH_MAX], name[33];
    uint8_t hash[16];
    char *key = xprintf("%s\n%s\n%s", build_id, path, source);
    crypto_hash(HASH_SHA256, key, strlen(key), hash, sizeof hash);
    free(key);
    if (cache_folder(dir, err))
        return -1;
    format(library, PATH_MAX, "%s/%s.%s", dir, hex_encode(hash, sizeof hash, name),
           from_sandbox ? "sandboxed" : "so");
    return 0;
}

static void prune(const char *dir)
{
    char pattern[PATH_MAX];
    struct stat info;
    glob_t found;
    if (glob(format(pattern, sizeof pattern, "%s/*", dir), GLOB_NOSORT, NULL, &found))
        return;
    for (size_t i = 0; found.gl_pathc > CACHED_FILES && i < found.gl_pathc; i++)
        if (!stat(found.gl_pathv[i], &info) && info.st_mtime < time_wall() / SEC - KEPT_FOR_S)
            unlink(found.gl_pathv[i]);
    globfree(&found);
}

int compile_keep(const char *library, const struct buf *bytes, struct error *err)
{
    char dir[PATH_MAX];
    prune(dirname(COPY(dir, library)));
    return file_write(dir, strrchr(library, '/') + 1, bytes->data, bytes->len, err);
}

static int write_headers(const char *dir, struct error *err)
{
    char path[PATH_MAX];
    int rc = 0;
    for (const struct asset *a = assets; !rc && a->path; a++)
        if (str_eq(strrchr(a->path, '.'), ".h"))
            rc = dir_make(dirname(format(path, sizeof path, "%s/%s", dir, a->path)), err) ||
                 file_write(dir, a->path, a->text, strlen(a->text), err);
    return -rc;
}

/* The compiler knows the file by its last name only. */
static void rename_in(const char *text, const char *name, const char *path, struct buf *out)
{
    for (size_t len; *text; text += len) {
        bool named = str_starts(text, name) && text[strlen(name)] == ':';
        text += named ? strlen(name) : 0;
        len = strcspn(text, "\n");
        len += !!text[len];
        buf_printf(out, "%s%.*s", named ? path : "", (int)len, text);
    }
}

static int run_compiler(const char *dir, const char *path, const char *source, struct buf *said,
                        struct error *err)
{
    const char *base = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
    char *name = *base == '-' || *base == '@' ? "scheme.c" : (char *)base;
    /* clang-format off */
    char *argv[] = {"cc", "-std=gnu11", "-D_GNU_SOURCE", "-DIMSLAB_SCHEME_FILE", "-g", "-pipe", "-fPIC", "-shared",
                    "-Wall", "-Werror=implicit-function-declaration", "-Werror=incompatible-pointer-types",
                    "-Werror=int-conversion", "-Werror=return-type", "-fdiagnostics-color=never",
                    "-Wl,-Bsymbolic", "-I.", "-o", "library", name, NULL};
    /* clang-format on */
    struct buf raw = {0};
    if (write_headers(dir, err) || file_write(dir, name, source, strlen(source), err))
        return -1;
    int status = spawn_and_read(argv, dir, &raw), cause = errno;
    rename_in(buf_text(&raw), name, path, said);
    buf_free(&raw);
    if (status < 0)
        return fail(err, "%s needs a C compiler, and cc cannot be started: %s. " COMPILER_REMEDY, path,
                    strerror(cause));
    if (status &&
        (strstr(buf_text(said), "jansson.h: No such") || strstr(buf_text(said), "errno.h: No such")))
        return fail(err, "%s needs headers that this host lacks. " COMPILER_REMEDY, path);
    return status ? fail(err, "%s does not compile:\n%s", path, buf_text(said)) : 0;
}

int compile_scheme(const char *path, const char *source, char library[PATH_MAX], struct buf *said,
                   struct error *err)
{
    char dir[PATH_MAX], made[PATH_MAX];
    struct buf bytes = {0};
    if (compile_cache_path(path, source, false, library, err))
        return -1;
    if (!access(library, R_OK))
        return 0;
    if (!mkdtemp(format(dir, sizeof dir, "%s/imslab-cc-XXXXXX", temporary_folder())))
        return fail(err, "cannot make a folder in %s: %s", temporary_folder(), strerror(errno));
    int rc = run_compiler(dir, path, source, said, err) ||
             file_read(format(made, sizeof made, "%s/library", dir), LIBRARY_MAX, &bytes, err) ||
             compile_keep(library, &bytes, err);
    dir_remove(dir);
    buf_free(&bytes);
    return -rc;
}
