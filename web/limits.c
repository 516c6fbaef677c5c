#include "web/limits.h"

#include "core/run/task.h"

enum { BYTES_PER_USER = 100000, BYTES_PER_VOICE_MS = 28, BYTES_WITHOUT_FILES = 15000 };

bool batch_is_virtual(const struct batch *b)
{
    for (int i = 0; i < b->count; i++)
        if (!task_is_virtual(&b->tasks[i]))
            return false;
    return true;
}

static int limit_packets(const struct batch *b, int limit, const char *what, struct error *err)
{
    double packets = 0;
    for (int i = 0; i < b->count && packets <= limit; i++)
        packets += task_is_virtual(&b->tasks[i]) ? task_packets(&b->tasks[i]) : 0;
    return packets > limit ? fail(err,
                                  "that would send more than the limit of %d packets for %s. Ask for fewer "
                                  "users, handovers or runs, or a shorter call.",
                                  limit, what)
                           : 0;
}

int limit_job(const struct batch *b, struct error *err)
{
    double lab_ms = 0;
    if (b->no_files && batch_is_virtual(b)) /* an experiment of the program's own */
        return 0;
    if (b->count > JOB_MAX_RUNS)
        return fail(err, "that is %d runs, more than the limit of %d.", b->count, JOB_MAX_RUNS);
    for (const struct task *t = b->tasks; t < b->tasks + b->count; t++) {
        if (sc_num(t->sc, "users") > JOB_MAX_USERS)
            return fail(err, "users: more than the dashboard's limit of %d. The command line takes more.",
                        JOB_MAX_USERS);
        lab_ms += task_is_virtual(t) ? 0 : task_length_ms(t);
    }
    return lab_ms > JOB_MAX_LAB_MINUTES * 60000.0
               ? fail(err, "that is about %.0f minutes of lab time, more than the limit of %d.",
                      lab_ms / 60000, JOB_MAX_LAB_MINUTES)
               : limit_packets(b, JOB_MAX_PACKETS, "one job", err);
}

int limit_preview(const struct batch *b, struct error *err)
{
    return batch_is_virtual(b) ? limit_packets(b, PREVIEW_MAX_PACKETS, "a preview", err)
                               : fail(err, "engine: a preview runs in virtual time.");
}

double batch_bytes(const struct batch *b)
{
    double bytes = 0;
    for (const struct task *t = b->tasks; t < b->tasks + b->count; t++) {
        double users = sc_num(t->sc, "users"), copies = sc_is(t->sc, "capture", "all") ? 30 : 1,
               streams = MAX(MAX(MIN(users, sc_num(t->sc, "users.voice")), 1), sc_load(t->sc) / 125);
        bytes += b->no_files && task_is_virtual(t)
                     ? BYTES_WITHOUT_FILES
                     : copies * (users * BYTES_PER_USER * MAX(sc_num(t->sc, "handovers"), 1) +
                                 task_length_ms(t) * BYTES_PER_VOICE_MS * streams * 10);
    }
    return bytes;
}
