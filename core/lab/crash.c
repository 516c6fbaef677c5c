#include "core/lab/crash.h"

#include <dlfcn.h>
#include <execinfo.h>
#include <signal.h>

#include "core/base/heap.h"
#include "core/base/map.h"
#include "core/base/spawn.h"

enum { FRAMES = 64, HANDLER_FRAMES = 8, SIGNAL_STACK = 1 << 18 };

static struct map paths; /* by library */
static void (*crash_handler)(int number);
static volatile sig_atomic_t used_freed_memory;

void crash_know_library(const char *library, const char *path)
{
    backtrace((void *[1]){0}, 1); /* its first call loads a library, which a handler should not */
    map_set(&paths, library, (void *)path);
}

bool crash_knows_a_library(void)
{
    return paths.count;
}

/* addr2line answers with the function's name on one line, and with FILE:LINE on the next. */
static bool describe(const Dl_info *in, const char *address, char out[CRASH_SITE_TEXT])
{
    char offset[24];
    struct buf said = {0};
    format(offset, sizeof offset, "%#tx", address - (const char *)in->dli_fbase);
    spawn_and_read((char *[]){"addr2line", "-f", "-e", (char *)in->dli_fname, offset, NULL}, NULL, &said);
    const char *text = buf_text(&said), *colon = strrchr(text, ':');
    long line = colon && colon - text > 2 && colon[-1] == 'c' ? strtol(colon + 1, NULL, 10) : 0;
    if (line)
        format(out, CRASH_SITE_TEXT, " at %.90s:%ld, in %.*s", (const char *)map_find(&paths, in->dli_fname),
               line, (int)strcspn(text, "\n"), text);
    buf_free(&said);
    return line;
}

/* The frame that the signal struck holds its own instruction, and each caller the one after its call. The
 * first kind follows the frame of the signal's return, which is the first that lies outside the program. */
char *crash_site(char out[CRASH_SITE_TEXT])
{
    void *frames[FRAMES];
    Dl_info self, in;
    int count = paths.count ? backtrace(frames, FRAMES) : 0, struck = 0;
    dladdr(&paths, &self);
    *out = 0;
    for (int i = 1; i < count; i++) {
        bool known = dladdr(frames[i], &in);
        if (known && map_find(&paths, in.dli_fname) && describe(&in, (char *)frames[i] - (i != struck), out))
            break;
        if (!struck && i < HANDLER_FRAMES && (!known || in.dli_fbase != self.dli_fbase))
            struck = i + 1;
    }
    if (used_freed_memory)
        format(out + strlen(out), CRASH_SITE_TEXT - strlen(out), ", after it read memory that was freed");
    return out;
}

static void on_signal(int number, siginfo_t *info, void *context)
{
    void *registers[24];
    memcpy(registers, &((ucontext_t *)context)->uc_mcontext, sizeof registers);
    for (int i = 0; number != SIGVTALRM && number != SIGABRT && i < ARRAY_LEN(registers); i++)
        used_freed_memory |= heap_is_poison(registers[i]);
    crash_handler(number);
}

void crash_catch(void (*handler)(int number))
{
    static const int signals[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT, SIGVTALRM};
    static char stack[SIGNAL_STACK];
    struct sigaction action = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART};
    crash_handler = handler;
    if (!handler)
        action = (struct sigaction){.sa_handler = SIG_DFL};
    sigaltstack(&(stack_t){stack, 0, sizeof stack}, NULL);
    for (int i = 0; i < ARRAY_LEN(signals); i++)
        sigaction(signals[i], &action, NULL);
}
