#include "core/base/spawn.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>

enum { MOST_SAID = 64 << 10 };

int spawn_and_read(char *const argv[], const char *dir, struct buf *said)
{
    posix_spawn_file_actions_t actions;
    int out[2], status = 0;
    char block[4096];
    pid_t pid;
    if (pipe2(out, O_CLOEXEC))
        return -1;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_adddup2(&actions, out[1], STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, out[1], STDERR_FILENO);
    if (dir)
        posix_spawn_file_actions_addchdir_np(&actions, dir);
    int cause = posix_spawnp(&pid, argv[0], &actions, NULL, argv, environ);
    posix_spawn_file_actions_destroy(&actions);
    close(out[1]);
    for (ssize_t got; !cause && (got = TEMP_FAILURE_RETRY(read(out[0], block, sizeof block))) > 0;)
        buf_add(said, block, said->len < MOST_SAID ? (size_t)got : 0);
    close(out[0]);
    if (!cause)
        TEMP_FAILURE_RETRY(waitpid(pid, &status, 0));
    errno = cause;
    return cause ? -1 : WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}
