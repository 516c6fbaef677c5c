/* doctor: tries each thing that a lab needs, in the order that a lab needs them, and then a lab. */
#include <sys/socket.h>
#include <sys/utsname.h>
#include <sys/wait.h>

#include "core/base/file.h"
#include "core/cli/cli.h"
#include "core/cli/table.h"
#include "topo/kernel/frames.h"
#include "topo/kernel/net.h"
#include "topo/kernel/sandbox.h"

static json_t *check(const char *name, const char *status, const char *detail)
{
    return json_pack("{ss ss so}", "name", name, "status", status, "detail", json_lossy(detail));
}

static void step(int out, const char *name, bool failed, const struct error *err, const char *detail)
{
    json_send(out, check(name, failed ? "failed" : "ok", failed ? err->text : detail));
    if (failed)
        _exit(0);
}

static _Noreturn void try_kernel(int out)
{
    static struct net net;
    struct error err;
    step(out, "IPv6", socket(AF_INET6, SOCK_DGRAM, 0) < 0 && sandbox_refusal("opening an IPv6 socket", &err),
         &err, "");
    step(out, "user and network namespaces", sandbox_enter(&err), &err, "");
    pid_t init = sandbox_fork(&err);
    if (init > 0)
        _exit(waitpid(init, NULL, 0) < 0);
    step(out, "PID namespaces", init < 0, &err, "");
    step(out, "veth links, addresses and routes", net_build(&net, topo_new(scenario_new(), 0), "auto", &err),
         &err, "");
    step(out, "packet and raw sockets",
         (frames_open(0) < 0 || socket(AF_INET6, SOCK_RAW, IPPROTO_ESP) < 0) &&
             sandbox_refusal("opening a packet or raw socket", &err),
         &err, "");
    step(out, "link back end", false, &err,
         net.netem ? "netem"
                   : "the delay line, since this kernel has no netem (as on WSL2); both measure the same");
    _exit(0);
}

static void check_kernel(json_t *checks)
{
    int channel[2];
    pid_t child = pipe(channel) ? -1 : fork();
    if (child < 0) {
        json_array_append_new(checks, check("processes", "failed", strerror(errno)));
        return;
    }
    if (!child)
        try_kernel(channel[1]);
    close(channel[1]);
    FILE *lines = fdopen(channel[0], "r");
    for (json_t *result; lines && (result = json_loadf(lines, JSON_DISABLE_EOF_CHECK, NULL));)
        json_array_append_new(checks, result);
    if (lines)
        fclose(lines);
    waitpid(child, NULL, 0);
}

static void judge_run(json_t *checks, const json_t *run)
{
    char text[400];
    const json_t *handover = json_array_get(json_at(run, "handovers"), 0);
    bool late = json_is_true(json_at(run, "disturbed")) || json_num(run, "timing.p99_ms") > 1;
    json_array_append_new(
        checks, check("a handover", "ok",
                      format(text, sizeof text, "ready in %.0f ms; measured %.2f ms against %g predicted",
                             json_num(run, "ready_ms"), json_num(handover, "signalling_ms"),
                             json_num(handover, "predicted_ms"))));
    json_array_append_new(checks,
                          check("timing error", late ? "warning" : "ok",
                                format(text, sizeof text, "median %.3f ms, p99 %.3f ms, worst %.3f ms%s",
                                       json_num(run, "timing.median_ms"), json_num(run, "timing.p99_ms"),
                                       json_num(run, "timing.max_ms"),
                                       late ? ".\nRemedy: close busy programs, plug a laptop in, or give a "
                                              "virtual machine more cores."
                                            : "")));
}

static json_t *check_lab(json_t *checks)
{
    struct error err;
    struct batch batch = {0};
    char dir[PATH_MAX], db[PATH_MAX];
    format(dir, sizeof dir, "%s/imslab-doctor-XXXXXX", getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp");
    if (!mkdtemp(dir)) {
        json_array_append_new(checks, check("a temporary folder", "failed", strerror(errno)));
        return NULL;
    }
    struct scenario *sc = scenario_new();
    scenario_set(sc, "delay.internet", "10", &err);
    scenario_resolve(sc);
    batch_add(&batch, schemes[0], sc, NULL);
    batch.store = store_open(format(db, sizeof db, "%s/doctor.db", dir), &err);
    int status = batch.store ? (int)batch_run(&batch, &err) : EXIT_INPUT;
    if (status)
        json_array_append_new(
            checks, check("a handover", "failed",
                          status == EXIT_FAILED ? json_text(batch.tasks[0].run, "error") : err.text));
    else
        judge_run(checks, batch.tasks[0].run);
    json_t *timing = json_incref(json_at(batch.tasks[0].run, "timing"));
    store_close(batch.store);
    batch_free(&batch);
    dir_remove(dir);
    return timing;
}

static bool passed(const json_t *checks)
{
    for (size_t i = 0; i < json_array_size(checks); i++)
        if (str_eq(json_text(json_array_get(checks, i), "status"), "failed"))
            return false;
    return true;
}

int cmd_doctor(const struct args *args)
{
    struct utsname host;
    json_t *checks = json_array(), *c;
    size_t i;
    uname(&host);
    json_array_append_new(checks, check("kernel", "ok", host.release));
    check_kernel(checks);
    json_t *timing = passed(checks) ? check_lab(checks) : NULL;
    bool ok = passed(checks);
    json_array_foreach (checks, i, c) {
        bool fine = str_eq(json_text(c, "status"), "ok");
        if (!arg(args, "json"))
            printf("%-8s %s%s%s\n", json_text(c, "status"), json_text(c, "name"),
                   *json_text(c, "detail") ? ": " : "", json_text(c, "detail"));
        else if (!fine && !ok)
            fprintf(stderr, "imslab: %s\n", json_text(c, "detail"));
    }
    if (arg(args, "json"))
        print_json(json_pack("{sb sO sO?}", "ok", ok, "checks", checks, "timing", timing));
    else
        puts(ok ? "\nThis host can run labs."
                : "\nThis host cannot run labs in real time yet. 'imslab run --engine virtual' works here as "
                  "it is.");
    json_decref(checks);
    json_decref(timing);
    return ok ? EXIT_DONE : EXIT_HOST;
}
